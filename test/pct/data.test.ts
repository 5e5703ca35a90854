import { join } from 'node:path';
import { expect, test } from 'vitest';
import { price } from '../../src/payer/estimates/price.js';
import { readPriceList } from '../../src/payer/estimates/price-list.js';
import { scratch } from '../support/files.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { estimateOf } from '../support/pct.js';
import { cli } from '../support/process.js';
import { workbook } from '../support/workbook.js';

const payer = sharedPayer();
const load = async (name, csv, query = '') =>
  (await payer.post(`/admin/${name}/import${query}`, csv, 'text/csv')).body;

test('a fee schedule as a spreadsheet saves it gives the clean file’s rows', async () => {
  const clean =
    'code,modifier,provider,amount,effective_from\n00100,TC,123456789,1234.50,2027-01-31\nE0100,,,7,';
  const saved = Buffer.from(
    '\ufeffFee schedule 2027\r\n\r\nCPT/HCPCS;Mod;Tax ID;Allowed Amount;Effective Date;Notes\r\n="00100";tc;12-3456789;1.234,50;31.01.2027;x\r\n;;;;;\r\ne0100;;;$7.00;;\r\n',
    'utf16le',
  );
  expect(await load('fees', clean)).toMatchObject({ created: 2, rejected: [] });
  expect(await load('fees', saved)).toMatchObject({
    created: 0,
    updated: 0,
    unchanged: 2,
    rejected: [],
    ignoredColumns: ['Notes'],
  });
  expect(await load('fees', clean.replace(',7,', ',8,'), '?dryRun')).toMatchObject({
    updated: 1,
    stored: false,
  });
  expect(await payer.sql("select amount from fees where code = 'E0100'")).toEqual([{ amount: '700' }]);
});

test('drug prices keep their third decimal, from a workbook too', async () => {
  const rows = [
    ['HCPCS Code', 'Payment Limit'],
    ['J0178', 771.563],
    ['J1100', 0.1 + 0.017],
    ['22223', 1234.567],
    ['22224', 0.1 + 0.2],
  ];
  expect(await load('fees', workbook({ Limits: rows }))).toMatchObject({ created: 4, rejected: [] });
  const codes = rows.slice(1).map(([code]) => code);
  const { fees } = await readPriceList(payer.deps.db, { codes, memberIds: [], providers: [], plans: [] });
  expect(Object.fromEntries(fees.map(({ code, amount }) => [code, amount]))).toEqual({
    J0178: 77156.3,
    J1100: 11.7,
    22223: 123456.7,
    22224: 30,
  });
  const share = { deductible: false, copay: 0, coinsurance: 0 };
  const account = {
    deductible: {},
    maximum: {},
    spent: { deductible: { individual: 0, family: 0 }, maximum: { individual: 0, family: 0 } },
  };
  const charge = {
    submitted: 9000,
    quantity: 45,
    cover: { rate: 11.7, contracted: true, share, account: 'in', visit: 'x' },
  };
  expect(price([charge], new Map([['in', account]])).amounts[0].eligible).toBe(527);
});

test('each bad row is named with its cause, and the others are stored', async () => {
  const { created, rejected } = await load(
    'fees',
    'code,amount,plan\n100,5,\n22222,1.234,\n33333,5,gold\n44444,5,\n44444,6,\n55555,5,\n55555,5.00,',
  );
  expect([created, rejected.map(({ line, reason }) => `${line} ${reason}`)]).toEqual([
    1,
    [
      /^2 code "100".*leading zeros/,
      /^3 amount "1.234"/,
      /^4 plan "gold".*demo-ppo/,
      /^5 Line 6 is about the same/,
      /^6 Line 5 is about the same/,
    ].map((cause) => expect.stringMatching(cause)),
  ]);
  expect((await load('accumulators', 'member_id,deductible\nX,1')).issue[0].diagnostics).toMatch(
    /plan_year.*Nothing was stored/s,
  );
});

test('replacing is all or nothing, and an empty file removes nothing', async () => {
  const own = await startPayer();
  const folder = scratch({
    'bad.csv': 'NPI,Network Status\n1234567893,in\n1999999984,OON',
    'empty.csv': 'NPI\n',
    'good.csv': 'NPI\n1234567893',
  });
  const replace = async (name) => [
    (await cli(['network', 'import', join(folder, name), '--replace'], { DATABASE_URL: own.databaseUrl }))
      .code,
    await own.count('network'),
  ];
  expect([await replace('bad.csv'), await replace('empty.csv'), await replace('good.csv')]).toEqual([
    [1, 4],
    [1, 4],
    [0, 1],
  ]);
  await own.sql('delete from network');
  expect((await estimateOf(own)).issue[0].diagnostics).toMatch(/no network/);
});

test('mistakes in a benefit design or a price file stop the start, by file and line', async () => {
  const start = (files) => expect(startPayer({ files })).rejects;
  await start({
    'benefits/more.yaml':
      'name: More\nplans: demo-ppo\nin_network:\n  coinsurance: 0.2\n  deductible: {individual: 9, family: 1}',
  }).toThrow(
    /more\.yaml:\d.*individual is more.*more\.yaml:4.*with %|more\.yaml:4.*with %.*individual is more/s,
  );
  await start({ 'benefits/more.yaml': 'name: More\nplans: demo-ppo\nin_network: {copay: 5}' }).toThrow(
    /more\.yaml:1.*same days/,
  );
  await start({ 'fees.csv': 'code,amount\n70551,free' }).toThrow(/fees\.csv:2: amount "free"/);
});

test.each([
  ['fees', 'code,Modifier 1,amount\n72148,26,70', 'Modifier 1'],
  ['fees', 'code,modifier,Mod 2,amount\n72148,26,59,70', 'Mod 2'],
  ['fees', 'code,Billing NPI,amount\n72148,1999999984,70', 'Billing NPI'],
  ['fees', 'code,Thru Date,amount\n72148,2020-01-01,70', 'Thru Date'],
  ['network', 'NPI,In Network\n1234567893,N', 'In Network'],
])('%s with a column that cannot be passed over are refused whole: %j', async (name, csv, heading) => {
  expect((await load(name, csv)).issue[0].diagnostics).toContain(`"${heading}" is not recognised`);
});

test('a name is no provider id, and spending is of a member in the roster', async () => {
  expect((await load('network', 'Provider\nTotal')).rejected[0].reason).toMatch(/"Total" is not an NPI/);
  expect(
    await load('accumulators', 'member_id,plan_year,deductible,oop\nDEMO-1001,2030,1,1\nDEMO1001,2030,1,1'),
  ).toMatchObject({
    created: 1,
    rejected: [{ line: 2, reason: expect.stringContaining('not in the roster') }],
  });
});
