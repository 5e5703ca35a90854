import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { reasons, refusal, rosterOf } from '../support/enrollment.js';
import { scratch } from '../support/files.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { corpusFile, hasShared, SHARED } from '../support/shared.js';

const FOLDER = `${SHARED}/faults/plans`;
const NAMES = hasShared ? readdirSync(`${FOLDER}/rosters`) : [];
const fileOf = (number) => readFileSync(`${FOLDER}/rosters/${NAMES.find((name) => name.startsWith(number))}`);

const HMO = 'ma-hmo 2025-01-01..';
const MEDICAID = 'medicaid-oh 2025-01-01..';

/** The files to import after the base, the coverage that members then have, and what the last file is told. */
const ROSTERS = [
  ['01', { R01: [`${HMO}2026-10-31`] }],
  ['02', { R10: [`${MEDICAID}2025-09-30`, 'medicaid-oh 2026-01-01..'] }],
  ['03', { R04: [] }],
  ['04', { R04: ['ma-hmo 2027-01-01..2027-01-01'] }],
  ['05', { R07: [`${HMO}2025-05-31`, 'ma-hmo 2025-06-01..'] }],
  ['06', { R05: undefined, R05N: [HMO] }],
  ['06 07', { R05: undefined, R05N: [`${HMO}2026-10-31`] }],
  ['08', { D01: ['ma-dsnp 2025-01-01..', MEDICAID] }],
  ['09', { D02: ['ma-dsnp 2025-01-01..', 'medicaid-oh 2026-03-01..'] }],
  ['10', { R06: ['ma-dsnp 2025-01-01..', MEDICAID] }],
  ['11', { R08: [HMO], X99: undefined }, [/ends. Give its last day in coverage_end/, /No stored member/]],
  ['12', { S01: [`${HMO}2026-05-14`] }],
  ['13', { R09: [`${HMO}2026-02-28`, 'ma-dsnp 2026-03-01..2026-05-31', 'ma-hmo 2026-06-01..'] }],
  ['14', { R11: ['medicaid-oh 2026-11-21..'] }],
  ['15', { R02: [`${HMO}2026-06-30`] }],
  ['16', { R12: [`${HMO}2026-10-31`] }],
  [
    '17',
    { P01: ['ma-hmo 2026-01-01..'], P02: ['ma-hmo 2026-01-01..'], P03: ['ma-hmo 2026-01-01..2078-12-31'] },
  ],
  ['18', { Q01: undefined }, [/"H9999-001" is not a plan.*plan_codes/, /"MA HMO" is not a plan/]],
  ['19', { E01: ['medicaid-oh 2027-01-01..'] }],
  ['20', {}],
  ['01 21', { R01: [`${HMO}2026-10-31`] }],
  ['22', { N01: ['ma-hmo 2026-01-01..'] }],
  ['23', { T01: [`${HMO}2026-06-30`] }],
  ['24', { U01: [HMO], U02: [HMO] }, [/coverage_end is before coverage_start/]],
  ['25', { R03: [`${HMO}2025-12-31`, 'ma-hmo 2026-01-01..2026-10-31'] }],
  [
    '26',
    { D03: [HMO, 'medicaid-oh 2026-03-01..'], D04: [MEDICAID, 'ma-hmo 2026-03-01..'], D05: [HMO, MEDICAID] },
  ],
  [
    '27',
    { V01: ['ma-hmo 2026-03-01..2026-12-01'], V02: ['ma-hmo 2026-07-01..'], V03: undefined },
    [/"21\/1\/1952" is not a date in month/],
  ],
];

/** These could mean two things. The others get no note about a line. */
const NOTES = { '02': /a later one stays/, '04': /ends on its first day/, '05': /taken as a renewal/ };

describe.skipIf(!hasShared)('the rosters that plans send', () => {
  const payer = sharedPayer({ planFolder: `${FOLDER}/plan` });
  const roster = rosterOf(payer);

  test('are all listed here', () => {
    expect(ROSTERS.map(([files]) => files.slice(-2))).toEqual(NAMES.slice(1).map((name) => name.slice(0, 2)));
  });

  test.for(ROSTERS)(
    '%s gives its right result, or names the cause',
    async ([files, members, causes = []]) => {
      await payer.sql('truncate members, coverages, member_cards, member_merges');
      for (const number of ['00', ...files.split(' ').slice(0, -1)]) await roster.post(fileOf(number));
      const result = (await roster.post(fileOf(files.slice(-2)))).body;
      expect(reasons(result)).toEqual(causes.map((cause) => expect.stringMatching(cause)));
      expect(result.notes.filter((note) => note.startsWith('Line'))).toEqual(
        NOTES[files] ? [expect.stringMatching(NOTES[files])] : [],
      );
      expect(result.created + result.updated + result.unchanged + causes.length).toBeGreaterThan(0);
      for (const [id, periods] of Object.entries(members))
        expect(await roster.periods(id), id).toEqual(periods);
    },
  );
});

const CORPUS_PLAN = `name: Corpus Health
payer_id: DEMO
plans:
  group: {name: Group, line_of_business: commercial}
  state: {name: State, line_of_business: medicaid}
enrollment:
  plan_codes: {GOLD PPO: group, HMO: group, PPO: group, '064703': state, 1234567890*: state}
  sources:
    widget: {sender: WIDGETCORP, member_id: REF*0F}
`;

test.skipIf(!hasShared)('each public 834 is read, or refused for a fault that it has', async () => {
  const payer = await startPayer({ planFolder: scratch({ 'payer.yaml': CORPUS_PLAN }) });
  const roster = rosterOf(payer);
  await roster.csv('M000010,Patricia,Jones,1968-09-24,group,2021-01-01,');
  const results = {};
  for (const name of readdirSync(corpusFile('x12')).filter((each) => each.endsWith('.edi'))) {
    const result = await roster.edi(readFileSync(corpusFile(`x12/${name}`)));
    results[name] = refusal(result) ?? [result.created, result.updated, ...reasons(result)].join(' ');
  }
  expect(results).toEqual({
    '278-request.edi': expect.stringContaining('not of 834s'),
    '278-response.edi': expect.stringContaining('not of 834s'),
    '834-add-and-terminate.edi': '1 0',
    '834-add-family.edi': expect.stringMatching(
      /^1 0( Segment \d+: The member has no HD segment, which would name the plan.){2}$/,
    ),
    '834-add.edi': '1 0',
    '834-audit.edi': '1 0',
    '834-medicaid-change.edi': '1 0',
    '834-several-lines.edi': expect.stringMatching(/SE01 counts \d+ segments, and there are/),
    '834-terminate.edi': '0 1 No stored member has this id, so there is nothing to end or change.',
  });
  expect(await roster.periods('M000010')).toEqual(['group 2021-01-01..2026-03-31']);
  expect(await roster.member('REFOF')).toMatchObject({
    lastName: 'SUBSCRIBER LAST 1',
    birthDate: '1983-07-19',
    coverages: [{ plan: 'state', start: '2012-09-01', end: '2013-03-31' }],
    contact: {
      phone: '5554718931',
      language: 'en',
      address: { city: 'GRANTS PASS' },
      mailingAddress: { city: 'SALEM' },
    },
  });
});
