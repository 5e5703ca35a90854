import type { Answer } from '../../fhir/answers.js';
import { dottedDiagnosis, isWellFormedDiagnosis } from '../../fhir/elements.js';
import { SYSTEM } from '../../fhir/systems.js';
import { messageOf } from '../../platform/errors.js';
import { compareQuantities } from '../../validation/compare.js';
import type { Expression } from '../../validation/fhirpath.js';
import type { Bounds, Criterion, Test } from './policy.js';

/** What criteria are tested against, for one item. */
export type Facts = Readonly<{
  age: number;
  /** ICD-10-CM codes, without dots. */
  diagnoses: readonly string[];
  /** Every diagnosis of the request, whichever item it is for. Any of them can be a contraindication. */
  allDiagnoses: readonly string[];
  quantity?: number;
  placeOfService?: string;
  /** Absent if the plan has loaded no network, or the performing provider has no id. */
  network?: 'in' | 'out';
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

/**
 * Whether a diagnosis falls under a listed code or range. A code includes its subcodes, and so does each end
 * of a range.
 */
export function isUnder(diagnosis: string, listed: string): boolean {
  const [from = '', to = from] = listed.split('-');
  return diagnosis >= from && diagnosis.slice(0, to.length) <= to;
}

function isSameAnswer(answer: Answer, wanted: string): boolean {
  if (typeof answer === 'boolean') return (answer ? /^(yes|true)$/i : /^(no|false)$/i).test(wanted);
  return typeof answer === 'number'
    ? answer === Number(wanted)
    : typeof answer === 'string' && answer.toLowerCase() === wanted.toLowerCase();
}

/** An answer as a number in the policy's unit. Undefined when it is not an exact number, such as `>88`. */
function measured(answer: Answer, unit: string | undefined): number | undefined {
  if (typeof answer !== 'object') return typeof answer === 'number' ? answer : undefined;
  if (unit === undefined || answer.comparator !== undefined) return undefined;
  const inUnit =
    answer.code === undefined && answer.unit === unit
      ? { ...answer, system: SYSTEM.ucum, code: unit }
      : answer;
  return compareQuantities(inUnit, { value: 0, system: SYSTEM.ucum, code: unit });
}

function testAnswers(
  { values, bounds, unit }: Extract<Test, { kind: 'answer' }>,
  answers: readonly Answer[],
): Finding {
  if (answers.length === 0) return UNKNOWN;
  const found = answers
    .map((answer) => (typeof answer === 'object' ? JSON.stringify(answer) : answer))
    .join(', ');
  if (answers.includes(true) && answers.includes(false)) return { result: 'error', found: 'both yes and no' };
  if (values) {
    const isWanted = answers.some((answer) => values.some((wanted) => isSameAnswer(answer, wanted)));
    return judged(isWanted, found);
  }
  const numbers = answers.flatMap((answer) => measured(answer, unit) ?? []);
  if (numbers.length < answers.length)
    return {
      result: 'error',
      found: `${found.slice(0, 150)}, which is not a number${unit ? ` in ${unit}` : ''}`,
    };
  const isWithin = numbers.every((number) => within(number, bounds));
  return judged(isWithin, found);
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

/** @param isExcluding whether the test stands under `none_of`, where meeting it counts against the request */
function testDiagnoses(codes: readonly string[], facts: Facts, isExcluding: boolean): Finding {
  const given = isExcluding ? facts.allDiagnoses : facts.diagnoses;
  const listed = given.filter((code) => codes.some((each) => isUnder(code, each)));
  const counted = isExcluding ? listed : listed.filter(isWellFormedDiagnosis);
  const shown = (isExcluding && listed.length ? listed : given).slice(0, 30);
  const found = shown.map(
    (code) => `${dottedDiagnosis(code)}${isWellFormedDiagnosis(code) ? '' : ' (not an ICD-10-CM code)'}`,
  );
  return given.length ? judged(counted.length > 0, found.join(', ')) : UNKNOWN;
}

function run(test: Test, facts: Facts, isExcluding: boolean): Finding {
  switch (test.kind) {
    case 'diagnosis':
      return testDiagnoses(test.codes, facts, isExcluding);
    case 'network':
      return facts.network ? judged(facts.network === test.wanted, facts.network) : UNKNOWN;
    case 'age':
    case 'quantity': {
      const value = facts[test.kind];
      return value === undefined ? UNKNOWN : judged(within(value, test.bounds), value);
    }
    case 'place':
      return facts.placeOfService
        ? judged(test.codes.includes(facts.placeOfService), facts.placeOfService)
        : UNKNOWN;
    case 'answer':
      return testAnswers(test, facts.answers.get(test.question) ?? []);
    case 'fhirpath':
      return testExpression(test.evaluate, facts);
    default: {
      const parts = testCriteria(test.of, facts, isExcluding !== (test.kind === 'none'));
      return { result: combine(test.kind, parts), parts };
    }
  }
}

export function testCriteria(
  criteria: readonly Criterion[],
  facts: Facts,
  isExcluding = false,
): CriterionResult[] {
  return criteria.map(({ name, test }) => ({ name, ...run(test, facts, isExcluding) }));
}
