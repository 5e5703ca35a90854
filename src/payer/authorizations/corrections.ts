// What staff can do to a decision without an appeal: reopen it (42 CFR 422.616), change an approval's dates, or void
// a duplicate.

import { daysBetween } from '../../fhir/dates.js';
import { conflict, invalid, isRefused, type Refused } from '../access/refused.js';
import { type Correction, type Decision, departures, forReview, type Item } from './authorization.js';
import { type ApprovalTerms, lapseOf, type ReviewContext, reviewersGrant } from './reviewers-grant.js';
export type CorrectionAsked = Pick<ApprovalTerms, 'start' | 'end' | 'coverageConfirmed'> &
  Readonly<{ sequence: number }>;

function redated(
  item: Item,
  asked: CorrectionAsked,
  reason: string,
  context: ReviewContext,
): Decision | Refused {
  const { decision } = item;
  if (!('grant' in decision))
    return conflict(`Item ${asked.sequence} is ${decision.outcome}, so it has no dates to change.`);
  const { start = decision.grant.start, end = decision.grant.end, coverageConfirmed } = asked;
  const granted = reviewersGrant(item, { ...decision.grant, start, end, coverageConfirmed }, context);
  if (typeof granted === 'string') return invalid(`Item ${asked.sequence}: ${granted}`);
  const grant = { ...decision.grant, start: granted.grant.start, end: granted.grant.end };
  // The reviewer of a reduction stays on record as the one who made it, since an appeal must go to someone else.
  const basis = { reviewer: context.reviewer, ...decision.basis, coverageConfirmed };
  if (decision.outcome === 'modified') return { ...decision, grant, basis };
  // Moving an approval refuses nothing. Giving it fewer of the days that were asked for does.
  const isShorter =
    daysBetween(grant.start, grant.end) < daysBetween(decision.grant.start, decision.grant.end);
  if (!isShorter || departures(item, grant).length === 0) return { outcome: 'approved', grant, basis };
  const isLapsed = context.member && lapseOf(item, context.member);
  const refusal = { kind: isLapsed ? 'not-eligible' : 'not-necessary', text: reason } as const;
  return {
    outcome: 'modified',
    grant,
    basis: { ...basis, reviewer: context.reviewer, decided: context.today },
    reason: refusal,
  };
}

function decisionAfter(
  kind: Correction['kind'],
  item: Item,
  asked: CorrectionAsked,
  reason: string,
  context: ReviewContext,
): Decision | Refused {
  const { outcome, basis } = item.decision;
  const { reviewer } = context;
  if (item.openAppeal)
    return conflict(`Item ${asked.sequence} is under appeal. Record the appeal's outcome first.`);
  if (kind === 'redated') return redated(item, asked, reason, context);
  if (kind === 'voided')
    return outcome === 'cancelled'
      ? conflict(`Item ${asked.sequence} is cancelled already.`)
      : { outcome: 'cancelled', basis: { reviewer } };
  const isVoided = item.corrections?.at(-1)?.kind === 'voided';
  if (outcome === 'pended' || (outcome === 'cancelled' && !isVoided))
    return conflict(`Item ${asked.sequence} is ${outcome}, so it has no decision to reopen.`);
  return forReview('The plan has reopened its decision. A reviewer will decide again.', {
    ...basis,
    reviewer,
  });
}

export function correct(
  kind: Correction['kind'],
  item: Item,
  asked: CorrectionAsked,
  reason: string,
  context: ReviewContext,
): Item | Refused {
  const decision = decisionAfter(kind, item, asked, reason, context);
  if (isRefused(decision)) return decision;
  const correction = { kind, at: context.at, reviewer: context.reviewer, reason, before: item.decision };
  return { ...item, decision, corrections: [...(item.corrections ?? []), correction] };
}
