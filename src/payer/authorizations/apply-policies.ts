import { addDays, type Day } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { bare } from '../../validation/definitions/definition.js';
import { ageOn, type Coverage, coverageOn, type Member } from '../members/member.js';
import { type CriterionResult, testCriteria } from '../policies/criteria.js';
import type { Policy } from '../policies/policy.js';
import type { PolicyBook } from '../policies/policy-book.js';
import { serviceKey, specificKeys } from '../policies/service-codes.js';
import { describeNeeds, isFor, isMet } from './asks.js';
import type { Basis, Decision, Item, Need } from './authorization.js';
import type { Evidence, FilledForm, RequestedItem } from './request.js';

export type Case = Readonly<{ member: Member; evidence: Evidence; policies: PolicyBook; today: Day }>;

export const NEEDS_NO_AUTHORIZATION = 'This service needs no prior authorization.';

export function forReview(text: string, basis: Basis = {}): Decision {
  return { outcome: 'pended', reason: { kind: 'review', text }, needs: [], basis };
}

/**
 * Rules approve, pend or ask for documents. They deny only for an exclusion or a day without coverage.
 *
 * @param standing the request's other items, which keep their decisions and count toward a policy's quantity
 */
export function decideItems(
  items: readonly RequestedItem[],
  facts: Case,
  standing: readonly Item[] = [],
): Item[] {
  // A policy's quantity is for a service in the whole request, so that splitting it into lines gains nothing.
  const granted = new Map<string, number>();
  const serviceOf = ({ services }: RequestedItem): string =>
    services
      .flat()
      .flatMap((code) => serviceKey(code)?.code ?? [])
      .sort()[0] ?? '';
  const count = (item: Item): Item => {
    const service = serviceOf(item.requested);
    if ('grant' in item.decision)
      granted.set(service, (granted.get(service) ?? 0) + (item.decision.grant.quantity ?? 0));
    return item;
  };
  standing.forEach(count);
  return items.map((item) =>
    count(
      honoringAssertion(decideItem(item, { ...facts, alreadyGranted: granted.get(serviceOf(item)) ?? 0 })),
    ),
  );
}

/** Sends an item to a reviewer if the policy contradicts a coverage assertion that still holds (CRD found-11). */
function honoringAssertion(item: Item): Item {
  const { decision } = item;
  const { advised } = item.requested;
  const isContradicted =
    advised?.covered === 'covered' &&
    (decision.outcome === 'denied' || (advised.authorization === 'no-auth' && decision.outcome === 'pended'));
  if (!isContradicted) return item;
  const told = advised.authorization === 'no-auth' ? 'covered without authorization' : 'covered';
  return {
    ...item,
    decision: forReview(
      `On ${advised.day} the plan said that this was ${told}, and its rules now say otherwise. A reviewer will decide.`,
      { ...decision.basis, restsOn: undefined },
    ),
  };
}

type ItemCase = Case & Readonly<{ alreadyGranted: number }>;

function decideItem(requested: RequestedItem, facts: ItemCase): Item {
  if (requested.cancelled) return { requested, decision: { outcome: 'cancelled', basis: {} } };
  const day = requested.start ?? facts.today;
  const coverage = coverageOn(facts.member, day);
  if (!coverage) {
    const reason = { kind: 'not-eligible', text: `The member has no coverage on ${day}.` } as const;
    return { requested, decision: { outcome: 'denied', reason, basis: {} } };
  }
  const policy = requested.concerns.length
    ? requested.concerns.join(' ')
    : policyFor(requested, coverage.plan, day, facts.policies);
  const decision =
    typeof policy === 'string'
      ? forReview(`${policy} A reviewer will decide.`)
      : applyPolicy(policy, requested, day, coverage, facts);
  return {
    requested,
    plan: coverage.plan,
    decision,
    system: typeof policy === 'string' ? undefined : policy.reviewBy,
  };
}

/** The one policy that governs all of an item's services, or a string that says why there is none. */
export function policyFor(
  { services }: Pick<RequestedItem, 'services'>,
  plan: string,
  day: Day,
  book: PolicyBook,
): Policy | string {
  const found = services.flatMap((codes) => {
    // A translation into a code system that no policy is written in adds nothing.
    const keys = specificKeys(codes).filter(({ family }) => book.families.has(family));
    return keys.length ? keys.map((key) => book.find(key, plan, day)) : [undefined];
  });
  const [policy] = found;
  if (found.every((other) => !other)) return 'No policy names this service.';
  return policy && found.every((other) => other === policy)
    ? policy
    : 'The codes of this item do not fall under one policy.';
}

function applyPolicy(
  policy: Policy,
  item: RequestedItem,
  day: Day,
  coverage: Coverage,
  { member, evidence, today, alreadyGranted }: ItemCase,
): Decision {
  const cited = { name: policy.name, source: policy.source, hash: policy.hash };
  if (policy.stance !== 'authorization') {
    const excluded = policy.stance === 'excluded';
    const reason = {
      kind: excluded ? 'not-covered' : 'not-required',
      text: policy.reason ?? NEEDS_NO_AUTHORIZATION,
    } as const;
    return { outcome: excluded ? 'denied' : 'not-required', reason, basis: { policy: cited } };
  }
  const forms = completedFormsFor(policy, item, evidence);
  // Two responses to one questionnaire may disagree, and a rule does not choose between them.
  const filled = forms.length === 1 ? forms[0] : undefined;
  const criteria = testCriteria(policy.criteria, {
    ...item,
    age: ageOn(member, day),
    answers: filled?.answers ?? new Map(),
    evaluate(expression) {
      if (!evidence.evaluate)
        throw new Error('the request did not come as FHIR, so this expression has nothing to read');
      return evidence.evaluate(expression, item.sequence);
    },
  });
  const restsOn = [
    ...policy.documents.map(({ loinc }) => loinc),
    ...(policy.questionnaire ? [bare(policy.questionnaire)] : []),
  ];
  const basis = { policy: cited, criteria, restsOn };
  const needs = missingEvidence(policy, (need) => isMet(need, item.sequence, evidence), filled, criteria);
  if (needs.length > 0)
    return {
      outcome: 'pended',
      reason: { kind: 'information-needed', text: describeNeeds(needs) },
      needs,
      basis,
    };
  const unmet = criteria.filter(({ result }) => result !== 'met').map(({ name }) => name);
  if (unmet.length > 0)
    return forReview(`A reviewer will decide, as the request does not show: ${unmet.join('; ')}.`, basis);
  if (!policy.approve) return forReview(policy.reason ?? 'A reviewer will decide.', basis);
  const { days, quantity } = policy.approve;
  const left = quantity === undefined ? undefined : quantity - alreadyGranted;
  if (left !== undefined && left <= 0)
    return forReview(
      `Other items have used the ${quantity} that the plan approves at a time. A reviewer will decide.`,
      basis,
    );
  return grant(
    { days, quantity: left },
    item,
    { start: day, issued: today, coveredUntil: coveredUntil(member, coverage) },
    basis,
  );
}

/**
 * The responses to the policy's questionnaire. One sent as an attachment counts only if it is the latest, and
 * then alone.
 */
function completedFormsFor(
  { questionnaire = '' }: Policy,
  { sequence }: RequestedItem,
  { forms }: Evidence,
): FilledForm[] {
  const all = forms.filter(
    (form) => bare(form.questionnaire) === bare(questionnaire) && isFor(sequence, form),
  );
  return all.at(-1)?.apart ? all.slice(-1) : all.filter(({ apart }) => !apart);
}

function missingEvidence(
  policy: Policy,
  hasCome: (need: Need) => boolean,
  filled: FilledForm | undefined,
  results: readonly CriterionResult[],
): Need[] {
  const { questionnaire, signed } = policy;
  const needs = policy.documents
    .map((document): Need => ({ kind: 'document', ...document, signed }))
    .filter((need) => !hasCome(need));
  const lacksAnswer = (criteria: Policy['criteria'], found: readonly CriterionResult[]): boolean =>
    criteria.some(({ test }, index) => {
      const { result, parts = [] } = found[index] ?? {};
      return result === 'unknown' && ('of' in test ? lacksAnswer(test.of, parts) : test.kind === 'answer');
    });
  const form: Need | undefined = questionnaire ? { kind: 'form', questionnaire, signed } : undefined;
  if (form && (!filled || (signed && !filled.signed) || lacksAnswer(policy.criteria, results)))
    needs.push(form);
  return needs;
}

/** The last day of unbroken coverage under one plan, through its renewals. */
export function coveredUntil({ coverages }: Member, { plan, end }: Coverage): Day | null {
  let until = end;
  for (const next of coverages.toSorted((a, b) => a.start.localeCompare(b.start))) {
    if (until === null) break;
    const isRenewal = next.plan === plan && next.start <= addDays(until, 1);
    if (isRenewal && (next.end === null || next.end > until)) until = next.end;
  }
  return until;
}

type Window = Readonly<{ start: Day; issued: Day; coveredUntil: Day | null }>;

function grant(
  limit: NonNullable<Policy['approve']>,
  item: RequestedItem,
  { start, issued, coveredUntil }: Window,
  basis: Basis,
): Decision {
  const policyEnd = addDays(start, limit.days - 1);
  const latest = coveredUntil !== null && coveredUntil < policyEnd ? coveredUntil : policyEnd;
  const end = item.end !== undefined && item.end < latest ? item.end : latest;
  const fewer = limit.quantity !== undefined && item.quantity !== undefined && item.quantity > limit.quantity;
  const granted = {
    issued,
    start,
    end,
    quantity: fewer ? limit.quantity : (item.quantity ?? limit.quantity),
  };
  const whyShorter =
    latest === policyEnd
      ? `the plan approves at most ${limit.days} days at a time`
      : `coverage ends on ${end}`;
  const cuts = present([
    fewer && `the plan approves ${limit.quantity} of the ${item.quantity} requested`,
    item.end !== undefined && item.end > end && whyShorter,
  ]);
  if (cuts.length === 0) return { outcome: 'approved', grant: granted, basis };
  return {
    outcome: 'modified',
    grant: granted,
    reason: { kind: 'plan-limit', text: `Approved in part: ${cuts.join('; ')}.` },
    basis,
  };
}
