// Tests criteria against the facts of one item.

import type { Answer } from '../../fhir/answers.js';
import { dottedDiagnosis, isWellFormedDiagnosis } from '../../fhir/elements.js';
import { messageOf } from '../../platform/errors.js';
import type { Expression } from '../../validation/fhirpath.js';
import { type Chart, hasConditionUnder, testRecord } from './clinical.js';
import { compare, type Finding, judged, type Result, UNKNOWN, within } from './comparison.js';
import { isUnder } from './diagnoses.js';
import type { CqlRule, Criterion, Group, ListedFact, NumberFact, Test } from './policy.js';

export type { Result };

/** What criteria are tested against, for one item. A fact that the request lacks is undefined. */
export type Facts = Chart &
  Readonly<{
    /** ICD-10-CM codes, without dots. Any of `allDiagnoses` can be a contraindication, whichever item it is for. */
    diagnoses: readonly string[];
    /** Whether there is a diagnosis that is not given in ICD-10-CM, and so could be any. */
    hasOtherDiagnoses?: boolean;
    number(fact: NumberFact): number | undefined;
    listed(fact: ListedFact): readonly string[] | undefined;
    /** By linkId, from the policy's form. */
    answers(question: string): readonly Answer[];
    evaluate(expression: Expression): readonly unknown[];
    cql(rule: CqlRule): Finding;
  }>;

export type CriterionResult = Finding & Readonly<{ name: string; parts?: readonly CriterionResult[] }>;

function testExpression(
  { evaluate, unknownElement }: Extract<Test, { kind: 'fhirpath' }>,
  facts: Facts,
): Finding {
  if (unknownElement) return { result: 'error', found: `FHIR has no element named ${unknownElement}` };
  try {
    const [value, another] = facts.evaluate(evaluate);
    if (value === undefined) return UNKNOWN;
    if (typeof value === 'boolean' && another === undefined) return judged(value, value);
    return { result: 'error', found: 'the expression must give one true or false' };
  } catch (error) {
    return { result: 'error', found: messageOf(error).slice(0, 200) };
  }
}

/** How many of a group's parts it takes to meet it, or for `none` to fail it. */
const countOf = (group: Group, size = group.of.length): number =>
  group.kind === 'some' ? group.count : group.kind === 'all' ? size : 1;

function combine(group: Group, parts: readonly Finding[]): Result {
  const count = (result: Result): number => parts.filter((part) => part.result === result).length;
  if (count('error') > 0) return 'error';
  const wanted = countOf(group, parts.length);
  const isReached = count('met') >= wanted;
  if (!isReached && count('met') + count('unknown') >= wanted) return 'unknown';
  return isReached === (group.kind === 'none') ? 'not-met' : 'met';
}

/** The result of criteria that must all be met. */
export const resultOfAll = (results: readonly Finding[]): Result => combine({ kind: 'all', of: [] }, results);

/** @param isExcluding whether the test stands under `none_of`, where meeting it counts against the request */
function testDiagnoses(codes: readonly string[], facts: Facts, isExcluding: boolean): Finding {
  const given = isExcluding ? facts.allDiagnoses : facts.diagnoses;
  const listed = given.filter((code) => codes.some((each) => isUnder(code, each)));
  const counted = isExcluding ? listed : listed.filter(isWellFormedDiagnosis);
  const shown = (isExcluding && listed.length ? listed : given).slice(0, 30);
  const found = shown.map(
    (code) => `${dottedDiagnosis(code)}${isWellFormedDiagnosis(code) ? '' : ' (not an ICD-10-CM code)'}`,
  );
  if (given.length === 0) return UNKNOWN;
  const finding = judged(counted.length > 0, found.join(', '));
  const isDoubted =
    facts.hasOtherDiagnoses ||
    !given.every(isWellFormedDiagnosis) ||
    (isExcluding && hasConditionUnder(codes, facts));
  return counted.length === 0 && isDoubted ? { ...finding, result: 'unknown' } : finding;
}

function testListed(fact: ListedFact, codes: readonly string[], facts: Facts): Finding {
  const given = facts.listed(fact);
  if (!given) return UNKNOWN;
  const listed = given.filter((code) =>
    codes.some((each) => {
      const [from = '', to = from] = fact === 'revenue' ? each.split('-') : [each];
      return from <= code && code <= to;
    }),
  );
  // Of a plan in several states, the roster does not say which the member lives in.
  if (fact === 'state' && listed.length > 0 && listed.length < given.length) return UNKNOWN;
  return judged(listed.length > 0, given.join(', ') || 'none');
}

function run(test: Test, facts: Facts, isExcluding: boolean): Omit<CriterionResult, 'name'> {
  if ('of' in test) {
    const parts = testCriteria(test.of, facts, isExcluding !== (test.kind === 'none'));
    return { result: combine(test, parts), parts };
  }
  switch (test.kind) {
    case 'diagnosis':
      return testDiagnoses(test.codes, facts, isExcluding);
    case 'answer':
      return compare(test, facts.answers(test.question), facts);
    case 'record':
      return testRecord(test, facts);
    case 'fhirpath':
      return testExpression(test, facts);
    case 'cql':
      return facts.cql(test);
    case 'unread':
      return UNKNOWN;
    default: {
      if ('codes' in test) return testListed(test.kind, test.codes, facts);
      const value = facts.number(test.kind);
      return value === undefined ? UNKNOWN : judged(within(value, test.bounds), value);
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

/** The unknown criteria that could still settle the groups around them. */
export function openCriteria(
  criteria: readonly Criterion[],
  results: readonly CriterionResult[],
): Criterion[] {
  return criteria.flatMap((criterion, index) => {
    const { result, parts = [] } = results[index] ?? {};
    if (result !== 'unknown') return [];
    return 'of' in criterion.test ? openCriteria(criterion.test.of, parts) : [criterion];
  });
}

/** Of criteria that must all be met, the tests that can still change the outcome. */
export function openTests(criteria: readonly Criterion[], facts: Facts): Test[] {
  const results = testCriteria(criteria, facts);
  return resultOfAll(results) === 'unknown' ? openCriteria(criteria, results).map(({ test }) => test) : [];
}

/** A case of which nothing is known. */
export const NO_FACTS: Facts = {
  day: '2000-01-01',
  today: '2000-01-01',
  diagnoses: [],
  allDiagnoses: [],
  number: () => undefined,
  listed: () => undefined,
  answers: () => [],
  evaluate: () => [],
  cql: () => UNKNOWN,
};

/** Whether a criterion could come out as wanted, while some questions stay blank. */
function canBe({ test }: Criterion, isMet: boolean, isBlank: (question: string) => boolean): boolean {
  if (!('of' in test)) return test.kind !== 'answer' || !isBlank(test.question);
  const isReached = isMet !== (test.kind === 'none');
  const able = test.of.filter((part) => canBe(part, isReached, isBlank)).length;
  return able >= (isReached ? countOf(test) : test.of.length - countOf(test) + 1);
}

/** Whether an answer to a question could help to meet some criteria, while other questions stay blank. */
export function canHelp(
  criteria: readonly Criterion[],
  question: string,
  isBlank: (question: string) => boolean,
): boolean {
  const leadsTo = (criterion: Criterion, isMet: boolean): boolean => {
    const { test } = criterion;
    if (!('of' in test)) return test.kind === 'answer' && test.question === question;
    return (
      test.of.some((part) => leadsTo(part, isMet !== (test.kind === 'none'))) &&
      canBe(criterion, isMet, isBlank)
    );
  };
  return leadsTo({ name: '', test: { kind: 'all', of: criteria } }, true);
}
