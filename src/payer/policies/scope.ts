// Turns the lines of business and the states that a policy is for into the plans that it is for.

import { nonEmpty } from '../../fhir/json.js';
import { type Facts, NO_FACTS, resultOfAll, testCriteria } from './criteria.js';
import type { Criterion, ListedFact, Policy } from './policy.js';

type OfPlan = Readonly<{ name?: string; line_of_business?: string; state?: readonly string[] }>;

/** The plans of `payer.yaml`, by id. */
export type PlanFacts = Readonly<Record<string, OfPlan>>;

export function factOfPlan(
  fact: ListedFact,
  { line_of_business: line, state }: OfPlan = {},
): ReturnType<Facts['listed']> {
  return fact === 'state' ? state : fact === 'line' && line ? [line] : undefined;
}

/** A test stays among those that choose the policy if `payer.yaml` does not settle it for some plan. */
export function narrowToPlans(
  named: readonly string[] | undefined,
  choosing: readonly Criterion[],
  plans: PlanFacts = {},
): Pick<Policy, 'plans' | 'appliesWhen'> {
  const ofPlans = choosing.filter(({ test }) => test.kind === 'line' || test.kind === 'state');
  if (ofPlans.length === 0) return { plans: named, appliesWhen: nonEmpty(choosing) };
  const resultFor = (id: string, criteria: readonly Criterion[]) =>
    resultOfAll(testCriteria(criteria, { ...NO_FACTS, listed: (fact) => factOfPlan(fact, plans[id]) }));
  const possible = (named ?? Object.keys(plans)).filter((id) => resultFor(id, ofPlans) !== 'not-met');
  const isSettled = (criterion: Criterion): boolean =>
    ofPlans.includes(criterion) && possible.every((id) => resultFor(id, [criterion]) === 'met');
  return { plans: possible, appliesWhen: nonEmpty(choosing.filter((criterion) => !isSettled(criterion))) };
}
