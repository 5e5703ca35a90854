import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ecKeys } from '../support/signing.js';
import { bundle, root, verdict } from './fixtures.js';

const RUNS = { seed: 8785, numRuns: 60 };
const signer = root.issue({ keys: ecKeys() });
const json = fc.jsonValue({ maxDepth: 3, stringUnit: 'grapheme' });
const resources = fc.record({
  resourceType: fc.constantFrom('Bundle', 'QuestionnaireResponse'),
  content: json,
});

/** The same JSON, with other whitespace and with its keys rotated. */
function rewrite(value, turn, gap) {
  if (value === null || typeof value !== 'object') return JSON.stringify(value);
  if (Array.isArray(value)) return `[${gap}${value.map((one) => rewrite(one, turn, gap))}]`;
  const pairs = Object.entries(value).map(
    ([key, one]) => `${JSON.stringify(key)}${gap}:${rewrite(one, turn, gap)}`,
  );
  return `{${[...pairs.splice(turn % (pairs.length || 1)), ...pairs].reverse()}${gap}}`;
}

/** Every value below a key, as its holder and its key. */
function placesOf(holder, key) {
  const value = holder[key];
  const below = value && typeof value === 'object' ? Object.keys(value) : [];
  return [[holder, key], ...below.flatMap((inner) => placesOf(value, inner))];
}

test('key order, whitespace and the root id and meta never matter', () =>
  fc.assert(
    fc.asyncProperty(
      resources,
      fc.nat(),
      fc.constantFrom('', ' ', '\r\n\t'),
      json,
      json,
      async (resource, turn, gap, id, meta) => {
        const text = rewrite({ ...signer.sign(resource), id, meta }, turn, gap);
        expect(await verdict(JSON.parse(text))).toBe('verified');
      },
    ),
    RUNS,
  ));

test('any change of a signed value fails', () =>
  fc.assert(
    fc.asyncProperty(resources, fc.nat(), json, async (resource, pick, replacement) => {
      const signed = signer.sign(resource);
      const places = placesOf(signed, 'content');
      const [holder, key] = places[pick % places.length];
      fc.pre(rewrite(holder[key], 0, '') !== rewrite(replacement, 0, ''));
      holder[key] = replacement;
      expect(await verdict(signed)).toMatch(/^invalid.*does not match/);
    }),
    RUNS,
  ));

test('any JSON in a Signature or its header gets a verdict with a cause', () =>
  fc.assert(
    fc.asyncProperty(
      fc.dictionary(fc.constantFrom('alg', 'crit', 'b64', 'x5c', 'sigT', 'srCms'), json, { maxKeys: 1 }),
      fc.dictionary(fc.constantFrom('type', 'when', 'who', 'data', 'sigFormat', 'targetFormat'), json, {
        maxKeys: 1,
      }),
      async (header, signature) => {
        expect(await verdict(signer.sign(bundle, { header, signature }))).not.toMatch(/could not be read/);
      },
    ),
    { ...RUNS, numRuns: 200 },
  ));
