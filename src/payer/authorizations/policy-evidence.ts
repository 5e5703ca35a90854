// Tests a policy's criteria on what came with a request, and finds what is still to be sent.

import { present } from '../../fhir/elements.js';
import { bare } from '../../validation/definitions/definition.js';
import {
  type CriterionResult,
  canHelp,
  type Facts,
  openCriteria,
  resultOfAll,
  testCriteria,
} from '../policies/criteria.js';
import { type Policy, questionsIn, testsIn, testsOf } from '../policies/policy.js';
import { isMet } from './asks.js';
import type { Need } from './authorization.js';
import type { Case } from './case.js';
import type { Hold } from './history-checks.js';
import { ageOfForm, byRecords, factsUnder, formsFor } from './item-facts.js';
import { CLINICAL_RECORDS, type FilledForm, type RequestedItem, spanAsked } from './request.js';

export type Examined = Readonly<{
  criteria: readonly CriterionResult[];
  needs: readonly Need[];
  /** The questions for whose sake a form that came is asked for again. */
  unanswered: readonly string[];
  holds: readonly Hold[];
}>;

/** Whether a request that meets the criteria is approved without the form. One that no criterion reads is for a person. */
function mayDoWithoutForm(policy: Policy): boolean {
  const { approve, signed, alwaysForm, questions = [] } = policy;
  const isRead = questionsIn(testsOf(policy)).length > 0;
  return (
    approve !== undefined && isRead && !signed && !alwaysForm && !questions.some(({ required }) => required)
  );
}

/** Whether the policy's form is needed, given what is known before it is filled in. */
export const wantsForm = (policy: Policy, facts: Facts): boolean =>
  policy.questionnaire !== undefined &&
  !(mayDoWithoutForm(policy) && resultOfAll(testCriteria(policy.criteria, facts)) === 'met');

/**
 * The questions for which a form that came is to be sent again. In a form that is made from questions, a blank number,
 * date, choice or text says that the provider has none to give.
 */
function unansweredIn(
  { criteria, questions }: Policy,
  filled: FilledForm,
  results: readonly CriterionResult[],
  known: Facts,
): string[] {
  const open = questionsIn(testsIn(openCriteria(criteria, results)));
  if (!questions) return open;
  const isGivenUp = (id: string): boolean =>
    filled.answers.size > 0 &&
    known.answers(id).length === 0 &&
    questions.some((each) => each.id === id && each.type !== 'yes-no');
  return resultOfAll(results) === 'unknown'
    ? open.filter((id) => !isGivenUp(id) && canHelp(criteria, id, isGivenUp))
    : [];
}

/** The documents, form and records that a policy reads, by `Documentation.about`. */
export function restsOnOf(policy: Policy): string[] {
  const { documents, questionnaire, questions = [] } = policy;
  const readsRecords =
    questions.some(({ from }) => from) ||
    testsOf(policy).some(({ kind }) => kind === 'record' || kind === 'cql');
  return present([
    ...documents.map(({ loinc }) => loinc),
    questionnaire && bare(questionnaire),
    readsRecords && CLINICAL_RECORDS,
  ]);
}

export function examine(policy: Policy, item: RequestedItem, plan: string, facts: Case): Examined {
  const { questionnaire, signed } = policy;
  const { evidence = { forms: [], documentation: [] }, today } = facts;
  const [filled, another] = formsFor(policy, item, evidence);
  const known = factsUnder(policy, item, plan, facts);
  const criteria = testCriteria(policy.criteria, known);
  const needs = policy.documents
    .map((document): Need => ({ kind: 'document', ...document, signed }))
    .filter((need) => !isMet(need, item.sequence, evidence));
  const open = filled && !another ? unansweredIn(policy, filled, criteria, known) : [];
  const isFormOwed = filled
    ? another || (signed && !filled.signed) || open.length > 0
    : wantsForm(policy, known);
  if (questionnaire && isFormOwed) needs.push({ kind: 'form', questionnaire, signed });
  const oldest = policy.oldestFormDays ?? facts.plan.settings.oldest_form_days;
  const age = filled && !another ? ageOfForm(filled, spanAsked(item, today).start, today) : undefined;
  const text = `The form was filled in on ${filled?.authored}, and the plan wants one from the last ${oldest} days.`;
  const isContradicted =
    filled &&
    policy.questions &&
    resultOfAll(criteria) === 'met' &&
    resultOfAll(testCriteria(policy.criteria, byRecords(policy, known))) !== 'met';
  const holds = present([
    (age ?? 0) > oldest && text,
    isContradicted && "The form's answers and the records in the request disagree.",
  ]);
  return {
    criteria,
    needs,
    unanswered: (policy.questions ?? [])
      .filter(({ id }) => open.includes(id))
      .map((question) => JSON.stringify(question.text)),
    holds: holds.map((finding) => ({ finding, told: finding })),
  };
}

/** The form whose answers would say whether a policy applies, if it has not come. */
export function formToChoose(
  policy: Policy,
  results: readonly CriterionResult[],
  item: RequestedItem,
  { evidence }: Case,
): string | undefined {
  const isAsked = questionsIn(testsIn(openCriteria(policy.appliesWhen ?? [], results))).length > 0;
  return isAsked && formsFor(policy, item, evidence).length === 0 ? policy.questionnaire : undefined;
}
