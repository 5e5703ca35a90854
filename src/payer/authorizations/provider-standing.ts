// What a provider's standing with the plan means for an item: whether they are in the network, or exempt.

import { addDays, type Day, type DaySpan, latest } from '../../fhir/dates.js';
import { bareId } from '../members/member.js';
import { inRange, specificKeys } from '../policies/service-codes.js';
import type { Case, Exemption } from './case.js';
import type { ItemProviders, RequestedItem } from './request.js';

type Dated = Readonly<{ plan: string; start: Day; end: Day | null }>;

/** Whether these rows, taken together, hold for every day of a span under a plan. */
function holdThrough(rows: readonly Dated[], plan: string, span: DaySpan): boolean {
  let next = span.start;
  const own = rows.filter((row) => row.plan === '' || row.plan === plan);
  for (const { start, end } of own.sort((a, b) => a.start.localeCompare(b.start))) {
    if (start > next) return false;
    if (end === null || end >= span.end) return true;
    next = latest(next, addDays(end, 1));
  }
  return false;
}

/** The ids of each provider who is to give the care, as the network file has them. */
export function performersOf({ performers }: ItemProviders, { npis, tins }: Case['provider']): string[][] {
  return (performers ?? [[...npis, ...tins]]).map((ids) => ids.map(bareId));
}

/** The NPIs whose exemption counts: those who request, order or give the care. */
export function exemptibleNpis(
  { performers = [], ordering = [] }: ItemProviders,
  { npis }: Case['provider'],
): string[] {
  return [...new Set([...npis, ...ordering, ...performers.flat()])].filter((id) => /^\d{10}$/.test(id));
}

/** `in` if every performer is in the plan's network for the whole span. Undefined if that cannot be known. */
export function networkStatus(
  item: RequestedItem,
  plan: string,
  span: DaySpan,
  { provider, records }: Case,
): 'in' | 'out' | undefined {
  const performers = performersOf(item, provider);
  if (!records.networks.includes(plan) || performers.some((ids) => ids.length === 0)) return undefined;
  const isIn = (ids: readonly string[]): boolean =>
    holdThrough(
      records.contracts.filter((contract) => ids.includes(contract.provider)),
      plan,
      span,
    );
  return performers.every(isIn) ? 'in' : 'out';
}

/** An exemption of one provider that holds for all of an item's services, over the whole span. */
export function exemptionFor(
  item: RequestedItem,
  plan: string,
  span: DaySpan,
  { provider, records }: Case,
): Exemption | undefined {
  if (records.exemptions.length === 0) return undefined;
  for (const npi of exemptibleNpis(item, provider)) {
    const own = records.exemptions.filter(
      (each) => each.npi === npi && (each.plan === '' || each.plan === plan),
    );
    const byService = item.services.map((codes) =>
      own.filter(({ services }) => specificKeys(codes).some((key) => inRange(key, services))),
    );
    if (byService.every((rows) => holdThrough(rows, plan, span)))
      return byService[0]?.find(({ start, end }) => start <= span.start && span.start <= (end ?? span.start));
  }
  return undefined;
}
