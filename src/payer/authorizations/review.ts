import { addDays, type Day } from '../../fhir/dates.js';
import type { Code } from '../policies/service-codes.js';
import { NEEDS_NO_AUTHORIZATION } from './apply-policies.js';
import { describeNeeds } from './asks.js';
import type { Appeal, Basis, Decision, Grant, Item, Need, Reason, Reviewer } from './authorization.js';

/** `not-necessary` is a medical ground. The others are administrative. */
export const DENIAL_GROUNDS = ['not-necessary', 'not-covered', 'not-eligible', 'plan-limit'] as const;

/** What an approval is to grant. Whatever is left out is as requested. */
export type ApprovalTerms = Readonly<{ start?: Day; end?: Day; quantity?: number; service?: Code }>;

/** A reviewer's decision on one item. */
export type ItemDecision = ApprovalTerms &
  Readonly<{
    sequence: number;
    outcome: 'approved' | 'modified' | 'denied' | 'not-required' | 'more-information';
    reason?: string;
    reasonCode?: string;
    /**
     * Why the item is denied or reduced. The default is `not-necessary` for a denial, and `plan-limit` for a
     * modification.
     */
    ground?: (typeof DENIAL_GROUNDS)[number];
    needs?: readonly Need[];
    reference?: string;
  }>;

export type AppealDecision = ApprovalTerms &
  Readonly<{ sequence: number; outcome: Appeal['outcome']; reason?: string }>;

export type ReviewContext = Readonly<{ reviewer: Reviewer; at: string; today: Day; approvalDays: number }>;

/** The grant that a reviewer's terms make, or a string that says what is wrong with them. */
function grantFor(
  { requested }: Item,
  terms: ApprovalTerms,
  { today, approvalDays }: ReviewContext,
): Grant | string {
  const start = terms.start ?? requested.start ?? today;
  const end = terms.end ?? requested.end ?? addDays(start, approvalDays - 1);
  if (end < start) return `The approval would end on ${end}, before it starts on ${start}.`;
  if (terms.quantity !== undefined && terms.quantity <= 0 && (requested.quantity ?? 0) > 0)
    return 'An approval needs a quantity above zero.';
  const quantity = terms.quantity ?? requested.quantity;
  return {
    issued: today,
    start,
    end,
    quantity: quantity !== undefined && quantity > 0 ? quantity : undefined,
    service: terms.service,
  };
}

/** How a grant falls short of the request, or departs from it. */
export function departures({ requested }: Item, { start, end, quantity = 0, service }: Grant): string[] {
  const shorter =
    (requested.start !== undefined && start > requested.start) ||
    (requested.end !== undefined && end < requested.end);
  return [
    ...(service ? [`the service ${service.code} in place of the one requested`] : []),
    ...(quantity < (requested.quantity ?? 0) ? [`${quantity} of the ${requested.quantity} requested`] : []),
    ...(shorter ? [`${start} to ${end} only`] : []),
  ];
}

/** The decision to record for a reviewer, or a string that says why it is invalid. */
export function decideByReviewer(
  item: Item,
  reviewed: ItemDecision,
  context: ReviewContext,
): Decision | string {
  const { outcome, reason, reasonCode: code, needs = [] } = reviewed;
  const basis: Basis = { ...item.decision.basis, reviewer: context.reviewer, reference: reviewed.reference };
  const because = (kind: Reason['kind'], text: string): Reason => ({ kind, text, code });
  if (outcome === 'denied')
    return reason
      ? { outcome, basis, reason: because(reviewed.ground ?? 'not-necessary', reason) }
      : 'A denial needs a specific reason (42 CFR 422.122(a)).';
  if (outcome === 'not-required')
    return { outcome, basis, reason: because(outcome, reason ?? NEEDS_NO_AUTHORIZATION) };
  if (outcome === 'more-information') {
    if (needs.length === 0) return 'Asking for more information needs documents or a questionnaire.';
    const text = `${describeNeeds(needs)}${reason ? ` ${reason}` : ''}`;
    return { outcome: 'pended', basis, needs, reason: because('information-needed', text) };
  }
  const grant = grantFor(item, reviewed, context);
  if (typeof grant === 'string') return grant;
  // Granting less is a modification whatever the reviewer calls it, as the member has appeal rights over the rest.
  const changes = departures(item, grant);
  if (outcome === 'approved' && changes.length === 0) return { outcome, basis, grant };
  if (!reason && changes.length === 0 && (reviewed.start ?? reviewed.end ?? reviewed.quantity) === undefined)
    return 'A modification needs a reason, or a quantity, period or service.';
  const text = reason ?? `Approved with changes: ${changes.join('; ') || `${grant.start} to ${grant.end}`}.`;
  return { outcome: 'modified', basis, grant, reason: because(reviewed.ground ?? 'plan-limit', text) };
}

/** The item with the appeal's outcome recorded, or a string that says why that is invalid. */
export function decideAppeal(item: Item, appeal: AppealDecision, context: ReviewContext): Item | string {
  const { outcome, reason } = appeal;
  // If an appeal grants only part, the rest stays refused on the original ground.
  const ground = DENIAL_GROUNDS.find(
    (kind) => 'reason' in item.decision && item.decision.reason.kind === kind,
  );
  const decision =
    outcome === 'overturned'
      ? decideByReviewer(item, { ...appeal, outcome: 'approved', ground }, context)
      : item.decision;
  if (typeof decision === 'string') return decision;
  return {
    ...item,
    decision,
    appeals: [
      ...(item.appeals ?? []),
      { outcome, at: context.at, reviewer: context.reviewer, note: reason, against: item.decision },
    ],
  };
}
