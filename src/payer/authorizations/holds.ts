// What keeps a rule from approving an item although its criteria are met, and how staff and the provider are told.

import { type Day, type DaySpan, daysBetween } from '../../fhir/dates.js';
import { nonEmpty } from '../../fhir/json.js';
import { getOrAdd } from '../../platform/maps.js';
import type { Policy } from '../policies/policy.js';
import {
  A_REVIEWER_DECIDES,
  type Basis,
  type Counted,
  type Decision,
  type Grant,
  grantHeld,
  type Item,
} from './authorization.js';
import type { Case } from './case.js';
import { type Hold, historyHolds } from './history-checks.js';
import { type Evidence, type RequestedItem, spanAsked } from './request.js';
import { allowancesOf } from './usage.js';

/** The case of one item. `before` is the item as it was, when an update or a document has it decided again. */
export type ItemCase = Case & Readonly<{ evidence: Evidence; before?: Item }>;

/** How many other authorizations a decision names. The totals in `limits` are of them all. */
const MOST_COUNTED = 50;

/** A basis with what the holds found, and the history that they and the quantities counted. */
export function withFindings(basis: Basis, holds: readonly Hold[], more: readonly Counted[] = []): Basis {
  const all = [...holds.flatMap(({ history = [] }) => history), ...more];
  const byNumber = new Map<string, Counted>();
  for (const each of all)
    getOrAdd(byNumber, each.number ? `${each.outcome} ${each.number}` : JSON.stringify(each), () => each);
  const history = [...byNumber.values()].slice(0, MOST_COUNTED);
  return {
    ...basis,
    findings: nonEmpty(holds.map(({ finding }) => finding)),
    history: nonEmpty(history),
    isOutsideWindow: holds.some((hold) => hold.isOutsideWindow) || undefined,
  };
}

/** Pends an item for a reviewer, and tells the provider as much as is theirs to know. */
export function held(holds: readonly Hold[], basis: Basis, last = A_REVIEWER_DECIDES): Decision {
  const told = holds.filter((hold) => hold.told);
  const text = [...new Set(told.map((hold) => hold.told)), last].join(' ');
  const kind = told.some(({ isDuplicate }) => isDuplicate) ? 'duplicate' : 'review';
  return { outcome: 'pended', reason: { kind, text }, needs: [], basis };
}

/** A hold on an update that gives new days to an item whose own have come, as the service may have been given. */
function movedHolds(
  item: RequestedItem,
  policy: Policy | undefined,
  { before, today, plan }: ItemCase,
): Hold[] {
  if (!before || (policy?.repeatable && allowancesOf(policy).length === 0)) return [];
  const { decision, requested } = before;
  const grant = grantHeld(decision);
  const { start, end } = grant ?? spanAsked(requested, today);
  const hasBegun = grant ? start < today : daysBetween(start, today) > plan.settings.service_dates.days_back;
  const asked = spanAsked(item, today);
  const text = `The item was for ${start} to ${end}, and may have been used.`;
  return hasBegun && (asked.start > end || (end < today && asked.end > end))
    ? [{ finding: text, told: text }]
    : [];
}

/** The holds that do not depend on a policy's criteria or quantities. */
export function holdsOn(
  item: RequestedItem,
  period: DaySpan,
  under: Readonly<{ policy?: Policy; plan: string }>,
  facts: ItemCase,
): Hold[] {
  const { before } = facts;
  const { policy, isOutsideWindow } = before?.decision.basis ?? {};
  // A first day that was inside the window when it was asked for does not leave it while the request is reviewed.
  const wasInside = policy && !isOutsideWindow && before?.requested.start === item.start;
  return [
    ...historyHolds(item, period, under, before !== undefined, facts),
    ...movedHolds(item, under.policy, facts),
    ...(wasInside ? [] : dateHolds(period.start, facts)),
  ];
}

/** A hold on a cut that would leave an item with less than it was approved for before. */
export function takingBack({ quantity = 0 }: Grant, before: Item | undefined): Hold[] {
  const earlier = (before && grantHeld(before.decision)?.quantity) ?? 0;
  return quantity < earlier
    ? [{ finding: `The limit leaves ${quantity}, and ${earlier} were approved already.` }]
    : [];
}

/** A hold on an item whose first day is too far from the day of the request. */
function dateHolds(start: Day, { plan, today }: Case): Hold[] {
  const { days_back, days_ahead } = plan.settings.service_dates;
  const days = daysBetween(today, start);
  const text =
    (-days > days_back && `The service date is more than ${days_back} days ago.`) ||
    (days > days_ahead && `The service date is more than ${days_ahead} days ahead.`);
  return text ? [{ finding: text, told: text, isOutsideWindow: true }] : [];
}
