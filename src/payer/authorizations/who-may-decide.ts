// What the law and the plan ask of the person who refuses care in the console. The admin API records what was decided
// elsewhere, and is not held to this.

import { addDays, dayIn, daysBetween, latest } from '../../fhir/dates.js';
import type { Refused } from '../access/refused.js';
import { firstUncovered } from '../members/coverages.js';
import { ageOn } from '../members/member.js';
import { rulesOf } from '../settings/line-rules.js';
import { may, type Staff } from '../staff/roles.js';
import { isSameReviewer } from './appeals.js';
import { type Authorization, departures, grantHeld, type Item } from './authorization.js';
import type { DecisionContext } from './intake.js';
import { spanAsked } from './request.js';
import type { ReviewEvent } from './review-events.js';
import { isAtLimit } from './reviewers-grant.js';

const REFUSALS = {
  ownDecision: {
    refused: 'forbidden',
    text: 'You made this decision, so someone who took no part in it must uphold it. Assign the case to them.',
  },
  director: {
    refused: 'forbidden',
    text: 'Only a medical director may refuse care on medical grounds. Assign the case to one.',
  },
  anyRefusal: {
    refused: 'forbidden',
    text: 'Under this plan only a medical director may refuse care. Assign the case to one.',
  },
  covered: {
    refused: 'forbidden',
    text: 'The roster shows the member as covered on these days. Correct the roster, or assign the case to a medical director.',
  },
  noLimit: {
    refused: 'forbidden',
    text: 'No limit of the policy calls for refusing this much, so it is a medical decision. Assign the case to a medical director.',
  },
  child: {
    refused: 'forbidden',
    text: 'A child in this program is covered for whatever is medically necessary, so only a medical director may refuse it. Assign the case to one.',
  },
  reason: { refused: 'incomplete', text: 'This is less than was asked, so it needs grounds and a reason.' },
} as const;

/** Why only a medical director may give an item this decision, if so (42 CFR 422.566(d), 438.210(b)(3)). */
function needsDirector(item: Item, { plan, now, member }: DecisionContext): Refused | undefined {
  const { decision, requested } = item;
  if (decision.outcome !== 'denied' && decision.outcome !== 'modified') return undefined;
  const { kind } = decision.reason;
  if (kind === 'not-necessary') return REFUSALS.director;
  if (decision.outcome === 'modified' && departures(item, decision.grant).length === 0) return undefined;
  const today = dayIn(plan.settings.time_zone, now);
  const rules = rulesOf(plan.settings, item.plan);
  if (kind === 'not-eligible') {
    const asked = spanAsked(requested, today);
    // An approval that was cut short for coverage ends on the last day that is covered.
    const end =
      decision.outcome === 'modified' ? latest(asked.end, addDays(decision.grant.end, 1)) : asked.end;
    return member && item.plan && !firstUncovered(member, item.plan, { ...asked, end })
      ? REFUSALS.covered
      : undefined;
  }
  if (rules.onlyDirectorDenies) return REFUSALS.anyRefusal;
  if (member && ageOn(member, requested.start ?? today) < rules.childUntilAge) return REFUSALS.child;
  return kind === 'plan-limit' && !isAtLimit(item, grantHeld(decision), { plan, today })
    ? REFUSALS.noLimit
    : undefined;
}

const daysGranted = (item: Item | undefined): number =>
  item && 'grant' in item.decision ? daysBetween(item.decision.grant.start, item.decision.grant.end) : 0;

/** Why this person may not make this version, if so. */
export function refusalOfStaff(
  staff: Staff,
  event: ReviewEvent,
  current: Authorization,
  next: Authorization,
  context: DecisionContext,
): Refused | undefined {
  const itemIn = ({ items }: Authorization, sequence: number): Item | undefined =>
    items.find(({ requested }) => requested.sequence === sequence);
  const person = { name: staff.name, staffId: staff.id };
  // 42 CFR 422.590(h)(1), 438.406(b)(2). An appeal that is granted only in part upholds the rest.
  for (const { sequence, outcome } of event.kind === 'appeal' ? event.appeals : []) {
    const { decision } = itemIn(next, sequence) ?? {};
    const isRefusedStill =
      outcome === 'upheld' ||
      (outcome === 'overturned' &&
        decision?.outcome === 'modified' &&
        decision.reason.kind !== 'not-eligible');
    if (isRefusedStill && isSameReviewer(itemIn(current, sequence)?.decision.basis.reviewer, person))
      return REFUSALS.ownDecision;
  }
  const refusing =
    event.kind === 'appeal'
      ? event.appeals.filter(({ outcome }) => outcome !== 'withdrawn')
      : event.kind === 'correct'
        ? event.items.filter(
            ({ sequence }) => daysGranted(itemIn(next, sequence)) < daysGranted(itemIn(current, sequence)),
          )
        : event.kind === 'decide'
          ? // A reduction without grounds is asked for them first.
            event.decisions.filter(({ ground, outcome }) => ground || outcome === 'denied')
          : [];
  for (const { sequence } of may(staff, 'denyMedically') ? [] : refusing) {
    const item = itemIn(next, sequence);
    const refusal = item && needsDirector(item, context);
    if (refusal) return refusal;
  }
  return undefined;
}

/** Refuses a decision that gives less than was asked without both its grounds and a reason. Coverage needs neither. */
export function refusalOfReason(event: ReviewEvent, { items }: Authorization): Refused | undefined {
  const lacksReason = (event.kind === 'decide' ? event.decisions : []).some(
    ({ sequence, ground, reason }) => {
      const { decision } = items.find(({ requested }) => requested.sequence === sequence) ?? {};
      const isLess =
        decision?.outcome === 'denied' ||
        (decision?.outcome === 'modified' && (ground || decision.reason.kind !== 'not-eligible'));
      return isLess && !(ground && reason);
    },
  );
  return lacksReason ? REFUSALS.reason : undefined;
}
