import { canonicalSystem } from '../../fhir/code-systems.js';
import { choiceOf, isObject, type JsonObject, objectsOf, textOf } from '../../fhir/json.js';
import { compareValues } from '../compare.js';

/** The values that were given to a question, as seen from the item whose conditions are being judged. */
export type AnswersTo = (linkId: string) => readonly unknown[];

/** Codings are the same by system and code, and references by their target. */
export function isSameAnswer(given: unknown, wanted: unknown): boolean {
  if (!isObject(given) || !isObject(wanted)) return given === wanted;
  if (wanted.value !== undefined) return compareValues(given, wanted) === 0;
  if (wanted.code === undefined)
    return (
      given.reference === wanted.reference &&
      (wanted.reference !== undefined || given.display === wanted.display)
    );
  const [system, expected] = [given, wanted].map((coding) => canonicalSystem(textOf(coding.system)));
  return given.code === wanted.code && (expected === undefined || system === expected);
}

const COMPARISONS = new Map<unknown, (order: number) => boolean>([
  ['>', (order) => order > 0],
  ['<', (order) => order < 0],
  ['>=', (order) => order >= 0],
  ['<=', (order) => order <= 0],
]);

function holds(condition: JsonObject, answersTo: AnswersTo): boolean {
  const answers = answersTo(String(condition.question));
  const wanted = choiceOf(condition, 'answer')?.[1];
  if (condition.operator === 'exists') return answers.length > 0 === wanted;
  if (condition.operator === '=') return answers.some((answer) => isSameAnswer(answer, wanted));
  if (condition.operator === '!=') return answers.some((answer) => !isSameAnswer(answer, wanted));
  const compare = COMPARISONS.get(condition.operator);
  return answers.some((answer) => compare?.(compareValues(answer, wanted) ?? Number.NaN));
}

export function isEnabled(item: JsonObject, answersTo: AnswersTo): boolean {
  const conditions = objectsOf(item.enableWhen);
  const test = (condition: JsonObject): boolean => holds(condition, answersTo);
  return (
    conditions.length === 0 ||
    (item.enableBehavior === 'all' ? conditions.every(test) : conditions.some(test))
  );
}
