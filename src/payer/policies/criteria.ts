import { messageOf } from '../../platform/errors.js';
import type { Expression } from '../../validation/fhirpath.js';
import type { Bounds, Criterion, Test } from './policy.js';

export type Answer = string | number | boolean;

/** What criteria are tested against, for one item. */
export type Facts = Readonly<{
  age: number;
  /** ICD-10-CM codes, without dots. */
  diagnoses: readonly string[];
  quantity?: number;
  placeOfService?: string;
  /** By linkId, from the policy's form. */
  answers: ReadonlyMap<string, readonly Answer[]>;
  evaluate(expression: Expression): readonly unknown[];
}>;

/** `unknown`: the request lacks the fact. `error`: the rule itself failed. Only `met` can approve. */
export type Result = 'met' | 'not-met' | 'unknown' | 'error';

export type CriterionResult = Readonly<{
  name: string;
  result: Result;
  found?: string;
  parts?: readonly CriterionResult[];
}>;

type Finding = Omit<CriterionResult, 'name'>;

const UNKNOWN: Finding = { result: 'unknown' };
const judged = (met: boolean, found: unknown): Finding => ({
  result: met ? 'met' : 'not-met',
  found: String(found).slice(0, 200),
});

const within = (value: number, { atLeast = value, atMost = value }: Bounds): boolean =>
  atLeast <= value && value <= atMost;

/** A code stands for itself and all beneath it, and so does each end of a range. */
function isUnder(diagnosis: string, listed: string): boolean {
  const [from = '', to = from] = listed.split('-');
  return diagnosis >= from && diagnosis.slice(0, to.length) <= to;
}

function isSameAnswer(answer: Answer, wanted: string): boolean {
  if (typeof answer === 'boolean') return (answer ? /^(yes|true)$/i : /^(no|false)$/i).test(wanted);
  return typeof answer === 'number'
    ? answer === Number(wanted)
    : answer.toLowerCase() === wanted.toLowerCase();
}

function testExpression(expression: Expression, facts: Facts): Finding {
  try {
    const [value, another] = facts.evaluate(expression);
    if (value === undefined) return UNKNOWN;
    if (typeof value === 'boolean' && another === undefined) return judged(value, value);
    return { result: 'error', found: 'the expression must give one true or false' };
  } catch (error) {
    return { result: 'error', found: messageOf(error).slice(0, 200) };
  }
}

function combine(kind: 'any' | 'all' | 'none', parts: readonly CriterionResult[]): Result {
  const some = (result: Result): boolean => parts.some((part) => part.result === result);
  if (some('error')) return 'error';
  if (kind === 'all') return some('not-met') ? 'not-met' : some('unknown') ? 'unknown' : 'met';
  if (some('met')) return kind === 'any' ? 'met' : 'not-met';
  if (some('unknown')) return 'unknown';
  return kind === 'any' ? 'not-met' : 'met';
}

function run(test: Test, facts: Facts): Finding {
  switch (test.kind) {
    case 'diagnosis': {
      const { diagnoses } = facts;
      return diagnoses.length
        ? judged(
            diagnoses.some((code) => test.codes.some((listed) => isUnder(code, listed))),
            diagnoses.join(', '),
          )
        : UNKNOWN;
    }
    case 'age':
    case 'quantity': {
      const value = facts[test.kind];
      return value === undefined ? UNKNOWN : judged(within(value, test.bounds), value);
    }
    case 'place':
      return facts.placeOfService
        ? judged(test.codes.includes(facts.placeOfService), facts.placeOfService)
        : UNKNOWN;
    case 'answer': {
      const answers = facts.answers.get(test.question) ?? [];
      if (answers.length === 0) return UNKNOWN;
      const { values, bounds } = test;
      const met = values
        ? answers.some((answer) => values.some((wanted) => isSameAnswer(answer, wanted)))
        : answers.every((answer) => typeof answer === 'number' && within(answer, bounds));
      return judged(met, answers.join(', '));
    }
    case 'fhirpath':
      return testExpression(test.evaluate, facts);
    default: {
      const parts = testCriteria(test.of, facts);
      return { result: combine(test.kind, parts), parts };
    }
  }
}

export function testCriteria(criteria: readonly Criterion[], facts: Facts): CriterionResult[] {
  return criteria.map(({ name, test }) => ({ name, ...run(test, facts) }));
}
