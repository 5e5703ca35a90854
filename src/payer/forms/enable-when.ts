// Works out, for a standard form, when earlier answers leave a question nothing to change.

import type { QuestionnaireItem, QuestionnaireItemEnableWhen } from '@medplum/fhirtypes';
import type { Answer } from '../../fhir/answers.js';
import { present } from '../../fhir/elements.js';
import { limitsOf } from '../policies/comparison.js';
import { canHelp, NO_FACTS } from '../policies/criteria.js';
import { type Policy, type Question, questionsIn, testsOf } from '../policies/policy.js';
import { isWorthAsking } from './open-questions.js';

type Condition = QuestionnaireItemEnableWhen;

/**
 * The answers to an earlier question that leave another open, as conditions of which `any` or `all` must hold. Either may
 * take in more answers than those, and `all` is absent if it cannot be said.
 */
type Open = Readonly<{ any: Condition[]; all?: Condition[] }>;

function openOptions(
  { id, options }: Question,
  isOpen: (answer: Answer) => boolean,
  system: string,
): Open | undefined {
  const answers = options?.map(({ code }) => code) ?? [true, false];
  const any = answers.filter(isOpen).map(
    (answer): Condition => ({
      question: id,
      operator: '=',
      ...(typeof answer === 'boolean'
        ? { answerBoolean: answer }
        : { answerCoding: { system, code: answer } }),
    }),
  );
  return any.length < answers.length ? { any, all: any.length === 1 ? any : undefined } : undefined;
}

function openNumbers(id: string, policy: Policy, isOpen: (answer: Answer) => boolean): Open | undefined {
  const limits = testsOf(policy).flatMap((test) =>
    test.kind === 'answer' && test.question === id ? (test.values?.map(Number) ?? limitsOf(test.bounds)) : [],
  );
  const points = [...new Set(limits)].sort((a, b) => a - b);
  // Each limit, and a value from each stretch around them. The odd places are the limits themselves.
  const samples = [
    (points[0] ?? 0) - 1,
    ...points.flatMap((point, at) => [point, (point + (points[at + 1] ?? point + 2)) / 2]),
  ].map(isOpen);
  const closed = samples.indexOf(false);
  if (closed < 0) return undefined;
  const before = (at: number): Condition | false =>
    at > 0 &&
    at < samples.length && {
      question: id,
      operator: at % 2 ? '<' : '<=',
      answerDecimal: points[Math.floor((at - 1) / 2)],
    };
  const from = (at: number): Condition | false =>
    at > 0 && {
      question: id,
      operator: at % 2 ? '>=' : '>',
      answerDecimal: points[Math.floor((at - 1) / 2)],
    };
  return {
    any: present([before(closed), from(samples.indexOf(true, closed))]),
    all: present([from(samples.indexOf(true)), before(samples.lastIndexOf(true) + 1)]),
  };
}

/**
 * An item has one list of conditions, of which any or all must hold. So a question is hidden by the first earlier one that
 * can settle it and may be left blank. Failing that, it waits for all those without which it could not help.
 *
 * @param systemOf gives the code system of a choice
 */
export function enableWhenOf(
  policy: Policy,
  question: Question,
  systemOf: (question: Question) => string,
): Pick<QuestionnaireItem, 'enableWhen' | 'enableBehavior'> {
  const { questions = [], criteria, appliesWhen } = policy;
  const isDeciding = !appliesWhen && questionsIn(testsOf(policy)).includes(question.id);
  const waitsFor: Condition[] = [];
  for (const earlier of questions.slice(0, questions.indexOf(question))) {
    const { id, type, multiple } = earlier;
    const isOpen = (answer: Answer): boolean =>
      isWorthAsking(policy, question, { ...NO_FACTS, answers: (each) => (each === id ? [answer] : []) });
    const hasOptions = type === 'yes-no' || (type === 'choice' && !multiple);
    const open =
      type === 'number'
        ? openNumbers(id, policy, isOpen)
        : hasOptions && openOptions(earlier, isOpen, systemOf(earlier));
    if (!open) continue;
    if (open.all?.length && isDeciding && !canHelp(criteria, question.id, (each) => each === id))
      waitsFor.push(...open.all);
    else
      return {
        enableWhen: [{ question: id, operator: 'exists', answerBoolean: false }, ...open.any],
        enableBehavior: 'any',
      };
  }
  return waitsFor.length ? { enableWhen: waitsFor, enableBehavior: 'all' } : {};
}
