// Works out, for a standard form, when an earlier answer leaves a question nothing to change.

import type { QuestionnaireItemEnableWhen } from '@medplum/fhirtypes';
import type { Answer } from '../../fhir/answers.js';
import { limitsOf } from '../policies/comparison.js';
import { NO_FACTS } from '../policies/criteria.js';
import { type Policy, type Question, testsOf } from '../policies/policy.js';
import { isWorthAsking } from './open-questions.js';

type Condition = QuestionnaireItemEnableWhen;

/** The conditions under which `earlier` has an answer that leaves the question open. Undefined if every answer does. */
function whileOpen(
  policy: Policy,
  question: Question,
  earlier: Question,
  system: string,
): Condition[] | undefined {
  const isOpen = (answer: Answer): boolean =>
    isWorthAsking(policy, question, { ...NO_FACTS, answers: (id) => (id === earlier.id ? [answer] : []) });
  const on = { question: earlier.id };
  if (earlier.type === 'yes-no' || (earlier.type === 'choice' && !earlier.multiple)) {
    const all = earlier.options?.map(({ code }) => code) ?? [true, false];
    const open = all.filter(isOpen);
    if (open.length === all.length) return undefined;
    return open.map((answer) => ({
      ...on,
      operator: '=',
      ...(typeof answer === 'boolean'
        ? { answerBoolean: answer }
        : { answerCoding: { system, code: answer } }),
    }));
  }
  if (earlier.type !== 'number') return undefined;
  const limits = testsOf(policy).flatMap((test) =>
    test.kind === 'answer' && test.question === earlier.id
      ? (test.values?.map(Number) ?? limitsOf(test.bounds))
      : [],
  );
  const points = [...new Set(limits)].sort((a, b) => a - b);
  // Each limit, and a value from each stretch around them. The odd places are the limits themselves.
  const samples = [
    (points[0] ?? 0) - 1,
    ...points.flatMap((point, at) => [point, (point + (points[at + 1] ?? point + 2)) / 2]),
  ];
  const first = samples.findIndex((value) => !isOpen(value));
  if (first < 0) return undefined;
  const next = samples.findIndex((value, at) => at > first && isOpen(value));
  const lower: Condition[] =
    first > 0
      ? [{ ...on, operator: first % 2 ? '<' : '<=', answerDecimal: points[Math.floor((first - 1) / 2)] }]
      : [];
  const upper: Condition[] =
    next > 0
      ? [{ ...on, operator: next % 2 ? '>=' : '>', answerDecimal: points[Math.floor((next - 1) / 2)] }]
      : [];
  return [...lower, ...upper];
}

/**
 * Hides a question on the answers of the first earlier one that can settle it. An item has one list of conditions, so
 * it cannot wait on several questions that may each be left blank.
 *
 * @param systemOf gives the code system of a choice
 */
export function enableWhenOf(
  policy: Policy,
  question: Question,
  systemOf: (question: Question) => string,
): Condition[] | undefined {
  const { questions = [] } = policy;
  for (const earlier of questions.slice(0, questions.indexOf(question))) {
    const open = whileOpen(policy, question, earlier, systemOf(earlier));
    if (open) return [{ question: earlier.id, operator: 'exists', answerBoolean: false }, ...open];
  }
  return undefined;
}
