import { expect, test } from 'vitest';
import { ADULT, errorCodeOf, refOf, request } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const ROSTER = `member_id,subscriber_id,first_name,last_name,birth_date,gender,plan,coverage_start,coverage_end
F100,F100,Parent,Núñez-Sample,1970-05-05,M,demo-ppo,2020-01-01,
F101,F100,Parent,Núñez-Sample,2000-06-06,M,demo-ppo,2020-01-01,
F102,F100,Twin One,Núñez-Sample,2010-07-07,F,demo-ppo,2020-01-01,
F103,F100,Twin Two,Núñez-Sample,2010-07-07,F,demo-ppo,2020-01-01,`;

const payer = sharedPayer({ files: { 'members.csv': ROSTER } });

test.each([
  [
    'a name typed without accents or hyphen',
    { id: 'f 100', given: 'PARENT', family: 'nunez sample', birthDate: '1970-05-05' },
    'F100',
  ],
  ["a junior on the senior's card", { id: 'F100', given: 'Parent', birthDate: '2000-06-06' }, 'F101'],
  ['a junior by his own id, without a birth date', { id: 'F101', given: 'Parent' }, 'F101'],
  ["junior or senior, by the family's id alone", { id: 'F100', given: 'Parent' }, '76'],
  ['a twin by name', { id: 'F100', given: 'Twin Two', birthDate: '2010-07-07' }, 'F103'],
  ["a twin under the other's id", { id: 'F102', given: 'Twin Two', birthDate: '2010-07-07' }, '76'],
  ["a parent under a child's id", { id: 'F102', given: 'Parent', birthDate: '1970-05-05' }, '76'],
  ['a twin by a nickname', { id: 'F102', given: 'Tw', birthDate: '2010-07-07' }, '76'],
  [
    'a nickname with the own id and birth date',
    { id: 'F101', given: 'Junior', birthDate: '2000-06-06' },
    'F101',
  ],
  ['a nickname without a birth date', { id: 'F101', given: 'Junior' }, '75'],
  ['a wrong birth date', { id: 'F101', given: 'Parent', birthDate: '2000-06-07' }, '75'],
  [
    'the right person with no right id',
    { id: 'X', subscriberId: 'X', given: 'Twin One', birthDate: '2010-07-07' },
    '75',
  ],
])('%s', async (_what, member, outcome) => {
  const { body } = await payer.submit(
    request({ member: { subscriberId: 'F100', family: 'Núñez-Sample', gender: 'unknown', ...member } }),
  );
  expect(errorCodeOf(body) ?? (await payer.get(`/admin/authorizations/${refOf(body)}`)).body.memberId).toBe(
    outcome,
  );
});

test('two people under one member id stop start-up', async () => {
  const roster = `${ROSTER}\nF103,F100,Other,Sample,1999-01-01,F,demo-ppo,2021-01-01,`;
  await expect(startPayer({ files: { 'members.csv': roster } })).rejects.toThrow(
    'members.csv:6: The member id is given to different people, on lines from 5 to 6',
  );
});

test('a corrected roster replaces the coverage that it corrects', async () => {
  const { databaseUrl: database } = await startPayer();
  const roster = `${ROSTER.split('\n')[0]}\nDEMO1001,DEMO1000,Adult,Sample,1961-04-12,F,demo-ppo,2021-01-01,2021-12-31`;
  // Alone, the row could be a correction or a piece of history.
  await expect(startPayer({ database, files: { 'members.csv': roster } })).rejects.toThrow(
    'members.csv:2: This coverage has ended, and overlaps',
  );
  const earlier = 'DEMO1001,DEMO1000,Adult,Sample,1961-04-12,F,demo-ppo,2020-01-01,2020-12-31';
  const corrected = await startPayer({ database, files: { 'members.csv': `${roster}\n${earlier}` } });
  const on = async (servicedDate) =>
    errorCodeOf((await corrected.submit(request({ member: ADULT, items: [{ servicedDate }] }))).body);
  expect([await on('2020-06-01'), await on('2021-06-01'), await on('2022-06-01')]).toEqual([
    undefined,
    undefined,
    '95',
  ]);
});
