import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { seedSettings } from '../support/files.js';
import { sharedPayer } from '../support/payer.js';
import { OPERATIONS } from './operations.js';

const payer = sharedPayer({
  files: {
    'payer.yaml': seedSettings('validation: { lenient: yes }').replace(
      'member_match:',
      '$&\n  guess_limit: 9999',
    ),
  },
});

/** Every value in a body: its JSON path, and its name within its resource, such as `Patient.name.given`. */
function placesIn(value, path = [], name = '') {
  if (typeof value !== 'object') return [];
  const own = value.resourceType ?? name;
  return Object.entries(value).flatMap(([key, child]) => {
    const inner = Array.isArray(value) ? name : `${own}.${key}`.replace(/^\./, '');
    const place = { path: [...path, key], name: inner, isItem: Array.isArray(value) };
    return [place, ...placesIn(child, place.path, inner)];
  });
}

const set = (replace) => (parent, key) => {
  parent[key] = replace(parent[key]);
};

/** No value of FHIR's can be any of these. */
const UNREADABLE = {
  null: set(() => null),
  'another JSON type': set((value) => (typeof value === 'string' ? 7 : 'seven')),
  'a list for one value, or one for a list': set((value) => (Array.isArray(value) ? value[0] : [value])),
  'empty text': set(() => ''),
  'a misspelt name': (parent, key) => {
    parent[Array.isArray(parent) ? key : key.toUpperCase()] = Array.isArray(parent) ? null : parent[key];
    if (!Array.isArray(parent)) delete parent[key];
  },
};

/** These may leave a valid body that asks something else, so they are tried only on what is not read. */
const CHANGES = {
  ...UNREADABLE,
  removed: (parent, key) => (Array.isArray(parent) ? parent.splice(key, 1) : delete parent[key]),
  emptied: set((value) => (Array.isArray(value) ? [] : {})),
  'other text': set(() => 'Not what  was meant'),
};

describe.each(OPERATIONS)('in $name,', ({ path, body: build, answer, isTold, reads, runs = 60 }) => {
  const READ = new RegExp(`^(${[...reads, '\\w+\\.resourceType'].join('|')})$`);

  async function check(wanted, changes, judge) {
    const sound = await build(payer);
    const first = await payer.post(path, sound);
    expect(first.status, first.text).toBeLessThan(300);
    const expected = await answer(first, payer);
    const places = placesIn(sound).filter(({ name }) => READ.test(name) === wanted);
    expect(places.length).toBeGreaterThan(3);
    const property = fc.asyncProperty(
      fc.constantFrom(...places),
      fc.constantFrom(...Object.keys(changes)),
      async (place, how) => {
        const body = structuredClone(sound);
        changes[how](
          place.path.slice(0, -1).reduce((value, step) => value[step], body),
          place.path.at(-1),
        );
        const response = await payer.post(path, body);
        const given = response.status < 300 ? await answer(response, payer) : response.body;
        judge(response, given, expected);
      },
    );
    await fc.assert(property, { seed: 57, numRuns: Number(process.env.RUNS ?? runs), endOnFailure: true });
  }

  test('a fault in a value that is not read leaves the answer as it was', () =>
    check(false, CHANGES, (_response, given, expected) => expect(given).toEqual(expected)));

  test('a value that is read and cannot be understood never changes the answer in silence', () =>
    check(true, UNREADABLE, (response, given, expected) => {
      expect(response.status).toBeLessThan(500);
      if (response.status < 300 && !isTold?.(response, given)) expect(given).toEqual(expected);
    }));
});
