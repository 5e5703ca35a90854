// What a reviewer, or a UM system in a reviewer's name, does to the items of an authorization.

import { type Day, dayIn, momentIn } from '../../fhir/dates.js';
import { conflict, invalid, isRefused, type Refused } from '../access/refused.js';
import { type AppealDecision, decideAppeal, isAppealable, openAppeal } from './appeals.js';
import type { Authorization, Correction, Item, Reviewer } from './authorization.js';
import { type CorrectionAsked, correct } from './corrections.js';
import type { DecisionContext } from './intake.js';
import { decideByReviewer, type ItemDecision } from './review.js';
import { type ReviewContext, underPlan } from './reviewers-grant.js';

export type ReviewEvent = Readonly<{ reviewer: Reviewer }> &
  (
    | Readonly<{ kind: 'decide'; decisions: readonly ItemDecision[]; seenVersion?: number }>
    | Readonly<{ kind: 'appeal'; appeals: readonly AppealDecision[] }>
    | Readonly<{
        kind: 'appeal-request';
        items: readonly Readonly<{ sequence: number }>[];
        expedited: boolean;
        receivedAt?: string;
        reason?: string;
      }>
    | Readonly<{
        kind: 'correct';
        correction: Correction['kind'];
        items: readonly CorrectionAsked[];
        reason: string;
      }>
  );

/** The items that an event names. */
export const itemsNamed = (event: ReviewEvent): readonly Readonly<{ sequence: number }>[] =>
  event.kind === 'decide' ? event.decisions : event.kind === 'appeal' ? event.appeals : event.items;

/** Applies each change to the item with its sequence number. If one is refused, none is applied. A string is a fault in it. */
function changeEach<T extends Readonly<{ sequence: number }>>(
  current: Authorization,
  changes: readonly T[],
  change: (item: Item, given: T) => Item | Refused | string,
): Item[] | Refused {
  const items = new Map(current.items.map((item) => [item.requested.sequence, item]));
  if (new Set(changes.map(({ sequence }) => sequence)).size < changes.length)
    return invalid('An item is named twice.');
  for (const given of changes) {
    const item = items.get(given.sequence);
    const changed = item ? change(item, given) : invalid(`This request has no item ${given.sequence}.`);
    if (typeof changed === 'string') return invalid(`Item ${given.sequence}: ${changed}`);
    if (isRefused(changed)) return changed;
    items.set(given.sequence, changed);
  }
  return [...items.values()];
}

const notAppealable = ({ requested, decision }: Item): Refused =>
  conflict(
    `Item ${requested.sequence} is ${decision.outcome}; only a denial or a modification can be appealed.`,
  );

/** The items after a reviewer's event. Pure. */
export function reviewedItems(
  current: Authorization,
  event: ReviewEvent,
  { plan, now, member }: DecisionContext,
): Item[] | Refused {
  const { settings } = plan;
  const dayOf = (instant: string): Day => dayIn(settings.time_zone, new Date(instant));
  const at = now.toISOString();
  const context: ReviewContext = {
    reviewer: event.reviewer,
    at,
    today: dayOf(at),
    asked: dayOf(current.receivedAt),
    plan,
    member,
  };
  /** A day without a time counts from its first moment, which errs toward the member. */
  const instantOfReceipt = (written: string): string =>
    (written.length === 10 ? momentIn(settings.time_zone, written) : new Date(written)).toISOString();
  const receiptFault = (written: string | undefined): string | undefined =>
    written && (instantOfReceipt(written) > at || dayOf(instantOfReceipt(written)) < context.asked)
      ? 'An appeal is received after its request, and not in the future.'
      : undefined;

  if (current.imported?.formerPayer && !(event.kind === 'correct' && event.correction === 'voided'))
    return conflict(
      'A former payer made this decision, so it can only be voided here. The provider can send a new request.',
    );
  switch (event.kind) {
    case 'decide':
      return changeEach(current, event.decisions, (before, reviewed) => {
        const { sequence, outcome } = { ...before.requested, ...before.decision };
        if (outcome !== 'pended') return conflict(`Item ${sequence} is ${outcome} already.`);
        if ((before.changedIn ?? 1) > (event.seenVersion ?? current.version))
          return conflict(
            `The provider changed item ${sequence} in version ${before.changedIn}. Read it again.`,
          );
        const item = underPlan(before, reviewed, context);
        if (typeof item === 'string') return item;
        const decision = decideByReviewer(item, reviewed, context);
        if (typeof decision === 'string') return decision;
        return {
          ...item,
          decision,
          otherPlans: decision.outcome === 'pended' && !reviewed.plan ? item.otherPlans : undefined,
        };
      });
    case 'appeal':
      return changeEach(current, event.appeals, (before, appeal) => {
        if (!isAppealable(before)) return notAppealable(before);
        const item = receiptFault(appeal.receivedAt) ?? underPlan(before, appeal, context);
        const receivedAt = appeal.receivedAt && instantOfReceipt(appeal.receivedAt);
        return typeof item === 'string' ? item : decideAppeal(item, { ...appeal, receivedAt }, context);
      });
    case 'appeal-request': {
      const { expedited, receivedAt = at, reason: note, reviewer } = event;
      const received = { receivedAt: instantOfReceipt(receivedAt), expedited, note, by: reviewer.name };
      return changeEach(current, event.items, (item, { sequence }) => {
        if (!isAppealable(item)) return notAppealable(item);
        if (item.openAppeal && (item.openAppeal.expedited || !expedited))
          return conflict(`Item ${sequence} is under appeal already.`);
        return receiptFault(event.receivedAt) ?? openAppeal(item, received, settings);
      });
    }
    case 'correct':
      return changeEach(current, event.items, (item, asked) =>
        correct(event.correction, item, asked, event.reason, context),
      );
  }
}
