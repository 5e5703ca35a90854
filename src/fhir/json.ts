// Helpers for FHIR R4 that know no guide: JSON of any shape, dates, codes, Bundles and OperationOutcomes.
export const FHIR_JSON = 'application/fhir+json';

export type JsonObject = { readonly [key: string]: unknown };

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

const NONE: readonly unknown[] = [];

/** A property as a list, whether it is absent, single or repeating. */
export function listOf(value: unknown): readonly unknown[] {
  if (value === undefined || value === null) return NONE;
  return Array.isArray(value) ? value : [value];
}

export function objectsOf(value: unknown): JsonObject[] {
  return listOf(value).filter(isObject);
}

export function objectOf(value: unknown): JsonObject {
  return isObject(value) ? value : {};
}

export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

/** Every value at a dotted path, through lists. Safe on JSON of any shape. */
export function valuesAt(value: unknown, path: string): readonly unknown[] {
  return path
    .split('.')
    .reduce((found, key) => found.filter(isObject).flatMap((item) => listOf(item[key])), listOf(value));
}

/** The JSON key and value of a choice element, such as `valueString` for `value`. */
export function choiceOf(
  object: JsonObject,
  name: string,
): readonly [key: string, value: unknown] | undefined {
  for (const key in object) {
    const next = key.charCodeAt(name.length);
    if (next >= 65 && next <= 90 && key.startsWith(name)) return [key, object[key]];
  }
  return undefined;
}

/** FHIR JSON has no empty arrays. */
export function nonEmpty<T>(items: readonly T[] | undefined): T[] | undefined {
  return items?.length ? [...items] : undefined;
}

/** A value as a message quotes it: short, and on one line. */
export function quote(value: unknown): string {
  const text = JSON.stringify(typeof value === 'string' ? value.slice(0, 200) : value) ?? 'nothing';
  return text.length > 160 ? `${text.slice(0, 157)}...` : text;
}
