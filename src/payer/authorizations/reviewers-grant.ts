// What a reviewer's approval grants: the terms that they give, then those requested, then the policy's, and all of it
// within the member's coverage.

import { addDays, type Day, type DaySpan, daysBetween, earliest, latest } from '../../fhir/dates.js';
import { firstUncovered, stretchIn } from '../members/coverages.js';
import type { Member } from '../members/member.js';
import { daysApproved } from '../policies/limit-schema.js';
import type { Policy } from '../policies/policy.js';
import type { Code } from '../policies/service-codes.js';
import { factorOf, isDays } from '../policies/units.js';
import type { Grant, Item, Reviewer } from './authorization.js';
import type { PlanRules } from './case.js';
import { candidatesFor, choosePolicy } from './choose-policy.js';
import { unitAssumed } from './grant-by-rule.js';
import { spanAsked } from './request.js';

/** What an approval is to grant. Whatever is left out is as requested. */
export type ApprovalTerms = Readonly<{
  start?: Day;
  end?: Day;
  quantity?: number;
  service?: Code;
  /** Which of the member's plans the decision is under, where they hold several. */
  plan?: string;
  /** The reviewer has confirmed coverage that the roster does not show yet. */
  coverageConfirmed?: boolean;
}>;

/** `member` is absent for a patient who is not on the roster. `asked` is the day of the request. */
export type ReviewContext = Readonly<{
  reviewer: Reviewer;
  at: string;
  today: Day;
  asked: Day;
  plan: PlanRules;
  member?: Member;
}>;

/** The policy that now governs an item. Of several that conditions choose among, it is the one that the rules chose. */
export function policyOf(
  { requested, plan, decision }: Item,
  context: Pick<ReviewContext, 'plan' | 'today'>,
): Policy | undefined {
  if (!plan) return undefined;
  const under = [requested, plan, requested.start ?? context.today, context.plan.policies] as const;
  const { policy, open } = choosePolicy(...under);
  return policy ?? (open && candidatesFor(...under).find(({ name }) => name === decision.basis.policy?.name));
}

/** The item under the plan that a reviewer chose, or else one that covers it. A string says why that cannot be. */
export function underPlan(
  item: Item,
  terms: ApprovalTerms,
  { member, today, plan: { settings } }: ReviewContext,
): Item | string {
  const start = terms.start ?? item.requested.start ?? today;
  const span = spanAsked({ start, end: terms.end ?? item.requested.end }, today);
  const held = [...new Set(member?.coverages.map(({ plan }) => plan))].filter(
    (plan) => member && stretchIn(member, plan, span),
  );
  const choices = member && !terms.coverageConfirmed ? held : Object.keys(settings.plans);
  if (terms.plan && !choices.includes(terms.plan))
    return `The plan must be one that the member holds on those days: ${choices.join(', ') || 'there is none'}.`;
  const own = item.plan && (held.includes(item.plan) || held.length === 0) ? item.plan : undefined;
  return { ...item, plan: terms.plan ?? own ?? held[0] };
}

/** A grant, and what it would be if coverage did not cut it short. A string says what is wrong with the terms. */
export function reviewersGrant(
  item: Item,
  terms: ApprovalTerms,
  context: ReviewContext,
): Readonly<{ grant: Grant; uncut: Grant }> | string {
  const { today, asked, member } = context;
  const { requested, plan = '' } = item;
  const policy = policyOf(item, context);
  const approve = policy?.approve;
  const start = terms.start ?? requested.start ?? today;
  const usual =
    requested.end ??
    addDays(start, (approve ? daysApproved(approve, start) : context.plan.settings.approval_days) - 1);
  // Days that ran out while the plan was deciding are given again from today, so that the approval can be used.
  const hasLapsed = asked <= usual && usual < today && start <= usual;
  const end = terms.end ?? (hasLapsed ? addDays(today, daysBetween(start, usual)) : usual);
  if (end < start) return `The approval would end on ${end}, before it starts on ${start}.`;
  if (terms.quantity !== undefined && terms.quantity <= 0 && (requested.quantity ?? 0) > 0)
    return 'An approval needs a quantity above zero.';
  const stated = terms.quantity ?? requested.quantity;
  const unit = policy && requested.quantity === undefined ? unitAssumed(policy) : undefined;
  const grantFor = (span: DaySpan): Grant => {
    const days = daysBetween(span.start, span.end) + 1;
    // The policy's quantity is for the policy's days, so it says nothing of a longer period.
    const quantity =
      stated ??
      (isDays(unit) ? days : approve && days <= daysApproved(approve, start) ? approve.quantity : undefined);
    const counted = quantity !== undefined && quantity > 0 ? { quantity, unit } : {};
    return { issued: today, ...span, ...counted, service: terms.service };
  };
  const uncut = grantFor({ start, end });
  if (!member || terms.coverageConfirmed) return { grant: uncut, uncut };
  const stretch = stretchIn(member, plan, uncut);
  if (!stretch)
    return `The member has no coverage from ${start} to ${end}. If the roster is behind, say that you have confirmed the coverage.`;
  return { grant: grantFor({ start: latest(start, stretch.start), end: earliest(end, stretch.end) }), uncut };
}

/** The first day of an item's approval on which the roster no longer shows the member as covered under its plan. */
export function lapseOf({ decision, plan }: Item, member: Member): Day | undefined {
  return 'grant' in decision && plan && !decision.basis.coverageConfirmed
    ? firstUncovered(member, plan, decision.grant)
    : undefined;
}

/** Whether a limit of the benefit explains all that an item is refused. `grant` is absent for a denial. */
export function isAtLimit(
  item: Item,
  grant: Grant | undefined,
  context: Pick<ReviewContext, 'plan' | 'today'>,
): boolean {
  const { quantity = 1, end = '', particulars } = item.requested;
  const limits = item.decision.basis.limits ?? [];
  const left = Math.min(
    ...limits.map((limit) =>
      Math.floor(
        ((limit.quantity ?? 0) - limit.used - limit.pending) / (factorOf(particulars?.unit, limit.unit) ?? 1),
      ),
    ),
  );
  if (!grant) return left <= 0;
  const days = Math.min(
    ...(policyOf(item, context)?.limits ?? []).flatMap(
      (limit) => limit.days ?? (isDays(limit.unit) ? left : []),
    ),
  );
  const hasUnits = (grant.quantity ?? quantity) >= Math.min(quantity, left);
  const hasDays = grant.end >= end || daysBetween(grant.start, grant.end) + 1 >= days;
  return hasUnits && hasDays && !grant.service && grant.start <= (item.requested.start ?? grant.start);
}
