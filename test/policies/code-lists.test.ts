import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readCodes } from '../../src/payer/policies/code-lists/codes.js';
import { describeRange } from '../../src/payer/policies/service-codes.js';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { ask, clockAt, enroll, line, PLANS, policy, stored } from '../support/decisions.js';
import { scratch } from '../support/files.js';
import { startPayer } from '../support/payer.js';
import { advised } from '../support/questions.js';
import { hasShared, SHARED } from '../support/shared.js';
import { workbook } from '../support/workbook.js';

const WORDS = { authorization: 'yes', 'no-authorization': 'no', excluded: 'excluded' };

/** A policy as its codes, what it requires, and whatever narrows it. */
function summary({ services, stance, plans, from, to, appliesWhen = [] }) {
  const conditions = appliesWhen.map(({ test }) =>
    test.kind === 'unread' ? 'review' : `${test.kind}=${test.codes}`,
  );
  return [
    services.map(describeRange).join(),
    WORDS[stance],
    plans?.join(),
    from && `from ${from}`,
    to && `to ${to}`,
    ...new Set(conditions),
  ]
    .filter(Boolean)
    .join(' ');
}

async function load(name, content, settings = PLANS) {
  const { policies, notes } = await readPlan(
    scratch({ 'payer.yaml': settings, [`policies/${name}`]: content }),
  );
  return { rows: policies.policies.map(summary), warnings: notes.map(({ cause }) => cause) };
}

const rowsOf = async (text, settings) => (await load('list.csv', text, settings)).rows;

describe.skipIf(!hasShared)('the lists in the shapes that plans publish', () => {
  const FOLDER = `${SHARED}/faults/plans`;
  const [MA, MEDICAID, ALL] = ['ma-hmo,ma-dsnp', 'medicaid-oh', 'ma-hmo,ma-dsnp,medicaid-oh'];
  const RIGHT = {
    '01': [
      'K0856 yes from 2017-07-17',
      'K0861 yes from 2017-07-17',
      `L0648 yes ${ALL} from 2022-04-13 state=NY,IL,FL,CA`,
      'L1833 yes from 2022-04-13 to 2024-08-11',
    ],
    '02': ['L5856,L5857,L5858 yes', 'K0800-K0802,K0806-K0808,K0813-K0816 yes'],
    '03': ['15820 yes', '15821 yes', '64612 yes', 'J0585 yes'],
    '04': ['15820 yes', '63685 yes'],
    '05': ['63655 yes', '64561 yes', '15271-15278 yes'],
    '06': ['15271-15278 yes from 2012-01-01', '81400-81408 yes from 2013-01-01'],
    '07': ['15271-15278 yes'],
    '08': ['E0601 no modifier=RR', 'E0601 yes modifier=NU', 'T1019 no modifier=U1'],
    '09': [
      `72148 yes ${MEDICAID}`,
      `72148 no ${MA}`,
      `97110 no ${MEDICAID}`,
      `97110 no ${MA}`,
      `V5030 yes ${MEDICAID}`,
      `V5030 excluded ${MA}`,
    ],
    10: ['72148 yes', '99213 no', '15775 excluded'],
    11: ['72148 yes', '99213 no'],
    12: ['72148 yes', '97110 yes review', 'V5030 excluded', '99213 yes review'],
    13: ['0807T yes from 2023-07-15 to 2024-01-31'],
    14: ['72148 yes from 2026-01-01', '64490 yes from 2023-07-01', '15769 yes from 2025-10-01'],
    15: ['11920 yes from 2011-09-01'],
    16: ['00170 yes'],
    17: ['revenue code 0191 yes', '72148 yes'],
    18: ['95165 yes review', '99213 yes review'],
    19: ['72141,72146,72148 yes', '70551,70552 yes', '81161-81167 yes', '22551,22552 yes', 'J0585-J0588 yes'],
    20: [`97110 no ${MEDICAID}`, `72148 no ${MA}`],
    21: ['99213 yes review', '99214 yes review', '99215 yes'],
    22: ['21235 yes to 2020-06-14', '67911 yes to 2022-01-16'],
    23: ['99213 no'],
    24: ['99213 no'],
    25: [`72148 yes ${MEDICAID}`, `72148 yes ${MA}`],
  };
  const NEED_A_SETTING = ['01', '12', '18', '21'];

  test.each(hasShared ? readdirSync(`${FOLDER}/lists`) : [])('%s', async (name) => {
    const { rows, warnings } = await load(
      name,
      readFileSync(`${FOLDER}/lists/${name}`),
      readFileSync(`${FOLDER}/plan/payer.yaml`),
    );
    const number = name.slice(0, 2);
    expect([rows, warnings.some((text) => text.includes('payer.yaml'))]).toEqual([
      RIGHT[number],
      NEED_A_SETTING.includes(number),
    ]);
  });
});

test('the lines that a warning shows can be pasted, and then the warning is gone', async () => {
  const list = 'Code,PA Required,Gate\n11111,No,Z\n22222,No,';
  const first = await load('list.csv', list);
  const lines = `${first.warnings[0]
    .split('\n')
    .slice(1)
    .map((text) => text.slice(2))
    .join('\n')}\n`;
  expect(first.rows).toEqual(['11111 yes review', '22222 no']);
  expect(await load('list.csv', list, PLANS + lines)).toEqual({ rows: first.rows, warnings: [] });
  expect(await load('list.csv', list, PLANS + lines.replace(': review', ': ignore'))).toEqual({
    rows: ['11111 no', '22222 no'],
    warnings: [],
  });
});

test('a plan maps its own headings, values, footnotes and date order', async () => {
  const mapping = `code_lists:
  list.csv:
    columns: {Svc: code, Gate: authorization, Duals: ma}
    values: {N/A: not required, "*": ignore}
    date_order: dmy
`;
  expect(
    await load('list.csv', 'Svc,Gate,Effective\n11111*,N/A,01/02/2026\n* See the manual,,', PLANS + mapping),
  ).toEqual({ rows: ['11111 no from 2026-02-01'], warnings: [] });
  expect(await rowsOf('Code,Duals\n11111,N', PLANS + mapping)).toEqual(['11111 no ma']);
});

test.each([
  [
    'a section that turns the meaning round',
    'Code,Description\n11111,A\nNo prior authorization required,\n22222,B\nCodes removed in 2026,\n33333,C',
    ['11111 yes', '22222 no', '33333 yes review'],
  ],
  [
    'a section for a line of business',
    'Code,PA\nMedicaid,\nImaging,\n11111,N\nMedicare,\n11111,Y',
    ['11111 no mcd', '11111 yes ma'],
  ],
  [
    'a section that narrows a no',
    'Code,PA\nChildren under 21,\n11111,N\n22222,Y',
    ['11111 yes review', '22222 yes'],
  ],
  [
    'a title that says the opposite',
    'Services that do not need prior authorization\nCode,Description\n11111,A',
    ['11111 yes review'],
  ],
  ['a title for one line of business', 'Medicaid list for 2027\nCode,PA\n11111,N', ['11111 yes review']],
  [
    'a footnote on a no',
    'Code,PA\n11111,No*\n22222,No†\n* Except in a hospital,',
    ['11111 yes review', '22222 yes review'],
  ],
  ['X marks with an empty cell', 'Code,PA\n11111,X\n22222,', ['11111 yes', '22222 yes review']],
  ['marks that disagree', 'Code,PA Required,No PA Required\n11111,X,X', ['11111 yes review']],
  [
    'a merged cell for the line of business',
    'LOB,Code,PA\nMedicaid,11111,N\n,22222,N',
    ['11111 no mcd', '22222 yes review'],
  ],
  [
    'a code that was added and then removed',
    'Code,Change,Effective Date\n11111,Added,1/1/2020\n11111,Removed,1/1/2024',
    ['11111 yes from 2020-01-01 to 2023-12-31'],
  ],
  ['a second header with other columns', 'Code,PA\n11111,N\nPA,Code\nY,22222', ['11111 no', '22222 yes']],
  [
    'a place of service and a modifier',
    'Code,POS,PA\nE0601-RR,"19, 22",Y',
    ['E0601 yes place=19,22 modifier=RR'],
  ],
  [
    'dates that can only be day first',
    'Code,Effective Date\n11111,25/03/2026\n22222,01/02/2026',
    ['11111 yes from 2026-03-25', '22222 yes from 2026-02-01'],
  ],
  [
    'a faulty value in a column that release 0.1.0 passed over',
    'Code,Retire Date,Revenue Code\n11111,TBD,\n22222,,0360',
    ['11111 yes review', '22222 yes review'],
  ],
  [
    'a second table below a section',
    'Code,Description\nNot covered,\n11111,A\n,\nCode,Description\n22222,B\nImaging,\n33333,C',
    ['11111 excluded', '22222 yes review', '33333 yes review'],
  ],
  [
    'a section for some members, over one for a topic',
    'Code,PA\nMembers under 21,\nImaging,\n11111,N',
    ['11111 yes review'],
  ],
  [
    'a section that is only partly a line of business',
    'Code,PA\nMedicaid,\n11111,N\nMedicare Advantage and Duals,\n22222,N',
    ['11111 no mcd', '22222 yes review'],
  ],
  ['an unknown column beside a line of business', 'Code,Gold,Medicare\n11111,Y,N', ['11111 yes review']],
  ['a column of groups that are ages', 'Code,Age Group,PA\n11111,Under 21,N', ['11111 yes review']],
  [
    'a category that says more',
    'Code,Program,PA\n11111,Medicaid,N\n22222,Outpatient only,N\n33333,Imaging,N',
    ['11111 no mcd', '22222 yes review', '33333 no'],
  ],
  [
    'a condition in a description',
    'Code,Description,PA\n11111,A when cosmetic,NC\n22222,B (Medicare only),N\n33333,C - PA required after 12 visits,N\n44444,D with graft when performed,N',
    ['11111 yes review', '22222 yes review', '33333 yes review', '44444 no'],
  ],
  [
    'a footnote on a description',
    'Code,Description,PA\n11111,MRI*,N\n22222,CT,N\n* Required for adults,,',
    ['11111 yes review', '22222 no'],
  ],
  ['a footnote on a heading', 'Code,PA Required*\n11111,N\n* Required for adults,', ['11111 yes review']],
  [
    'a note under the list',
    'Code,PA\n11111,N\nAll services need authorization out of network,',
    ['11111 yes review'],
  ],
  ['a title for some ages', 'For members under 21 only\nCode,PA\n11111,N', ['11111 yes review']],
  [
    'one code of a cell that is removed',
    'Code,Status,Effective Date\n"11111, 22222",Active,\n22222,Removed,1/1/2024',
    ['11111 yes', '22222 yes to 2023-12-31'],
  ],
  [
    'one code of a range that is removed',
    'Code,PA,Status,Effective Date\n11111-11119,N,,\n11115,N,Removed,1/1/2024',
    ['11111-11119 no', '11115 yes from 2024-01-01 review'],
  ],
  ['a code that is revised', 'Code,Status,Effective Date\n11111,Revised,1/1/2030', ['11111 yes']],
  ['a column of names under Procedure', 'Procedure,CPT Code,PA Required\nKnee MRI,73721,N', ['73721 no']],
  [
    'a range through several letters, and one of places',
    'Code,POS\nE1399-G0010,21-23',
    ['E1399-E9999,F0000-F9999,G0000-G0010 yes place=21,22,23'],
  ],
])('%s', async (_name, list, rows) => expect(await rowsOf(list)).toEqual(rows));

test.each([
  ['Code\n27447-50', /:2: code: "27447-50" could be the range 27447-27450, or 27447 with the modifier 50/],
  ['Code\n0191', /:2: .*add a column "Code type" that says REV/],
  ['Code,Description\n9921,A', /:2: code: "9921" is not/],
  ['Code,Effective Date\n11111,soon', /:2: effective_from "soon" is not a date/],
  ['Svc,What\n11111,A', /columns:\n {8}"The heading": code/],
])('%j is refused', (list, message) => expect(load('list.csv', list)).rejects.toThrow(message));

test('a heading may name a state with its line of business', async () => {
  const settings = `${PLANS.replace('line_of_business: medicaid', '$&, state: OH')}  ky: {name: Bluegrass, line_of_business: medicaid, state: KY}`;
  expect(await rowsOf('Code,Ohio Medicaid,Medicaid KY\n11111,Y,N', settings)).toEqual([
    '11111 yes mcd',
    '11111 no ky',
  ]);
});

test('a row for no plan, and a code in a section’s title, are warned of', async () => {
  expect(
    (
      await load(
        'list.csv',
        'Service,Code,State\nShoulder 22222,,\nKnee,11111,KY',
        'name: P\npayer_id: P\nplans: {a: {name: A, state: OH}}',
      )
    ).warnings,
  ).toEqual([
    '"Shoulder 22222" is taken for the title of a section, so the code in it is not listed',
    'a row is for no plan in payer.yaml, by line of business or state',
    'the file holds no policy',
    'there is no policy, so every request goes to a reviewer',
  ]);
});

test('codes in a cell are read alike whatever stands between them', () => {
  const code = fc.stringMatching(/^([1-9]\d{4}|[A-V]\d{4}|\d{4}T)$/);
  const between = fc.constantFrom(',', ', ', '; ', ' ', '\n', '/', ' / ', ' and ', ', and ', ',\u00a0');
  const property = fc.property(fc.array(fc.tuple(code, between), { minLength: 1 }), (parts) => {
    const cell = parts.map(([each, gap], index) => (index ? gap : '') + each).join('');
    expect(readCodes('hcpcs', cell).map(({ range }) => range.from)).toEqual(parts.map(([each]) => each));
  });
  fc.assert(property, { seed: 20 });
});

describe('a workbook', () => {
  const HEAD = ['Code', 'PA Required', 'Effective Date'];

  test('has numbers, dates and several sheets, and a sheet of unknown meaning waives nothing', async () => {
    const sheets = {
      Cover: [['About this list']],
      'Medicaid PA list': [
        ['A title'],
        [],
        HEAD,
        [11111, 'N', new Date('2026-02-01')],
        ['22222\n33333', 'Y'],
      ],
      Duals: [HEAD, [44444, 'N']],
    };
    const first = await load('list.xlsx', workbook(sheets));
    expect(first).toEqual({
      rows: ['11111 no mcd from 2026-02-01', '22222,33333 yes mcd', '44444 yes review'],
      warnings: [expect.stringContaining('sheets:\n        "Duals": review')],
    });
    const mapped = (meaning) =>
      load('list.xlsx', workbook(sheets), `${PLANS}code_lists: {list.xlsx: {sheets: {Duals: ${meaning}}}}`);
    expect([
      (await mapped('ma')).rows[2],
      (await mapped('all')).rows[2],
      (await mapped('ignore')).rows[2],
    ]).toEqual(['44444 no ma', '44444 no', undefined]);
  });

  test('may have a header of two rows, and an empty mark that was merged is not taken for a yes', async () => {
    const List = [
      ['Code', 'PA Required', ''],
      ['', 'Medicaid', 'Medicare'],
      [11111, 'Y', 'N'],
    ];
    expect((await load('list.xlsx', workbook({ List }))).rows).toEqual(['11111 yes mcd', '11111 no ma']);
    expect((await load('list.xlsx', workbook({ List: [HEAD, [11111, 'N'], [22222]] }))).rows).toEqual([
      '11111 no',
      '22222 yes review',
    ]);
  });

  test.each([
    [
      'a bad code, by its sheet and row',
      () => workbook({ List: [['Title'], [], HEAD, ['1111Q1']] }),
      /list.xlsx:4: sheet "List": code:/,
    ],
    [
      'a sheet of codes without a header',
      () => workbook({ List: [[11111, 'MRI']] }),
      /sheet "List": .*no header/,
    ],
    ['a file that is none', () => Buffer.from('Code\n11111'), /cannot be read as a workbook/],
    [
      'one that unzips too far',
      () => workbook({ List: ' '.repeat(51 * 2 ** 20) }),
      /unzips to more than 50 MB/,
    ],
    [
      'a far cell',
      () => workbook({ List: '<row r="1000000"><c r="XFD1000000"><v>1</v></c></row>' }),
      /spans more than 5000000 cells/,
    ],
  ])('is refused for %s', (_name, make, message) =>
    expect(load('list.xlsx', make())).rejects.toThrow(message),
  );
});

test('a row that is not understood waits for a reviewer, who is shown it, and a written policy stays in charge', async () => {
  const planFolder = scratch({
    'payer.yaml': PLANS,
    'policies/list.csv': 'Code,Medicaid,Medicare,Notes\n11111,N,N,Needed from the age of 21\n22222,Y,N,',
    'policies/own.yaml': `${policy(22222)}\n---\nname: Others\nservices: unlisted\nauthorization: not required`,
  });
  const payer = await startPayer({ planFolder, now: clockAt().now });
  const [medicare, medicaid] = [await enroll(payer), await enroll(payer, 'mcd')];
  const noted = await ask(payer, medicare, line(11111));
  expect([
    noted.code,
    (await advised(payer, medicare, 11111))['pa-needed'],
    (await stored(payer, noted)).items[0].basis.criteria[0].name,
  ]).toEqual(['A4', 'conditional', 'Notes: Needed from the age of 21']);
  expect([
    (await ask(payer, medicaid, line(22222))).code,
    (await ask(payer, medicare, line(22222))).code,
  ]).toEqual(['A1', 'NA']);
});
