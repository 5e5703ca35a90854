// Compares an answer, or a result in the patient's record, with what a criterion asks of it.

import type { Answer } from '../../fhir/answers.js';
import { type Day, daysBetween, firstDay, lastDay } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { SYSTEM } from '../../fhir/systems.js';
import { compareQuantities } from '../../validation/compare.js';
import type { Bounds, Comparison } from './policy.js';

/** `unknown`: the request lacks the fact. `error`: the rule itself failed. Only `met` can approve. */
export type Result = 'met' | 'not-met' | 'unknown' | 'error';

export type Finding = Readonly<{ result: Result; found?: string }>;

export const UNKNOWN: Finding = { result: 'unknown' };

export const judged = (met: boolean, found: unknown): Finding => ({
  result: met ? 'met' : 'not-met',
  found: String(found).slice(0, 200),
});

export const within = (value: number, { atLeast = value, atMost = value, above, below }: Bounds): boolean =>
  atLeast <= value &&
  value <= atMost &&
  (above === undefined || value > above) &&
  (below === undefined || value < below);

export const limitsOf = (bounds: Bounds): number[] =>
  Object.values(bounds).filter((each) => each !== undefined);

function isSameAnswer(answer: Answer, wanted: string): boolean {
  if (typeof answer === 'boolean') return (answer ? /^(yes|true)$/i : /^(no|false)$/i).test(wanted);
  return typeof answer === 'number'
    ? answer === Number(wanted)
    : typeof answer === 'string' && answer.toLowerCase() === wanted.toLowerCase();
}

/** A UCUM unit as people write it, without the brackets that only machines need. */
export const plainUnit = (unit: string): string => unit.replace(/[[\]{}]/g, '');

/** An answer as a number in the policy's unit. Undefined when it is not an exact number, such as `>88`. */
export function measured(answer: Answer, unit: string | undefined): number | undefined {
  if (typeof answer !== 'object') return typeof answer === 'number' ? answer : undefined;
  if (unit === undefined || answer.comparator !== undefined) return undefined;
  const inUnit =
    answer.code === undefined && (answer.unit === unit || answer.unit === plainUnit(unit))
      ? { ...answer, system: SYSTEM.ucum, code: unit }
      : answer;
  const value = compareQuantities(inUnit, { value: 0, system: SYSTEM.ucum, code: unit });
  // A conversion leaves a trace of rounding, which would put a value that is on a bound beyond it.
  return value && Number(value.toPrecision(12));
}

export const describeAnswer = (answer: Answer): string =>
  typeof answer !== 'object'
    ? String(answer)
    : typeof answer.value === 'number'
      ? present([`${answer.comparator ?? ''}${answer.value}`, answer.unit ?? answer.code]).join(' ')
      : JSON.stringify(answer);

/** The days that dates are judged from: the service date, and the day of the decision. */
export type Days = Readonly<{ day: Day; today: Day }>;

/** A year or a month meets a span only if all its days do. No answer can be about a day that has not come. */
function testDates(
  dates: readonly string[],
  span: NonNullable<Comparison['days']>,
  { day, today }: Days,
): Result {
  const { daysAgo, from = '', to = '9999' } = span;
  const isInside = (date: Day): boolean =>
    from <= date && date <= to && within(daysBetween(date, day), daysAgo);
  if (dates.some((date) => firstDay(date) > today)) return 'error';
  const verdicts = dates.flatMap((date) => [firstDay(date), lastDay(date)].map(isInside));
  return verdicts.every(Boolean) ? 'met' : verdicts.some(Boolean) ? 'unknown' : 'not-met';
}

export function compare(
  { values, bounds, unit, days }: Comparison,
  answers: readonly Answer[],
  on: Days,
): Finding {
  if (answers.length === 0) return UNKNOWN;
  const found = answers.map(describeAnswer).join(', ').slice(0, 150);
  if (answers.includes(true) && answers.includes(false)) return { result: 'error', found: 'both yes and no' };
  if (values)
    return judged(
      answers.some((answer) => values.some((wanted) => isSameAnswer(answer, wanted))),
      found,
    );
  if (days) {
    const dates = answers.map(String).filter((text) => /^\d{4}(-\d\d){0,2}(T|$)/.test(text));
    const result = dates.length < answers.length ? 'error' : testDates(dates, days, on);
    return { result, found: result === 'error' ? `${found}, which is not a day that has come` : found };
  }
  const numbers = answers.flatMap((answer) => measured(answer, unit) ?? []);
  if (numbers.length < answers.length)
    return { result: 'error', found: `${found}, which is not a number${unit ? ` in ${unit}` : ''}` };
  return judged(
    numbers.every((number) => within(number, bounds)),
    found,
  );
}
