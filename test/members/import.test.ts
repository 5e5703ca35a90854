import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { importRoster, match, outcomeOf } from '../support/members.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { cli } from '../support/process.js';

const payer = sharedPayer();

const HEADER =
  'member_id,subscriber_id,first_name,last_name,birth_date,gender,plan,coverage_start,coverage_end';
const row = (
  id,
  start = '2020-01-01',
  end = '',
  { last = 'Sample', first = 'One', born = '1980-01-01', subscriber = `S${id}` } = {},
) => `${id},${subscriber},${first},${last},${born},F,demo-ppo,${start},${end}`;
const load = (...rows) => importRoster(payer, [HEADER, ...rows].join('\n'));
const stored = async (id, client = payer) => (await client.get(`/admin/members/${id}`)).body;
const periods = async (id) => (await stored(id)).coverages.map(({ start, end }) => `${start}..${end ?? ''}`);
const tally = ({ created, updated, unchanged }) => [created, updated, unchanged];

test('a dry run stores nothing, and a repeat changes nothing', async () => {
  const text = [HEADER, row('A1'), row('A2', '2019-01-01', '2019-12-31'), row('A2')].join('\n');
  expect(tally(await importRoster(payer, text, '?dryRun=true'))).toEqual([2, 0, 0]);
  expect([tally(await importRoster(payer, text)), tally(await importRoster(payer, text))]).toEqual([
    [2, 0, 0],
    [0, 0, 2],
  ]);
  expect(tally(await load(row('A1', '2020-01-01', '2024-06-30'), row('A2'), row('A3')))).toEqual([1, 1, 1]);
});

test('history, former names and former cards are kept, in whatever order the files come', async () => {
  await load(row('B1', '2020-01-01', '', { last: 'Before', subscriber: 'PARENT' }));
  await load(row('B1', '2024-01-01', '12/31/9999', { last: 'After' }));
  await load(row('B1', '2015-01-01', '2016-12-31', { last: 'Earliest', subscriber: 'FIRST' }));
  expect(await periods('B1')).toEqual(['2015-01-01..2016-12-31', '2020-01-01..2023-12-31', '2024-01-01..']);
  const member = await stored('B1');
  expect(member).toMatchObject({
    lastName: 'After',
    subscriberId: 'SB1',
    formerLastNames: ['Before', 'Earliest'],
  });
  for (const [subscriberId, last] of [
    ['PARENT', 'Before'],
    ['FIRST', 'After'],
  ])
    expect(outcomeOf(await match(payer, { subscriberId, last, first: 'One', born: '1980-01-01' }))).toBe(
      member.patientId,
    );
});

test('only a "no" clears a flag', async () => {
  const flags = async (cell) => {
    await importRoster(payer, `${HEADER},Opt Out,Sensitive\n${row('C1')},${cell},${cell}`);
    return Object.values((await stored('C1')).flags);
  };
  expect(await flags('Y')).toEqual([true, true, true]);
  await load(row('C1'));
  expect([await flags(''), await flags('no')]).toEqual([
    [true, true, true],
    [false, false, false],
  ]);
});

test('each rejected row is named with its cause, and the rest are taken', async () => {
  await load(row('D0'));
  const { created, rejected } = await load(
    row('D1'),
    row('1.23E+10'),
    row('D2', '2020-02-30'),
    row('D3').replace('demo-ppo', 'gold'),
    row('D4', '2021-01-01', '2020-01-01'),
    row('D5'),
    row('D5', '2021-01-01', '', { first: 'Two' }),
    row('D6'),
    row('D6', '2020-01-01', '2021-01-01'),
    row('D0', '2020-01-01', '', { first: 'Other', born: '1999-09-09' }),
    row('D7').replace(',F,', ',?,'),
    row('9'.repeat(3000)),
  );
  const causes = [
    /scientific/,
    /coverage_start/,
    /"gold" is not a plan/,
    /before coverage_start/,
    /different people/,
    /different people/,
    /different ends/,
    /different ends/,
    /stored member/,
    /gender/,
    /longer than/,
  ];
  expect([created, rejected]).toEqual([
    1,
    causes.map((cause, index) => ({ line: index + 3, reason: expect.stringMatching(cause) })),
  ]);
  expect((await stored('D0')).firstName).toBe('One');
});

test("a spreadsheet's file gives the clean file's result, with the month first", async () => {
  const text =
    'Enrollment report\r\n\r\nMember ID;First Name;LAST NAME;DOB;Sex;Plan;Effective Date;Notes\r\n00042;José;Muñoz;03/04/1980;M;DEMO-PPO;20200101;x\r\n;;;;;;;\r\n';
  for (const [index, bytes] of [
    iconv.encode(text, 'windows-1252'),
    iconv.encode(text, 'utf-16', { addBOM: true }),
  ].entries())
    expect(await importRoster(payer, bytes, index ? '?dateOrder=mdy' : '')).toMatchObject({
      created: 1 - index,
      unchanged: index,
      ignoredColumns: ['Notes'],
    });
  expect(await stored('00042')).toMatchObject({
    firstName: 'José',
    lastName: 'Muñoz',
    birthDate: '1980-03-04',
    gender: 'male',
  });
});

test('any text in a name is stored as it is', async () => {
  const name = fc.stringMatching(/^[a-z][a-z\\"{},;'N é%$]{0,12}[a-z\\"}]$/);
  let count = 0;
  await fc.assert(
    fc.asyncProperty(name, async (last) => {
      const [id, cell] = [`T${count++}`, `"${last.replaceAll('"', '""')}"`];
      await importRoster(
        payer,
        `${HEADER},former_first_name\n${row(id, '2020-01-01', '', { last: cell })},${cell.replaceAll(';', 'x')}`,
      );
      expect(await stored(id)).toMatchObject({
        lastName: last,
        formerFirstNames: [last.replaceAll(';', 'x')],
      });
    }),
    { seed: 6, numRuns: 20 },
  );
});

const patient = {
  resourceType: 'Patient',
  id: 'p1',
  meta: { security: [{ code: 'R' }] },
  identifier: [{ system: 'http://hl7.org/fhir/sid/us-ssn', value: '000-00-0000' }, { value: 'N1' }],
  name: [
    { use: 'maiden', family: 'Before', given: ['One'] },
    { use: 'official', family: 'After', given: ['One', 'Two'] },
  ],
  birthDate: '1980-01-01',
};
const coverage = (start, more) => ({
  resourceType: 'Coverage',
  status: 'active',
  identifier: [{ value: `CARD-${start}` }],
  subscriberId: 'NS',
  beneficiary: { reference: 'Patient/p1' },
  period: { start },
  ...more,
});
const lines = (...resources) => resources.map((resource) => JSON.stringify(resource)).join('\n');

test('NDJSON comes in any order and in several files, by the command line too', async () => {
  const folder = scratch({
    'Coverage.ndjson': `${lines(coverage('2020'), coverage('2021', { beneficiary: { reference: 'Patient/none' } }))}\n\n{broken`,
    'Patient.ndjson': lines(patient, { ...patient, id: 'p2', birthDate: '1980' }),
  });
  const files = ['Coverage.ndjson', 'Patient.ndjson'].map((name) => join(folder, name));
  const { code, stdout, stderr } = await cli(['members', 'import', ...files], {
    DATABASE_URL: payer.databaseUrl,
  });
  expect([code, stdout]).toEqual([1, 'Members: 1 created, 0 updated, 0 unchanged. Rows rejected: 3.\n']);
  expect(stderr.replaceAll(`${folder}/`, '')).toMatch(
    /^Coverage.ndjson:2: Coverage.beneficiary.*\nCoverage.ndjson:4: .*JSON.*\nPatient.ndjson:2: Patient.birthDate/m,
  );
  expect(tally(await importRoster(payer, lines(coverage('2020'), patient)))).toEqual([0, 0, 1]);
  expect(tally(await importRoster(payer, lines(coverage('2024'))))).toEqual([0, 1, 0]);
  expect(await stored('N1')).toMatchObject({
    subscriberId: 'NS',
    middleName: 'Two',
    lastName: 'After',
    formerLastNames: ['Before'],
    cards: expect.arrayContaining(['CARD-2020', 'CARD2024']),
    flags: { sensitive: true },
  });
  expect(await periods('N1')).toEqual(['2020-01-01..2023-12-31', '2024-01-01..']);
});

test("a restart does not undo an import with the plan folder's roster", async () => {
  const first = await startPayer();
  await importRoster(
    first,
    `${HEADER}\nDEMO1001,DEMO1000,Adult,Sample,1961-04-12,F,demo-ppo,2020-01-01,2024-12-31`,
  );
  const second = await startPayer({ database: first.databaseUrl });
  expect((await stored('DEMO1001', second)).coverages).toMatchObject([{ end: '2024-12-31' }]);
});

test('a member id is not handed to a stranger, and a changed identity ends the access that was given', async () => {
  await load(row('E1'));
  const path = `/fhir/Patient/${outcomeOf(await match(payer, { memberId: 'E1', first: 'One', last: 'Sample', born: '1980-01-01' }))}`;
  expect(
    (await load(row('E1', '2020-01-01', '', { last: 'Other', born: '1995-07-07' }))).rejected,
  ).toMatchObject([{ reason: expect.stringContaining('stored member') }]);
  expect((await payer.get(path)).status).toBe(200);
  await load(row('E1', '2020-01-01', '', { first: 'Twin' }));
  expect((await payer.get(path)).status).toBe(404);
});

test('no import undoes an opt-out that staff recorded', async () => {
  const again = () => importRoster(payer, `${HEADER},Opt-Out Flag\n${row('F1')},no`);
  await again();
  await payer.patch('/admin/members/F1/flags', { payerOptOut: true });
  await again();
  expect((await stored('F1')).flags.payerOptOut).toBe(true);
});

test('history that overlaps a running coverage is rejected, and a missing column erases nothing', async () => {
  await importRoster(payer, `${HEADER},dependent\n${row('G1', '2020-01-01', '2090-12-31')},02`);
  const overlapping = [
    await load(row('G1', '2021-01-01', '2021-12-31')),
    await load(row('G1', '2018-01-01', '2020-01-01')),
  ];
  expect(overlapping.map(({ rejected }) => rejected[0].reason)).toEqual(
    Array(2).fill(expect.stringContaining('overlaps')),
  );
  expect(
    tally(
      await importRoster(
        payer,
        'member_id,first_name,last_name,birth_date,plan,coverage_start\nG1,One,Sample,1980-01-01,demo-ppo,2020-01-01',
      ),
    ),
  ).toEqual([0, 0, 1]);
  expect(await stored('G1')).toMatchObject({
    gender: 'female',
    coverages: [{ end: '2090-12-31', dependent: '02' }],
  });
});

test('placeholders are no data, and a column that looks like an opt-out is never passed over', async () => {
  const { rejected } = await load(
    row('H1', '2020-01-01', '', { subscriber: 'N/A', last: 'Null' }),
    row('NULL'),
    row('H2', '2020-01-01', '', { born: '2099-01-01' }),
  );
  expect(rejected.map(({ reason }) => reason)).toEqual([
    expect.stringContaining('placeholder'),
    expect.stringContaining('future'),
  ]);
  expect(await stored('H1')).toMatchObject({ subscriberId: 'H1', lastName: 'Null' });
  expect(
    (await importRoster(payer, `${HEADER},HIE opt-out status\n${row('H3')},Y`)).issue[0].diagnostics,
  ).toContain('too important');
});

test("a Patient with a new card stays one member, and a rejected Patient's Coverage goes to nobody", async () => {
  const own = { ...patient, id: 'p7', identifier: [{ value: 'K1' }] };
  const theirs = coverage('2022', { beneficiary: { reference: 'Patient/p7' } });
  await importRoster(payer, lines(own));
  expect(
    tally(await importRoster(payer, lines({ ...own, identifier: [{ value: 'K2' }, { value: 'K1' }] }))),
  ).toEqual([0, 1, 0]);
  expect((await importRoster(payer, lines({ ...own, birthDate: '1990' }, theirs))).rejectedCount).toBe(2);
  expect(await stored('K1')).toMatchObject({ cards: expect.arrayContaining(['K2']), coverages: [] });
});
