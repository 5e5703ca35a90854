import { present } from '../../fhir/elements.js';
import { describeNeeds } from './asks.js';
import {
  type Basis,
  type Decision,
  departures,
  type Item,
  NEEDS_NO_AUTHORIZATION,
  type Need,
  type Reason,
} from './authorization.js';
import { type ApprovalTerms, isAtLimit, type ReviewContext, reviewersGrant } from './reviewers-grant.js';

/** `not-necessary` is a medical ground. The others are administrative. */
export const DENIAL_GROUNDS = ['not-necessary', 'not-covered', 'not-eligible', 'plan-limit'] as const;

/** A reviewer's decision on one item. */
export type ItemDecision = ApprovalTerms &
  Readonly<{
    sequence: number;
    outcome: 'approved' | 'modified' | 'denied' | 'not-required' | 'more-information';
    reason?: string;
    reasonCode?: string;
    /**
     * Why the item is denied or reduced. The default is `not-necessary`, or `plan-limit` for a reduction to
     * what is left of a policy's `limit`.
     */
    ground?: (typeof DENIAL_GROUNDS)[number];
    needs?: readonly Need[];
    reference?: string;
  }>;

/** A reopened approval whose dates staff had changed is decided for those dates, not the ones first asked for. */
function withCorrectedDates(item: Item): Item {
  const { kind, before } = item.corrections?.at(-1) ?? {};
  const isMoved =
    kind === 'reopened' &&
    before?.outcome === 'approved' &&
    item.corrections?.some((each) => each.kind === 'redated');
  return isMoved
    ? { ...item, requested: { ...item.requested, start: before.grant.start, end: before.grant.end } }
    : item;
}

/** The decision to record for a reviewer, or a string that says why it is invalid. */
export function decideByReviewer(
  given: Item,
  reviewed: ItemDecision,
  context: ReviewContext,
): Decision | string {
  const item = withCorrectedDates(given);
  const { outcome, reason, reasonCode: code, needs = [] } = reviewed;
  const { reviewer, today: decided } = context;
  const basis: Basis = {
    ...item.decision.basis,
    reviewer,
    decided,
    refusedOn: outcome === 'more-information' ? item.decision.basis.refusedOn : undefined,
    reference: reviewed.reference,
    coverageConfirmed: reviewed.coverageConfirmed,
  };
  const standing = item.decision.outcome === 'pended' ? item.decision.standing : undefined;
  const because = (kind: Reason['kind'], text: string): Reason => ({ kind, text, code });
  if (outcome === 'denied') {
    if (!reason) return 'A denial needs a specific reason (42 CFR 422.122(a)).';
    const refusal = { basis, reason: because(reviewed.ground ?? 'not-necessary', reason) };
    // Refusing more does not take back what was approved (42 CFR 422.138(c)).
    return standing ? { ...refusal, outcome: 'modified', grant: standing } : { ...refusal, outcome };
  }
  if (outcome === 'not-required')
    return { outcome, basis, reason: because(outcome, reason ?? NEEDS_NO_AUTHORIZATION) };
  if (outcome === 'more-information') {
    if (needs.length === 0) return 'Asking for more information needs documents or a questionnaire.';
    const text = `${describeNeeds(needs)}${reason ? ` ${reason}` : ''}`;
    return { outcome: 'pended', basis, needs, standing, reason: because('information-needed', text) };
  }
  const granted = reviewersGrant(item, reviewed, context);
  if (typeof granted === 'string') return granted;
  const { grant, uncut } = granted;
  // Granting less is a modification whatever the reviewer calls it, as the member has appeal rights over the rest.
  const changes = departures(item, grant);
  if (outcome === 'approved' && changes.length === 0) return { outcome, basis, grant };
  if (!reason && changes.length === 0 && (reviewed.start ?? reviewed.end ?? reviewed.quantity) === undefined)
    return 'A modification needs a reason, or a quantity, period or service.';
  if (changes.length > 0 && departures(item, uncut).length === 0) {
    const covered = `Approved for ${grant.start} to ${grant.end}, as this coverage does not hold on all the days asked for. Days under any later coverage need a new request.`;
    return {
      outcome: 'modified',
      basis,
      grant,
      reason: because('not-eligible', present([covered, reason]).join(' ')),
    };
  }
  const isLimited = changes.length === 0 || isAtLimit(item, grant, context);
  const text = reason ?? `Approved with changes: ${changes.join('; ') || `${grant.start} to ${grant.end}`}.`;
  return {
    outcome: 'modified',
    basis,
    grant,
    reason: because(reviewed.ground ?? (isLimited ? 'plan-limit' : 'not-necessary'), text),
  };
}
