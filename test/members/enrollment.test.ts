import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { planFiles, policy, ROSTER_HEADER, sharedPlan } from '../support/decisions.js';
import { ago, reasons, refusal, rosterOf, row, SETTINGS } from '../support/enrollment.js';
import { scratch } from '../support/files.js';
import { soon } from '../support/lifecycle.js';
import { cli } from '../support/process.js';
import { workbook } from '../support/workbook.js';

const payer = sharedPlan(
  [policy(10001)],
  `${SETTINGS}enrollment:
  plan_codes: {H9999-001: ma, DENTAL: ignore}
  sources:
    abroad: {date_order: dmy, columns: {Ref: member_id, Paid To: coverage_end, Status: ignore}}
`,
);
const { csv, post, periods, member } = rosterOf(payer);
const OPEN = 'ma,2024-01-01,';

test('an ending takes the renewals with it, and leaves a later enrollment', async () => {
  await csv(
    ['2022-01-01,2022-12-31', '2023-01-01,2023-12-31', '2025-01-01,'].map((days) => row('A1', `ma,${days}`)),
  );
  const end = (last) => csv(row('A1', `ma,2022-01-01,${last},TERM`), ',Action');
  expect([await end('2022-09-30'), await end('2022-09-30')]).toMatchObject([{ updated: 1 }, { updated: 0 }]);
  expect(await periods('A1')).toEqual(['ma 2022-01-01..2022-09-30', 'ma 2025-01-01..']);
  await csv('A1,,,,,,2022-06-30');
  expect(await periods('A1')).toEqual(['ma 2022-01-01..2022-06-30']);
  await end('2022-07-31');
  expect(await periods('A1')).toEqual(['ma 2022-01-01..2022-07-31']);
});

test('history is added within a running coverage, and an ending that finds nothing is rejected', async () => {
  await csv(row('B1', OPEN));
  const result = await csv(
    [
      row('B1', 'ma,2025-03-01,2025-03-31,add'),
      row('B1', 'mcd,,2025-01-01,end'),
      row('B2', 'ma,,2025-01-01,end'),
      row('B1', `${OPEN},D`),
    ],
    ',action',
  );
  expect(reasons(result)).toEqual(
    [/no coverage under mcd/, /No stored member/, /action "D" is not one of/].map((cause) =>
      expect.stringMatching(cause),
    ),
  );
  expect(await periods('B1')).toEqual([
    'ma 2024-01-01..2025-02-28',
    'ma 2025-03-01..2025-03-31',
    'ma 2025-04-01..',
  ]);
});

test('a death ends every coverage, and only a reinstatement takes it back', async () => {
  await csv([row('C1', OPEN), row('C1', 'mcd,2024-01-01,')]);
  await csv(row('C1', `${OPEN},2025-05-14`), ',Date of Death');
  expect(await csv(row('C1', OPEN))).toMatchObject({ unchanged: 1 });
  expect(reasons(await csv(row('C1', 'ma,2026-01-01,')))).toEqual([
    expect.stringContaining('died on 2025-05-14'),
  ]);
  expect(await periods('C1')).toEqual(['ma 2024-01-01..2025-05-14', 'mcd 2024-01-01..2025-05-14']);
  await csv(row('C1', 'ma,2024-02-01,2024-03-31,reinstate'), ',action');
  expect([(await member('C1')).diedOn, await periods('C1')]).toEqual([
    '2025-05-14',
    expect.arrayContaining(['ma 2024-04-01..2025-05-14']),
  ]);
  await csv(row('C1', `${OPEN},reinstate`), ',action');
  expect(await member('C1')).toMatchObject({ diedOn: null, coverages: [{ plan: 'ma', end: null }, {}] });
});

test.for([
  'Active',
  'Status Code',
  'Txn Type',
  'Deceased Flag',
  'Prior Mbr No',
  'Cancel Date',
  'Covered Until',
  'Elig To',
  'PaidThru',
  'ActionFlag',
  'Operation',
  'Exit Date',
  'Member Status Desc',
])('the column %s is never passed over', async (heading) => {
  const { body } = await post(`${ROSTER_HEADER.replace('coverage_end', heading)}\n${row('D1', `${OPEN}x`)}`);
  expect(refusal(body)).toMatch(/too important.*enrollment.columns/);
});

test('columns that only look alike are passed over, and a status that is unclear rejects its row', async () => {
  expect(
    await csv(
      row('D2', `${OPEN},Married,F,7,555-0100,555-0101`),
      ',Marital Status,Gender Identity,Transaction Id,Phone,Telephone',
    ),
  ).toMatchObject({ created: 1 });
  expect(reasons(await csv([row('D3', `${OPEN},Termed`), row('D4', `${OPEN},Pending`)], ',Status'))).toEqual([
    expect.stringContaining('Give its last day'),
    expect.stringContaining('"Pending" is not one of'),
  ]);
});

test('a plan maps its headings, plan codes and date order once', async () => {
  const lines = [
    'Ref,First,Last,DOB,Plan,Start,Paid To,Status',
    'E1,Test,Member,2/1/1956,h9999-001,1/3/2024,1/4/2025,FT',
    'E2,Test,Member,2/1/1956,DENTAL,1/3/2024,,FT',
  ];
  expect((await post(lines.join('\n'), '?source=Abroad')).body).toMatchObject({ created: 1, rejected: [] });
  expect(await periods('E1')).toEqual(['ma 2024-03-01..2025-04-01']);
  const folder = scratch(planFiles([policy(10001)], `${SETTINGS}enrollment:\n  plan_codes: {X: gold}\n`));
  await expect(readPlan(folder)).rejects.toThrow(/plan_codes.*neither one of the plans/s);
});

test('a file whose dates are all day first is still read so, and one with both orders is refused', async () => {
  const born = (id, date) => row(id, 'ma,1/3/2024,', `Test,Member,${date}`);
  const dayFirst = [born('F1', '21/1/1952'), born('F2', '30/6/1960')];
  expect((await csv(dayFirst)).notes).toEqual([expect.stringContaining('day first')]);
  expect(await periods('F1')).toEqual(['ma 2024-03-01..']);
  expect(refusal(await csv([...dayFirst, born('F3', '1/21/1952')]))).toContain('has the month first, but');
});

test('totals are passed over, and a trailer that counts more rows refuses the file', async () => {
  expect(await csv([row('G1', OPEN), 'Total members:,1', '(1 row)', 'TRL,20261220,000001'])).toMatchObject({
    created: 1,
    rejected: [],
  });
  expect(refusal(await csv([row('G2', OPEN), 'TRL,40']))).toContain('counts 40 records, and the file has 1');
  expect(await periods('G2')).toBeUndefined();
});

test('a workbook gives what its CSV gives, and one that unzips past the limit is refused', async () => {
  const sheet = (id) => [
    ['Enrollment'],
    ROSTER_HEADER.split(','),
    [id, 'Test', 'Member', new Date('1956-04-12'), 'ma', new Date('2024-01-01')],
  ];
  const send = async (sheets) =>
    (await post(workbook(sheets), '', 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'))
      .body;
  expect(await send({ About: [['Notes']], Members: sheet(4200) })).toMatchObject({ created: 1 });
  expect(await csv(row('4200', OPEN))).toMatchObject({ unchanged: 1 });
  expect(refusal(await send({ Active: sheet('H1'), Termed: sheet('H2') }))).toContain(
    '"Active" and "Termed"',
  );
  expect(refusal(await send({ Members: ' '.repeat(51 * 1024 * 1024) }))).toContain(
    'unzips to more than 50 MB',
  );
});

test('a full file ends the absent of its source, unless too many are or a row was rejected', async () => {
  const all = Array.from({ length: 20 }, (_, index) => row(`K${index}`, 'mcd,2024-01-01,'));
  const full = (rows, more = '') => csv(rows, '', `?source=state&mode=full&effective=${ago(0)}${more}`);
  await full(all);
  await csv(row('K0', OPEN));
  expect((await full(all.slice(2))).absent).toMatchObject({
    count: 2,
    of: 20,
    withheld: expect.stringContaining('more than 5%'),
  });
  expect((await full([...all.slice(1), 'K99,,,,,,'])).absent.withheld).toContain('rejected');
  expect((await full([])).absent.withheld).toContain('20 of');
  expect(await csv(all.slice(1), '', '?source=state')).toMatchObject({ ended: 0 });
  const dry = await full([...all.slice(1), row('K20', 'mcd,2024-01-01,')], '&dryRun=true');
  expect(dry.changes.map(({ memberId, change }) => `${memberId} ${change}`)).toEqual(['K0 end', 'K20 start']);
  expect(await periods('K0')).toEqual(['ma 2024-01-01..', 'mcd 2024-01-01..']);

  const file = join(scratch({ 'full.csv': [ROSTER_HEADER, ...all.slice(1)].join('\n') }), 'full.csv');
  const { code, stdout } = await cli(
    ['members', 'import', '--full', '--source', 'state', '--effective', ago(0), file],
    { DATABASE_URL: payer.databaseUrl },
  );
  expect([code, stdout]).toEqual([
    0,
    'Members: 0 created, 1 updated, 19 unchanged. Rows rejected: 0.\nEnded for being absent: 1.\n',
  ]);
  expect(await periods('K0')).toEqual(['ma 2024-01-01..', `mcd 2024-01-01..${ago(1)}`]);
});

test('an import shows its progress while it runs, and its result afterwards', async () => {
  const latest = async () => (await payer.get('/admin/imports')).body.items[0];
  const holder = await payer.deps.bulkPool.connect();
  await holder.query('begin; lock table member_merges');
  const running = csv(row('L1', OPEN), '', '?source=slow');
  await soon(latest).toMatchObject({ source: 'slow', state: 'storing', rowsRead: 1 });
  await holder.query('rollback');
  holder.release();
  await running;
  expect(await latest()).toMatchObject({ state: 'stored', result: { created: 1 } });
  await post('nothing useful', '?source=broken');
  const { items, sources } = (await payer.get('/admin/imports')).body;
  expect(items[0]).toMatchObject({
    source: 'broken',
    state: 'refused',
    failure: expect.stringContaining('no header'),
  });
  expect(sources.at(-1).source).toBe('slow');
});
