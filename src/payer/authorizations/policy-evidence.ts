// Tests a policy's criteria on what came with a request, and finds what is still to be sent.

import { daysBetween, earliest } from '../../fhir/dates.js';
import { bare } from '../../validation/definitions/definition.js';
import { ageOn } from '../members/member.js';
import { type CriterionResult, testCriteria } from '../policies/criteria.js';
import type { Policy } from '../policies/policy.js';
import { inAnyRange } from '../policies/service-codes.js';
import { isFor, isMet } from './asks.js';
import type { Need } from './authorization.js';
import { type Case, isUnderPolicy } from './case.js';
import type { Hold } from './history-checks.js';
import { oncePerItem, sameServiceRanges } from './member-history.js';
import { networkStatus } from './provider-standing.js';
import { type Evidence, type FilledForm, type RequestedItem, spanAsked } from './request.js';

export type Examined = Readonly<{
  criteria: readonly CriterionResult[];
  needs: readonly Need[];
  holds: readonly Hold[];
}>;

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

/** The quantity of an item and of the request's other items under its policy, so that splitting it gains nothing. */
function quantityInAll(item: RequestedItem, policy: Policy, plan: string, facts: Case): number | undefined {
  const own = sameServiceRanges(item, undefined);
  const isUnder = isUnderPolicy(policy, plan, item.start ?? facts.today, facts);
  const siblings = facts.records.history.filter(
    (entry) =>
      entry.isSibling &&
      entry.kind === 'approved' &&
      (policy.approve?.per === 'code' ? inAnyRange(entry.service, own) : isUnder(entry)),
  );
  return (
    item.quantity && oncePerItem(siblings).reduce((sum, { quantity = 0 }) => sum + quantity, item.quantity)
  );
}

export function examine(
  policy: Policy,
  item: RequestedItem,
  plan: string,
  evidence: Evidence,
  facts: Case,
): Examined {
  const span = spanAsked(item, facts.today);
  const forms = completedFormsFor(policy, item, evidence);
  // Two responses to one questionnaire may disagree, and a rule does not choose between them.
  const filled = forms.length === 1 ? forms[0] : undefined;
  const criteria = testCriteria(policy.criteria, {
    ...item,
    allDiagnoses: evidence.diagnoses ?? item.diagnoses,
    quantity: policy.criteria.length ? quantityInAll(item, policy, plan, facts) : undefined,
    age: ageOn(facts.member, span.start),
    network: networkStatus(item, plan, span, facts),
    answers: filled?.answers ?? new Map(),
    evaluate(expression) {
      if (!evidence.evaluate)
        throw new Error('the request did not come as FHIR, so this expression has nothing to read');
      return evidence.evaluate(expression, item.sequence);
    },
  });
  const needs = missingEvidence(policy, (need) => isMet(need, item.sequence, evidence), filled, criteria);
  const oldest = policy.oldestFormDays ?? facts.plan.settings.oldest_form_days;
  // A form for care that was already given is as old as it was on that day.
  const isStale =
    filled?.authored && daysBetween(filled.authored, earliest(span.start, facts.today)) > oldest;
  const text = `The form was filled in on ${filled?.authored}, and the plan wants one from the last ${oldest} days.`;
  return { criteria, needs, holds: isStale ? [{ finding: text, told: text }] : [] };
}
