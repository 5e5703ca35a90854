import fc from 'fast-check';
import { expect, test } from 'vitest';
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
