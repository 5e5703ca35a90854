import { choiceOf, isObject, type JsonObject, objectsOf } from '../../fhir/json.js';
import { addTo } from '../../platform/maps.js';
import { isSameAnswer } from './enable-when.js';

/** Values that `isSameAnswer` could take for each other have the same key. */
function keyOf(value: unknown): unknown {
  return isObject(value) ? (value.code ?? value.reference ?? value.display) : value;
}

/** Some of an item's answer options, indexed so that an answer is checked without reading them all. */
export class Options {
  readonly values: unknown[] = [];
  /** The names under which their values are written, such as `valueCoding`. */
  readonly fields = new Set<string>();
  private readonly byKey = new Map<unknown, unknown[]>();

  constructor(options: readonly JsonObject[]) {
    for (const option of options) {
      const [field, value] = choiceOf(option, 'value') ?? [];
      if (field === undefined) continue;
      this.fields.add(field);
      this.values.push(value);
      // A quantity equals one in another unit, so it has no key.
      const key = isObject(value) && value.value !== undefined ? undefined : keyOf(value);
      addTo(this.byKey, key, value);
    }
  }

  has(answer: unknown): boolean {
    const keys = isObject(answer) ? [answer.code, answer.reference, answer.display, undefined] : [answer];
    return keys.some((key) => this.byKey.get(key)?.some((offered) => isSameAnswer(answer, offered)));
  }
}

export const optionsOf = (item: JsonObject): Options => new Options(objectsOf(item.answerOption));
