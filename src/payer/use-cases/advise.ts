import { dayIn } from '../../fhir/dates.js';
import { keepEach, takePage } from '../../platform/lazy-lists.js';
import { addTo } from '../../platform/maps.js';
import type { AuditTrail } from '../access/audit.js';
import type { Actor } from '../access/caller.js';
import { isRefused } from '../access/refused.js';
import { auditEntity } from '../authorizations/authorization.js';
import { isEntitled } from '../authorizations/inquiry.js';
import type { RequestedItem } from '../authorizations/request.js';
import type { AuthorizationStore } from '../authorizations/store.js';
import {
  type CoverageInfo,
  coverageInfoFor,
  type OrderContext,
  uncovered,
  undetermined,
} from '../coverage-info/coverage-info.js';
import type { Identity } from '../members/identity.js';
import type { Member } from '../members/member.js';
import type { Plan } from '../plan.js';
import { servicesNamed } from '../policies/service-codes.js';
import { type IdentifyDeps, identifyFor } from './identify.js';

type Deps = IdentifyDeps & Readonly<{ plan: Plan; authorizations: AuthorizationStore; pageBytes: number }>;

/** `blocked` is the answer for an order that could not be read whole. */
type Order = Readonly<{ item: RequestedItem; blocked?: CoverageInfo }>;

export type OrderSet = Readonly<{
  insured: Member | CoverageInfo;
  orders: readonly Order[];
  /** Whether to name the authorizations that already cover an order. */
  withNumbers: boolean;
}>;

const MOST_AUTHORIZATIONS = 200;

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

/** As for an inquiry: only the provider who asked for an authorization, or takes part in the care, is told of it. */
async function knownAuthorizations(
  { memberId }: Member,
  { caller }: Actor,
  { authorizations, pageBytes }: Deps,
): Promise<OrderContext['authorizations']> {
  const parties = caller.npis === 'any' ? undefined : caller.npis;
  const theirs = keepEach(
    authorizations.latest({ memberId, parties, granting: true, count: MOST_AUTHORIZATIONS }),
    (each) => !parties || isEntitled(each, parties),
  );
  const [newest] = await takePage(theirs, { count: MOST_AUTHORIZATIONS, bytes: pageBytes });
  return newest;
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

/** Says of each order, in turn, whether it is covered and needs authorization. */
export async function advise(
  deps: Deps,
  { insured: member, orders, withNumbers }: OrderSet,
  actor: Actor,
): Promise<CoverageInfo[]> {
  if (!('memberId' in member)) return orders.map(({ blocked }) => blocked ?? member);
  const { policies, settings } = deps.plan;
  const today = dayIn(settings.time_zone, actor.trail.event.at);
  const situation = { member, policies, today, pendsUnknown: settings.unknown_member === 'pend' };
  const first = orders.map(
    ({ item, blocked }) => blocked ?? coverageInfoFor(item, { ...situation, authorizations: [] }),
  );
  const mayBeSatisfied = first.some(
    ({ authorization }) => authorization === 'auth-needed' || authorization === 'conditional',
  );
  const authorizations = withNumbers && mayBeSatisfied ? await knownAuthorizations(member, actor, deps) : [];
  if (authorizations.length === 0) return first;
  const totalOf = totalsOf(orders);
  const answers = orders.map(
    (order) =>
      order.blocked ??
      coverageInfoFor({ ...order.item, quantity: totalOf(order) }, { ...situation, authorizations }),
  );
  for (const each of authorizations)
    if (answers.some(({ satisfiedBy }) => satisfiedBy?.number.startsWith(each.id)))
      actor.trail.note(auditEntity(each));
  return answers;
}
