// Which of a plan's policies governs an item on a day.

import type { Day } from '../../fhir/dates.js';
import {
  type CriterionResult,
  type Facts,
  NO_FACTS,
  openCriteria,
  resultOfAll,
  testCriteria,
} from '../policies/criteria.js';
import { type Policy, testsIn } from '../policies/policy.js';
import type { PolicyBook } from '../policies/policy-book.js';
import { isBroad, type ServiceKey, specificKeys } from '../policies/service-codes.js';
import { type Billed, revenueKeyOf } from './member-history.js';

/**
 * The policy, or else why there is none. `open` is set when a missing fact leaves the choice open, with the policies
 * that may yet apply, and the results of the first one's conditions.
 */
export type Choice =
  | Readonly<{ policy: Policy; text?: undefined; open?: undefined }>
  | Readonly<{
      policy?: undefined;
      text: string;
      open?: Readonly<{ policies: readonly Policy[]; results: readonly CriterionResult[] }>;
    }>;

/** The facts of an item, with the answers to one policy's form. */
export type FactsFor = (policy: Policy) => Facts;

const UNNAMED: Choice = { text: 'No policy names this service.' };
const NONE_APPLIES: Choice = { text: 'No policy for this service applies to this case.' };

function leftOpen(
  policies: readonly Policy[],
  names: readonly string[],
  results: readonly CriterionResult[] = [],
): Choice {
  const text = names.length
    ? `What the plan requires for this service depends on what is not shown here: ${names.join('; ')}.`
    : 'The plan cannot tell by rule what it requires for this service.';
  return { text, open: { policies, results } };
}

function chooseAmong(candidates: readonly Policy[], factsFor: FactsFor): Choice {
  const tested = candidates.map((policy) => {
    const results = policy.appliesWhen ? testCriteria(policy.appliesWhen, factsFor(policy)) : [];
    return { policy, results, result: resultOfAll(results) };
  });
  const possible = tested.filter(({ result }) => result !== 'not-met');
  const [first] = possible;
  if (!first) return candidates.length ? NONE_APPLIES : UNNAMED;
  const { policy, results, result } = first;
  if (result === 'met') {
    // A policy that waives authorization under some conditions would mean nothing if the other cases had it waived too.
    if (policy.unlisted && candidates.some((other) => !other.unlisted && other.stance === policy.stance))
      return NONE_APPLIES;
    // Leaving the modifier off a listed code does not make it an unlisted one.
    const needing = policy.unlisted
      ? candidates.filter(
          (other) =>
            other.stance !== 'no-authorization' &&
            testsIn(other.appliesWhen ?? []).some(({ kind }) => kind === 'modifier'),
        )
      : [];
    return needing.length && factsFor(policy).listed('modifier')?.length === 0
      ? leftOpen(needing, ['a modifier'])
      : { policy };
  }
  const settled = possible.findIndex((each) => each.result === 'met');
  const policies = possible.slice(0, settled < 0 ? undefined : settled + 1).map((each) => each.policy);
  const open = openCriteria(policy.appliesWhen ?? [], results).filter(({ test }) => test.kind !== 'unread');
  return leftOpen(
    policies,
    open.map(({ name }) => name),
    results,
  );
}

/** For each code that counts, the policies that may govern it. A revenue code counts where no policy names a service. */
function candidatesByCode(item: Billed, plan: string, day: Day, book: PolicyBook): Policy[][] {
  const candidates = (key: ServiceKey): Policy[] => book.candidates(key, plan, day);
  const revenue = revenueKeyOf(item);
  const byRevenue = revenue ? candidates(revenue) : [];
  return item.services.flatMap((codes) => {
    const all = specificKeys(codes);
    if (byRevenue.length > 0 && all.every(isBroad)) return [byRevenue];
    // A translation into a code system that no policy is written in adds nothing.
    const keys = all.filter(({ family }) => book.families.has(family));
    const own = keys.length ? keys.map(candidates) : [[]];
    return byRevenue.length > 0 && own.flat().every(({ unlisted }) => unlisted) ? [byRevenue] : own;
  });
}

/** Every policy that could govern an item, whatever the facts turn out to be. */
export const candidatesFor = (item: Billed, plan: string, day: Day, book: PolicyBook): Policy[] => [
  ...new Set(candidatesByCode(item, plan, day, book).flat()),
];

/** The one policy that governs all of an item's services. */
export function choosePolicy(
  item: Billed,
  plan: string,
  day: Day,
  book: PolicyBook,
  factsFor: FactsFor = () => NO_FACTS,
): Choice {
  const choices = candidatesByCode(item, plan, day, book).map((candidates) =>
    chooseAmong(candidates, factsFor),
  );
  const [first = UNNAMED] = choices;
  return (
    choices.find(({ open }) => open) ??
    (choices.every(({ policy }) => policy === first.policy)
      ? first
      : { text: 'The codes of this item do not fall under one policy.' })
  );
}
