// What in a member's history sends a request to a person: a duplicate, a recent denial or a continued stay.

import { addDays, type DaySpan, overlap } from '../../fhir/dates.js';
import type { Policy } from '../policies/policy.js';
import { inAnyRange } from '../policies/service-codes.js';
import type { Counted } from './authorization.js';
import { type Case, isUnderPolicy } from './case.js';
import { counted, type HistoryEntry, keysOf, oncePerItem, sameServiceRanges } from './member-history.js';
import type { RequestedItem } from './request.js';

/** A reason why a rule may not approve. `told` is for the provider, and never rests on another provider's request. */
export type Hold = Readonly<{
  finding: string;
  told?: string;
  isDuplicate?: boolean;
  isOutsideWindow?: boolean;
  history?: readonly Counted[];
}>;

/** The X12 service types (element 1365) of a stay in a hospital, a nursing facility or a hospice. */
const STAY_TYPES: readonly string[] = [
  '45',
  '47',
  '48',
  '49',
  '54',
  'A5',
  'A7',
  'AA',
  'AB',
  'AG',
  'AH',
  'IC',
  'NI',
];

/** The CMS places of service at which a patient stays overnight. */
const STAY_PLACES: readonly string[] = ['21', '31', '32', '34', '51', '54', '55', '56', '61'];

/** Whether the service asked for is the stay itself. */
export const isStay = (item: RequestedItem): boolean =>
  keysOf(item).some(({ family, code }) => family === 'service_type' && STAY_TYPES.includes(code));

const isDuringStay = (item: RequestedItem): boolean =>
  isStay(item) || STAY_PLACES.includes(item.placeOfService ?? '') || item.particulars?.stay !== undefined;

/** The days on which a refusal counts as recent. Undefined if the plan looks at none. */
export function recentDays(
  policy: Policy | undefined,
  { plan, today }: Pick<Case, 'plan' | 'today'>,
): DaySpan | undefined {
  const days = policy?.recentDenialDays ?? plan.settings.recent_denial_days;
  return days > 0 ? { start: addDays(today, -days), end: '9999-12-31' } : undefined;
}

const CONTINUED_STAY = 'This asks for a continued stay.';

const MOST_NAMED = 3;

const numbersOf = (entries: readonly HistoryEntry[]): string =>
  entries
    .filter(({ sumOf }) => !sumOf)
    .slice(0, MOST_NAMED)
    .map(({ number, isSibling }) => (isSibling ? `item ${number.split('-').at(-1)}` : number))
    .join(', ');

/** @param told names no other authorization, since a decision's reason is shared wherever the decision is */
function holdFor(as: Counted['as'], found: readonly HistoryEntry[], finding: string, told: string): Hold[] {
  const entries = oncePerItem(found);
  const history = entries.filter(({ isSibling }) => !isSibling).map((entry) => counted(as, entry));
  const hold = {
    finding: `${finding} ${numbersOf(entries) || 'an earlier request'}.`,
    history,
    isDuplicate: as === 'duplicate',
  };
  return entries.length ? [{ ...hold, told: entries.some(({ isOwn }) => isOwn) ? told : undefined }] : [];
}

/**
 * @param period the days that the item would be approved for
 * @param isUpdate whether the item changes one that the plan has already
 */
export function historyHolds(
  item: RequestedItem,
  period: DaySpan,
  { policy, plan }: Readonly<{ policy?: Policy; plan: string }>,
  isUpdate: boolean,
  facts: Case,
): Hold[] {
  const { history } = facts.records;
  const same = sameServiceRanges(item, policy);
  const isSame = ({ service }: HistoryEntry): boolean => inAnyRange(service, same);
  const isUnder =
    policy && !policy.listed && !policy.unlisted
      ? isUnderPolicy(policy, plan, period.start, facts)
      : undefined;
  const isRelated = (entry: HistoryEntry): boolean => isSame(entry) || isUnder?.(entry) === true;
  const mayClash = !policy?.repeatable || isStay(item);
  const live = mayClash
    ? history.filter((entry) => (entry.kind === 'approved' || entry.kind === 'pended') && isSame(entry))
    : [];
  const recent = recentDays(policy, facts);
  const refusals = recent
    ? history.filter((entry) => entry.kind === 'refused' && entry.decided >= recent.start && isRelated(entry))
    : [];
  // Lines that are sent together may be for two sides or two sites. One that is added later may repeat an earlier one.
  const duplicates = policy?.repeatable
    ? []
    : live.filter((entry) => (!entry.isSibling || (entry.isKept && !isUpdate)) && overlap(entry, period));
  const dayBefore = isStay(item) && addDays(period.start, -1);
  const stays = dayBefore ? live.filter(({ start, end }) => start < period.start && end >= dayBefore) : [];
  const isExtension =
    item.certification === 'extension' && (isDuringStay(item) || !(isUpdate || policy?.repeatable));
  const extension = isDuringStay(item) ? CONTINUED_STAY : 'This asks to extend earlier care.';
  return [
    ...holdFor(
      'duplicate',
      duplicates,
      'This may be a duplicate of',
      'This may be a duplicate: you have asked for this service for these days before.',
    ),
    ...holdFor(
      'denial',
      refusals,
      'This service or a related one was refused recently, in',
      'Your request for this service, or a related one, was refused recently.',
    ),
    ...holdFor('stay', stays, 'This continues the stay of', CONTINUED_STAY),
    ...(isExtension ? [{ finding: extension, told: extension }] : []),
  ];
}
