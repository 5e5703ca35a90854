// The first half of a decision, which CRD gives alone: under which coverage an item falls, and what the plan requires
// for it over the whole period asked for.

import { type Day, type DaySpan, earliest } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { coveragesMeant, coveragesOn, plansNamed, type Stretch, stretchIn } from '../members/coverages.js';
import { ageOn } from '../members/member.js';
import type { Policy } from '../policies/policy.js';
import type { PolicyBook } from '../policies/policy-book.js';
import { rulesOf } from '../settings/line-rules.js';
import { NEEDS_NO_AUTHORIZATION } from './authorization.js';
import type { Case, Exemption } from './case.js';
import { type Choice, choosePolicy } from './choose-policy.js';
import { factsToChoose } from './item-facts.js';
import { keysOf, revenueKeyOf } from './member-history.js';
import { exemptionFor } from './provider-standing.js';
import { isAppeal, type RequestedItem, spanAsked } from './request.js';
import { transitionFor } from './transition.js';

/**
 * What one of the member's plans requires. `review` is where no rule can say, as when no policy names it (`isUnnamed`),
 * or a fact that would choose the policy is missing (`open`).
 */
export type Requirement = Readonly<{ plan: string; stretch: Stretch }> &
  (
    | Readonly<{ kind: 'review'; text: string; policy?: Policy; isUnnamed?: boolean; open?: Choice['open'] }>
    | Readonly<{ kind: 'excluded'; text: string; policy: Policy }>
    | Readonly<{ kind: 'not-required'; text: string; policy: Policy; exemption?: Exemption }>
    | Readonly<{ kind: 'authorization'; policy: Policy; successors: readonly Policy[] }>
  );

export const POLICY_CHANGES = "The plan's policy for this service changes during the period asked for.";

export const WHICH_COVERAGE =
  'The member has more than one coverage, and the request does not name the one that it is under.';

/** An item's first day, and each later day of its span on which the policies for it change. */
export function daysOfChange(item: RequestedItem, span: DaySpan, book: PolicyBook): Day[] {
  const keys = span.end > span.start ? present([...keysOf(item), revenueKeyOf(item)]) : [];
  const changes = keys
    .flatMap((key) => book.changesFor(key))
    .filter((day) => span.start < day && day <= span.end);
  return [...new Set([span.start, ...changes.sort()])];
}

function requirementUnder(item: RequestedItem, stretch: Stretch, facts: Case): Requirement {
  const { member, enrollment, today } = facts;
  const { plan } = stretch;
  const review = (text: string, policy?: Policy): Requirement => ({
    kind: 'review',
    plan,
    stretch,
    text,
    policy,
  });
  const asked = spanAsked(item, today);
  const span = { ...asked, end: earliest(asked.end, stretch.end) };
  const named = plansNamed(enrollment, facts.plan.settings.plans);
  if (item.concerns.length) return review(item.concerns.join(' '));
  if (isAppeal(item))
    return review(
      'This is an appeal, but it matches no decision that this provider was given, or it came with new items. Send an appeal on its own.',
    );
  if (stretch.start > span.start)
    return review(`The member's coverage begins on ${stretch.start}, after the first day asked for.`);
  if (named.length && !named.includes(plan))
    return review(`The request names a plan that the member does not hold on ${span.start}.`);
  if (enrollment?.diedOn && enrollment.diedOn < asked.end)
    return review('The request says that the patient has died.');

  const book = facts.plan.policies;
  const found = daysOfChange(item, span, book).map((day) =>
    choosePolicy(item, plan, day, book, (policy) => factsToChoose(policy, item, plan, facts)),
  );
  const policies = [...new Set(present(found.map(({ policy }) => policy)))];
  const [first] = policies;
  const unchosen = found.find(({ open }) => open) ?? (first ? undefined : found[0]);
  if (unchosen || !first) {
    const { text = '', open } = unchosen ?? {};
    return {
      kind: 'review',
      plan,
      stretch,
      text,
      open,
      isUnnamed: !open?.policies.some(({ stance }) => stance === 'excluded'),
    };
  }
  const excluding = policies.filter(({ stance }) => stance === 'excluded');
  if (found.some(({ policy }) => !policy) || (excluding.length > 0 && excluding.length < policies.length))
    return review(POLICY_CHANGES);
  if (excluding.length > 0) {
    const rules = rulesOf(facts.plan.settings, plan);
    if (ageOn(member, span.start) < rules.childUntilAge)
      return review(
        'The plan excludes this service, but may cover it for a child when it is medically necessary.',
        first,
      );
    if (!rules.ruleMayDeny || transitionFor(item, stretch, facts))
      return review('The plan may not cover this service.', first);
    return { kind: 'excluded', plan, stretch, policy: first, text: first.reason ?? '' };
  }
  const [policy, ...successors] = policies.filter(({ stance }) => stance === 'authorization');
  if (!policy)
    return {
      kind: 'not-required',
      plan,
      stretch,
      policy: first,
      text: first.reason ?? NEEDS_NO_AUTHORIZATION,
    };
  const exemption = exemptionFor(item, plan, span, facts);
  if (!exemption) return { kind: 'authorization', plan, stretch, policy, successors };
  const text = `No prior authorization is needed: the provider with the NPI ${exemption.npi} is exempt for this service.`;
  return {
    kind: 'not-required',
    plan,
    stretch,
    policy,
    exemption,
    text: present([text, exemption.reason]).join(' '),
  };
}

/**
 * One requirement for each coverage that the request may be under, in the order in which they pay. There is none if
 * the member is not covered on any day asked for.
 */
export function requirementsFor(item: RequestedItem, facts: Case): Requirement[] {
  const { member, enrollment, today } = facts;
  const span = spanAsked(item, today);
  const [begins] = member.coverages
    .map(({ start }) => start)
    .filter((day) => span.start < day && day <= span.end)
    .sort();
  const onFirstDay = coveragesOn(member, span.start);
  const held = onFirstDay.length || !begins ? onFirstDay : coveragesOn(member, begins);
  return coveragesMeant(held, enrollment, facts.plan.settings.plans)
    .flatMap(({ plan }) => stretchIn(member, plan, span) ?? [])
    .map((stretch) => requirementUnder(item, stretch, facts));
}
