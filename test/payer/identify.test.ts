import { expect, test } from 'vitest';
import { errorCodeOf, refOf, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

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
