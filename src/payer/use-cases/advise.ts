import { dayIn } from '../../fhir/dates.js';
import type { Database } from '../../platform/database.js';
import { addTo } from '../../platform/maps.js';
import type { AuditTrail } from '../access/audit.js';
import type { Actor } from '../access/caller.js';
import { isRefused } from '../access/refused.js';
import { auditEntity, authorizationIdIn } from '../authorizations/authorization.js';
import { NO_RECORDS } from '../authorizations/case.js';
import { lookupsToAdvise } from '../authorizations/lookups.js';
import { exemptibleNpis, performersOf } from '../authorizations/provider-standing.js';
import { readRecords } from '../authorizations/read-records.js';
import type { HistoryQuery } from '../authorizations/records-query.js';
import type { ItemProviders, RequestedItem } from '../authorizations/request.js';
import {
  type CoverageInfo,
  coverageInfoFor,
  uncovered,
  undetermined,
} from '../coverage-info/coverage-info.js';
import type { StatedEnrollment } from '../members/coverages.js';
import type { Identity } from '../members/identity.js';
import type { Member } from '../members/member.js';
import type { Plan } from '../plan.js';
import { servicesNamed } from '../policies/service-codes.js';
import { type IdentifyDeps, identifyFor } from './identify.js';

type Deps = IdentifyDeps & Readonly<{ plan: Plan; db: Database }>;

/**
 * `blocked` is the answer for an order that could not be read whole. `providers` may have to ask the EHR, so it is called
 * only where a provider's standing could change the answer.
 */
type Order = Readonly<{ item: RequestedItem; blocked?: CoverageInfo; providers?(): Promise<ItemProviders> }>;

export type OrderSet = Readonly<{
  insured: Member | CoverageInfo;
  enrollment?: StatedEnrollment;
  orders: readonly Order[];
  /** Whether to name the authorizations that already cover an order. */
  withNumbers: boolean;
}>;

/**
 * Finds the member as `submit` would, or else gives the answer for every order. Only a full name and birth
 * date that fit nobody get `not-covered`. This is separate from `advise`, so that it can run while orders are fetched.
 */
export async function findInsured(
  deps: Deps,
  identity: Identity,
  cards: readonly string[],
  trail: AuditTrail,
): Promise<Member | CoverageInfo> {
  const { directory, plan } = deps;
  const pendsUnknown = plan.settings.unknown_member === 'pend';
  if (cards.length === 0) return undetermined('The Coverage has no member or subscriber id.');
  const found = await identifyFor(trail, identity, deps);
  if (isRefused(found)) return undetermined(found.text, 'technical');
  if (found.kind === 'ambiguous')
    return undetermined(
      "The member cannot be told from a relative. Give the patient's own member id, full name and birth date.",
    );
  if (found.kind !== 'found') {
    const isWhole =
      identity.birthDate?.length === 10 && identity.names.some(({ family, given }) => family && given.length);
    return isWhole
      ? uncovered('no-member-found', 'No member has this id, name and birth date.', pendsUnknown)
      : undetermined("The member cannot be found without the patient's full name and birth date.");
  }
  return directory.holds(found.member, cards)
    ? found.member
    : uncovered(
        'coverage-not-found',
        'The patient is a member, but has no coverage with the numbers on this Coverage.',
        pendsUnknown,
      );
}

/** Gives an order's quantity together with that of the others for its service, since all draw on one authorization. */
function totalsOf(orders: readonly Order[]): (order: Order) => number {
  const byService = new Map<string, Order[]>();
  for (const order of orders)
    for (const service of new Set(servicesNamed(order.item.services.flat())))
      addTo(byService, service, order);
  const totals = new Map<string, number>();
  return (order) => {
    const services = servicesNamed(order.item.services.flat());
    const sum = (): number =>
      [...new Set([order, ...services.flatMap((service) => byService.get(service) ?? [])])].reduce(
        (total, { item }) => total + (item.quantity ?? 1),
        0,
      );
    const total = (services.length > 0 ? totals.get(services.join()) : undefined) ?? sum();
    totals.set(services.join(), total);
    return total;
  };
}

/** Whether the member's history or a provider's standing could change an answer. */
const isOpen = ({ covered, authorization, cause, isProvisional }: CoverageInfo): boolean =>
  isProvisional ||
  authorization === 'auth-needed' ||
  authorization === 'conditional' ||
  (covered === 'not-covered' && !cause);

/** Says of each order, in turn, whether it is covered and needs authorization. */
export async function advise(
  { db, plan }: Deps,
  { insured: member, enrollment, orders, withNumbers }: OrderSet,
  { caller, trail }: Actor,
): Promise<CoverageInfo[]> {
  if (!('memberId' in member)) return orders.map(({ blocked }) => blocked ?? member);
  const { memberId } = member;
  // A client that acts for several providers does not say by its token which of them would ask.
  const provider = { npis: caller.npis !== 'any' && caller.npis.length === 1 ? caller.npis : [], tins: [] };
  const facts = {
    plan,
    member,
    enrollment,
    provider,
    records: NO_RECORDS,
    today: dayIn(plan.settings.time_zone, trail.event.at),
  };
  const first = orders.map(({ item, blocked }) => blocked ?? coverageInfoFor(item, facts));
  const open = orders.filter(({ blocked }, index) => !blocked && first[index] && isOpen(first[index]));
  if (open.length === 0) return first;

  // As for an inquiry: only the provider who asked for an authorization, or takes part in the care, is told of it.
  const reading: HistoryQuery = { memberId, asker: caller.npis, atOrderTime: true };
  const lookups = lookupsToAdvise(
    open.map(({ item }) => item),
    withNumbers,
    facts,
  );
  const records = await readRecords(db, reading, { lookups, npis: provider.npis, performers: [], plans: [] });
  const named = new Map<Order, RequestedItem>();
  const isByProviders = first.some(({ isProvisional }) => isProvisional);
  if (records.hasExemptions || isByProviders)
    await Promise.all(
      open.map(async (order) => named.set(order, { ...order.item, ...(await order.providers?.()) })),
    );
  const npis = [...new Set([...named.values()].flatMap((item) => exemptibleNpis(item, provider)))];
  const performers = isByProviders
    ? [...new Set([...named.values()].flatMap((item) => performersOf(item, provider).flat()))]
    : [];
  const plans = isByProviders ? [...new Set(member.coverages.map((coverage) => coverage.plan))] : [];
  const standing =
    npis.length + performers.length > 0
      ? await readRecords(db, reading, { lookups: [], npis, performers, plans })
      : records;
  const history = withNumbers
    ? records.history
    : records.history.map((entry) => ({ ...entry, isOwn: false }));
  const whole = { ...facts, records: { ...standing, history, unread: records.unread, isPartial: true } };
  const totalOf = totalsOf(orders);
  const answers = orders.map((order) => {
    const quantity = totalOf(order);
    // An order without a quantity counts as one toward an approval, and chooses no policy by that.
    const stated = order.item.quantity && quantity;
    return (
      order.blocked ??
      coverageInfoFor({ ...(named.get(order) ?? order.item), quantity }, { ...whole, totalOf: () => stated })
    );
  });
  const told = answers.flatMap(({ satisfiedBy }) => authorizationIdIn(satisfiedBy?.number ?? '') ?? []);
  for (const id of new Set(told)) trail.note(auditEntity({ id, memberId }));
  return answers;
}
