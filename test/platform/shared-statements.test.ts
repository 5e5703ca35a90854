import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { rowsWriter } from '../../src/platform/rows.js';
import { writeTogether } from '../../src/platform/shared-statements.js';
import { inquire, inquiry, matchesIn } from '../support/lifecycle.js';
import { importRoster } from '../support/members.js';
import { ADULT, codesOf, errorCodeOf, refOf, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer();

const insert = rowsWriter(
  { id: 'uuid', text: 'text', list: 'text[]', bytes: 'bytea', number: 'integer' },
  (rows) => sql`insert into samples select * from ${rows}`,
);

test('rows that are written together come back as they went in, and a bad one fails alone', async () => {
  await payer.sql(
    'create table samples (id uuid, text text, list text[], bytes bytea, number integer check (number >= 0))',
  );
  const text = fc.oneof(fc.string({ unit: fc.constantFrom(...'"\\{}, \n\'é😀') }), fc.constant('NULL'));
  const row = fc.record({
    text: fc.option(text),
    list: fc.array(text),
    bytes: fc.option(fc.uint8Array().map((bytes) => Buffer.from(bytes))),
    number: fc.integer({ min: -1, max: 8 }),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 2 }), async (given) => {
      const rows = given.map((each) => ({ id: randomUUID(), ...each }));
      const results = await Promise.allSettled(
        rows.map((each) => writeTogether(payer.deps.db, [insert([each])])),
      );
      expect(results.map(({ status }) => status === 'fulfilled')).toEqual(
        rows.map(({ number }) => number >= 0),
      );
      const stored = await payer.sql('delete from samples returning *');
      expect(new Set(stored)).toEqual(new Set(rows.filter(({ number }) => number >= 0)));
    }),
    { seed: 1, numRuns: 30 },
  );
});

test('requests that arrive together share commits, and each gets its own member and answers', async () => {
  const people = [...'abcdefghijklmnopqrst'].map((letter, index) => ({
    ...ADULT,
    id: `OWN${index}`,
    subscriberId: `FAMILY${index}`,
    given: `${letter.repeat(4)}a`,
    family: `${letter.repeat(4)}son`,
  }));
  const lines = people.map(({ id, subscriberId, given, family, birthDate }) => [
    id,
    subscriberId,
    given,
    family,
    birthDate,
    'female,demo-ppo,2020-01-01',
  ]);
  await importRoster(
    payer,
    ['member_id,subscriber_id,first_name,last_name,birth_date,gender,plan,coverage_start', ...lines].join(
      '\n',
    ),
  );
  // A neighbour's name under one's own card must not find that neighbour.
  const impostors = people.map((person, index) => ({
    ...people.at(index - 1),
    id: person.id,
    subscriberId: person.subscriberId,
  }));
  const answers = await Promise.all(
    [...people, ...impostors].map(async (member) => (await payer.submit(request({ member }))).body),
  );
  expect(answers.map((body) => (errorCodeOf(body) ? 'refused' : codesOf(body)[0]))).toEqual([
    ...people.map(() => 'A1'),
    ...people.map(() => 'refused'),
  ]);
  const found = await Promise.all(
    people.map(async (member) => matchesIn((await inquire(payer, inquiry({ member }))).body).map(refOf)),
  );
  expect(found).toEqual(people.map((_person, index) => [refOf(answers[index])]));
  const [{ commits }] = await payer.sql(
    'select count(distinct xmin::text)::int as commits from authorizations',
  );
  expect(commits).toBeLessThan(answers.length);
});
