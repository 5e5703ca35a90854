// What staff can do to a decision without an appeal: reopen it (42 CFR 422.616), change an approval's dates, or void
// a duplicate.

import { addDays, daysBetween } from '../../fhir/dates.js';
import { conflict, invalid, isRefused, type Refused } from '../access/refused.js';
import { isDays } from '../policies/units.js';
import { type Correction, type Decision, forReview, type Item } from './authorization.js';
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
  // A quantity that counts the approval's days follows them.
  const quantity = isDays(decision.grant.unit) ? undefined : decision.grant.quantity;
  const granted = reviewersGrant(item, { start, end, quantity, coverageConfirmed }, context);
  if (typeof granted === 'string') return invalid(`Item ${asked.sequence}: ${granted}`);
  const grant = {
    ...decision.grant,
    ...granted.grant,
    issued: decision.grant.issued,
    service: decision.grant.service,
    unit: decision.grant.unit,
  };
  const { reviewer, today: decided, member } = context;
  // Moving an approval refuses nothing, and the reviewer of a reduction stays on record as the one who made it.
  if (daysBetween(start, end) >= daysBetween(decision.grant.start, decision.grant.end))
    return { ...decision, grant, basis: { reviewer, ...decision.basis, coverageConfirmed } };
  const lapse = member && lapseOf(item, member);
  const kind =
    lapse && start <= decision.grant.start && addDays(end, 1) >= lapse ? 'not-eligible' : 'not-necessary';
  return {
    outcome: 'modified',
    grant,
    reason: { kind, text: reason },
    basis: { ...decision.basis, reviewer, decided, coverageConfirmed },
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
