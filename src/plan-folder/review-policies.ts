// Finds the policies that can never apply, and the exclusions that a wider policy hides.

import { addDays, type Day } from '../fhir/dates.js';
import { present } from '../fhir/elements.js';
import type { Plan } from '../payer/plan.js';
import type { Policy } from '../payer/policies/policy.js';
import { type Entry, isInForce, type PolicyBook } from '../payer/policies/policy-book.js';
import { placeOfPolicy } from '../payer/policies/read-policy.js';
import { breadth, type CodeRange, describeRange, inRange } from '../payer/policies/service-codes.js';
import type { FileProblem } from '../platform/errors.js';

const conditionsOf = ({ appliesWhen = [] }: Policy): string[] =>
  appliesWhen.map(({ name, test }) =>
    test.kind === 'fhirpath' ? test.evaluate.source : test.kind === 'unread' ? name : JSON.stringify(test),
  );

/** Whether one policy's conditions hold whenever another's do, as far as their wording shows. */
const isImplied = (ahead: Policy, policy: Policy): boolean =>
  conditionsOf(ahead).every((each) => conditionsOf(policy).includes(each));

/** The entries that come before a policy for every code of one of its ranges. */
function aheadOf(policy: Policy, { family, from, to }: CodeRange, book: PolicyBook): Entry[] {
  const all = book.naming({ family, code: from });
  const place = all.findIndex((entry) => entry.policy === policy);
  return all.slice(0, place).filter(({ range }) => inRange({ family, code: to }, range));
}

/** A day from each stretch of a policy's time in which the same others are in force. */
function daysOf({ from = '0001-01-01', to = '9999-12-31' }: Policy, others: readonly Entry[]): Day[] {
  const changes = others.flatMap(({ policy }) =>
    present([policy.from, policy.to && policy.to < to && addDays(policy.to, 1)]),
  );
  return [from, ...changes.filter((day) => from < day && day <= to)];
}

function faultsOf(policy: Policy, book: PolicyBook, allPlans: readonly string[]): string[] {
  const plans = policy.plans ?? allPlans;
  if (plans.length === 0)
    return [
      `"${policy.name}" can never apply, since no plan in payer.yaml has its line of business and state`,
    ];
  return policy.services.flatMap((range) => {
    const ahead = aheadOf(policy, range, book);
    const cases = plans.flatMap((plan) =>
      daysOf(policy, ahead).map((day) => ({
        plan,
        inForce: ahead.filter((other) => isInForce(other.policy, plan, day)),
      })),
    );
    const winners = cases.map(
      ({ inForce }) => inForce.find((other) => isImplied(other.policy, policy))?.policy,
    );
    const [winner] = winners;
    // A list may well name a code that a written policy then spells out, or name it twice to the same effect.
    const isHarmless = policy.listed && winners.every((other) => other?.stance === policy.stance);
    if (winner && winners.every(Boolean) && !isHarmless)
      return [
        `"${policy.name}" can never apply to ${describeRange(range)}, since "${winner.name}" (${winner.source}) always comes first. ${policy.listed ? 'Remove one of them' : 'To choose between them, as by diagnosis, give them applies_when'}`,
      ];
    const isHiding = (other: Entry): boolean =>
      other.policy.stance === 'no-authorization' && breadth(other.range) > breadth(range);
    const hidden = policy.stance === 'excluded' ? cases.filter(({ inForce }) => inForce.some(isHiding)) : [];
    const hider = hidden[0]?.inForce.find(isHiding)?.policy;
    return hider
      ? [
          `the exclusion of ${describeRange(range)} is hidden for ${[...new Set(hidden.map(({ plan }) => plan))].join(', ')} by the wider "${hider.name}" (${hider.source}), which needs no authorization. Take the code out of that range, or name those plans in the exclusion`,
        ]
      : [];
  });
}

export function reviewPolicies({ folder, policies, settings }: Plan): FileProblem[] {
  const plans = Object.keys(settings.plans);
  return policies.policies.flatMap((policy) =>
    faultsOf(policy, policies, plans).map((cause) => ({ ...placeOfPolicy(folder, policy), cause })),
  );
}
