// Adds up what a member's history has taken of a policy's quantities.

import { addDays, DAY_MS, type Day, type DaySpan, daysBetween, overlap, yearOn } from '../../fhir/dates.js';
import type { Approve, BenefitLimit, Policy } from '../policies/policy.js';
import { inAnyRange } from '../policies/service-codes.js';
import { factorOf, isDays } from '../policies/units.js';
import type { Settings } from '../settings/settings.js';
import { type Case, isUnderPolicy } from './case.js';
import { type HistoryEntry, oncePerItem, sameServiceRanges } from './member-history.js';
import type { RequestedItem } from './request.js';

/** A quantity of a policy: a `limit`, or with `isApprove` the most that a rule approves. */
export type Allowance = Readonly<{
  quantity: number;
  unit?: string;
  per: BenefitLimit['per'] | Approve['per'];
  isApprove?: boolean;
}>;

/** `used` and `pending` are not numbers if an entry is in a unit that cannot be compared. */
export type Usage = Readonly<{ used: number; pending: number; entries: readonly HistoryEntry[] }>;

export function allowancesOf({ approve, limits = [] }: Policy): Allowance[] {
  return [...limits, ...(approve ? [{ ...approve, isApprove: true }] : [])].flatMap((each) =>
    each.quantity === undefined ? [] : [{ ...each, quantity: each.quantity }],
  );
}

/** An entry's quantity in a unit. One that states none is a single unit, or its number of days. */
export function amountOf(
  entry: Pick<HistoryEntry, 'start' | 'until' | 'quantity' | 'unit' | 'times'>,
  unit: string | undefined,
): number {
  if (entry.quantity === undefined)
    return (isDays(unit) ? daysBetween(entry.start, entry.until) + 1 : 1) * (entry.times ?? 1);
  return Math.max(0, entry.quantity) * (factorOf(entry.unit, unit) ?? Number.NaN);
}

export const yearStartOf = (per: Allowance['per'], plan: string, { plans }: Settings): string =>
  (per === 'plan-year' && plans[plan]?.plan_year_starts) || '01-01';

/** The last day of the year that holds a day, for a yearly allowance. */
export function yearEndOf({ per }: Allowance, day: Day, plan: string, settings: Settings): Day | undefined {
  return per === 'calendar-year' || per === 'plan-year'
    ? yearOn(yearStartOf(per, plan, settings), day).end
    : undefined;
}

/** The days on which another request can share an allowance with one for this span. Undefined if none can. */
export function reachOf(
  { per }: Allowance,
  span: DaySpan,
  plan: string,
  settings: Settings,
): DaySpan | undefined {
  if (per === 'request' || per === 'code') return undefined;
  if (per === 'period') return span;
  if (per === 'lifetime') return { start: '0000-01-01', end: '9999-12-31' };
  if (typeof per === 'number')
    return { start: addDays(span.start, 1 - per), end: addDays(span.end, per - 1) };
  const starts = yearStartOf(per, plan, settings);
  return { start: yearOn(starts, span.start).start, end: yearOn(starts, span.end).end };
}

type Weighed = Readonly<{ entry: HistoryEntry; amount: number; first: number; last: number }>;

/** Of ranges of numbered windows, those that hold the window with the greatest total. */
function fullest(all: readonly Weighed[]): Weighed[] {
  const steps = all
    .flatMap(({ amount, first, last }) => [[first, amount] as const, [last + 0.5, -amount] as const])
    .sort(([a], [b]) => a - b);
  let [total, most, at] = [0, -1, 0];
  for (const [position, change] of steps) {
    total += change;
    if (change >= 0 && total > most) [most, at] = [total, position];
  }
  return all.filter(({ first, last }) => first <= at && at <= last);
}

/** Numbers the windows of an allowance, and gives the first and last that have a day of a span. */
function windowsOf(
  per: Allowance['per'],
  yearStart: string,
): (start: Day, end: Day) => readonly [number, number] {
  const dayNumber = (day: Day): number => Date.parse(day) / DAY_MS;
  const year = (day: Day): number => Number(day.slice(0, 4)) - (day.slice(5) < yearStart ? 1 : 0);
  if (typeof per === 'number') return (start, end) => [dayNumber(start), dayNumber(end) + per - 1];
  return per === 'calendar-year' || per === 'plan-year'
    ? (start, end) => [year(start), year(end)]
    : () => [0, 0];
}

/**
 * What is taken of an allowance in the fullest year or run of days that an item touches. Units that were asked for
 * over two years count in both, as they may be used in either.
 *
 * @param terms the period that the item would be approved for, and `until`, the last day that it states
 */
export function usageOf(
  allowance: Allowance,
  item: RequestedItem,
  terms: DaySpan & Readonly<{ until: Day }>,
  { policy, plan }: Readonly<{ policy: Policy; plan: string }>,
  facts: Case,
): Usage {
  const {
    records,
    plan: { settings },
  } = facts;
  const { per, unit } = allowance;
  const isByCode = policy.approve?.per === 'code' && (per === 'code' || per === 'request');
  const own = sameServiceRanges(item, undefined);
  const isCounted = isByCode
    ? ({ service }: HistoryEntry) => inAnyRange(service, own)
    : isUnderPolicy(policy, plan, terms.start, facts);
  const shares = (entry: HistoryEntry): boolean => {
    if (per === 'period') return entry.kind !== 'former' && (entry.isSibling || overlap(entry, terms));
    if (per === 'request' || per === 'code') return entry.isSibling === true;
    // An approval that honours a former payer's is for the same units as that.
    return !entry.honours;
  };
  const entries = records.history.filter(
    (entry) =>
      entry.kind !== 'refused' &&
      (!entry.plan || (policy.plans?.includes(entry.plan) ?? true)) &&
      shares(entry) &&
      isCounted(entry),
  );
  const windows = windowsOf(per, yearStartOf(per, plan, settings));
  const [from, to] = windows(terms.start, terms.until);
  const touching = oncePerItem(entries).flatMap((entry) => {
    const [first, last] = windows(entry.start, entry.until);
    return last < from || first > to
      ? []
      : [{ entry, amount: amountOf(entry, unit), first: Math.max(first, from), last: Math.min(last, to) }];
  });
  const taken =
    from === to || touching.some(({ amount }) => Number.isNaN(amount)) ? touching : fullest(touching);
  const total = (isPending: boolean): number =>
    taken.reduce((sum, { entry, amount }) => sum + ((entry.kind === 'pended') === isPending ? amount : 0), 0);
  return { used: total(false), pending: total(true), entries: taken.map(({ entry }) => entry) };
}
