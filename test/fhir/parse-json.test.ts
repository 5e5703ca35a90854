import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonText, repeatedKey } from '../../src/fhir/json-text.js';
import { JsonError, parseJson } from '../../src/fhir/parse-json.js';

test('reads all that JSON.parse reads, when no key is repeated', () => {
  const tricky = fc.string({ unit: fc.constantFrom('"', '\\', ':', '{', '[', 'a', '\n') });
  const value = fc.oneof(fc.jsonValue(), fc.dictionary(tricky, fc.array(tricky)));
  fc.assert(
    fc.property(
      value,
      (given) => void expect(parseJson(JSON.stringify(given))).toEqual(JSON.parse(JSON.stringify(given))),
    ),
    { seed: 57, numRuns: 500 },
  );
});

test('fails on damaged JSON only with a JsonError', () => {
  const property = fc.property(fc.json(), fc.nat(), fc.string({ maxLength: 2 }), (json, at, text) => {
    const cut = at % json.length;
    try {
      parseJson(json.slice(0, cut) + text + json.slice(cut + 1));
    } catch (error) {
      expect(error).toBeInstanceOf(JsonError);
    }
  });
  fc.assert(property, { seed: 57, numRuns: 500 });
});

test('allows nesting up to the limit and no further', () => {
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
  expect(parseJson(nested(100))).toHaveLength(1);
  expect(() => parseJson(nested(101))).toThrow('more than 100 levels');
});

const PADDING = ' '.repeat(200_000);

test.each([
  ['a missing comma', `{"a": 1,${PADDING}\n"b": 2 "c": 3}`, /line 2, column 8: expected ','/],
  ['a repeated key', `{"a": 1,${PADDING}\n "\\u0061": 2}`, /line 2, column 2: the key "a" is repeated/],
  ['an early stray word', `{"a":\n Secret,${PADDING}"b": 2}`, /line 2, column 2: invalid symbol/],
  ['a late one', `{\n"a":${PADDING}Secret}`, /at or after line 2/],
  ['no end', `[1,${PADDING}\n`, /line 2, column 1: it ends too soon/],
])('in a long text, names the place of %s and quotes no value', (_what, text, message) => {
  expect(() => parseJson(text)).toThrow(message);
  expect(() => parseJson(text)).not.toThrow('Secret');
});

test('finds each part of a text as it was written', () => {
  const pointersIn = (value, pointer = []) => [
    [pointer, value],
    ...Object.entries(typeof value === 'object' ? (value ?? {}) : {}).flatMap(([key, child]) =>
      pointersIn(child, [...pointer, Array.isArray(value) ? Number(key) : key]),
    ),
  ];
  const tricky = fc.string({ unit: fc.constantFrom('"', '\\', ':', ',', '}', '[', ' ') });
  const value = fc.oneof(fc.jsonValue(), fc.dictionary(tricky, fc.array(tricky)));
  const property = fc.property(value, fc.constantFrom('', ' ', '\r\n\t'), (given, space) => {
    const text = `${space}${JSON.stringify(given, null, space)}${space}`;
    const parts = new JsonText(text);
    for (const [pointer, part] of pointersIn(JSON.parse(text))) {
      expect(JSON.parse(parts.slice(parts.find(pointer)))).toEqual(part);
      expect(parts.find([...pointer, 'no such key'])).toBeUndefined();
    }
    expect(repeatedKey(text)).toBeUndefined();
  });
  fc.assert(property, { seed: 57, numRuns: 500 });
});
