// The policies that a new plan wrote for release 0.1.0, and that decided wrongly or could not be written.
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { reviewPolicies } from '../../src/plan-folder/review-policies.js';
import { clockAt, send } from '../support/decisions.js';
import { scratch } from '../support/files.js';
import { startPayer } from '../support/payer.js';
import { hasShared, SHARED } from '../support/shared.js';

const FOLDER = `${SHARED}/faults/plans`;
const text = (path) => readFileSync(`${FOLDER}/${path}`, 'utf8');

/** @param written a policy, or the number of one in the folder */
function folderWith(written) {
  const name = readdirSync(`${FOLDER}/policies`).find((each) => each.startsWith(written));
  return scratch({
    'payer.yaml': text('plan/payer.yaml'),
    'members.csv': text('plan/members.csv'),
    'policies/a.yaml': name ? text(`policies/${name}`) : written,
  });
}

async function codesFor(planFolder, names) {
  const payer = await startPayer({ planFolder, now: clockAt('2026-12-21T18:00:00Z').now });
  const codes = [];
  for (const name of names) codes.push((await send(payer, JSON.parse(text(`requests/${name}.json`)))).code);
  return codes;
}

describe.skipIf(!hasShared)('a new plan’s policies', () => {
  test.each([
    ['01', { 'icd-7th-sequela': 'A4' }],
    ['02', { 'icd-wildcard': 'A1' }],
    ['04', { 'icd-m1a': 'A1', 'icd-c4a': 'A1' }],
    ['05', { 'icd-wildcard-none-of': 'A4' }],
    ['09', { 'fhirpath-typo': 'A4' }],
    [
      'name: R\nservices: {revenue: 0191}\nauthorization: required\napprove: {days: 7}',
      { 'revenue-only': 'A1' },
    ],
    [
      'name: C\nservices: {hcpcs: E0601}\nauthorization: required\ncriteria: {observation: {loinc: 69990-0, at_least: 15}}\napprove: {days: 90}',
      { 'observation-in-error': 'A4' },
    ],
  ])('%j decides %j', async (written, expected) => {
    expect(await codesFor(folderWith(written), Object.keys(expected))).toEqual(Object.values(expected));
  });

  test('a red flag needs no form, under a hand-written one too', async () => {
    const codes = [];
    for (const name of ['red-flag-no-form', 'two-of-three', 'one-of-three'])
      codes.push(...(await codesFor(`${FOLDER}/folders/six-policies`, [`six-mri-${name}`])));
    expect(codes).toEqual(['A1', 'A1', 'A4']);
  });

  test('the second of two indications applies once each says when it does', async () => {
    const chosen = text('policies/06-same-code-two-indications.yaml').replaceAll(
      'criteria:',
      'applies_when:',
    );
    expect([
      await codesFor(folderWith(chosen), ['second-indication']),
      reviewPolicies(await readPlan(folderWith(chosen))),
    ]).toEqual([['A1'], []]);
  });

  test.each([
    ['06', /"Botulinum toxin for overactive bladder" can never apply to J0585.*applies_when/],
    ['07', /the exclusion of 15775 is hidden for medicaid-oh/],
    ['09', /no element named "modifer"/],
  ])('%s is warned of', async (number, warning) => {
    const plan = await readPlan(folderWith(number));
    expect([...plan.notes, ...reviewPolicies(plan)].map(({ cause }) => cause)).toEqual([
      expect.stringMatching(warning),
    ]);
  });

  test('all that could not be said can be, once the two questions that it tests are listed', async () => {
    const written = text('folders/cannot-be-said.yaml')
      .replace('name: lookback', '$&\nquestions: [{id: test-date, text: Tested on, type: date}]')
      .replace('name: strictly greater', '$&\nquestions: [{id: hct, text: Hematocrit, type: number}]');
    const { policies, notes } = await readPlan(folderWith(written));
    expect([policies.policies.length, notes]).toEqual([18, []]);
  });
});
