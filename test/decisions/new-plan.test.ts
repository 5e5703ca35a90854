// The requests that a Medicare Advantage and Medicaid plan sent to release 0.1.0 and got wrong decisions for.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { coverage, listOf, service, sign, verdictsIn } from '../support/crd.js';
import { clockAt, hoursToDecide, importCsv, planClass, send, stored } from '../support/decisions.js';
import { act, decide, update } from '../support/lifecycle.js';
import { hcpcs } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { hasShared, SHARED } from '../support/shared.js';

const FOLDER = `${SHARED}/faults/plans`;
const input = (name) => JSON.parse(readFileSync(`${FOLDER}/requests/${name}.json`, 'utf8'));

async function start(folder = 'plan') {
  const payer = await startPayer({
    planFolder: `${FOLDER}/${folder}`,
    now: clockAt('2026-12-21T18:00:00Z').now,
  });
  const post = (name) => send(payer, input(name));
  const roster = async (name) =>
    (await importCsv(payer, 'members', [readFileSync(`${FOLDER}/rosters/${name}.csv`, 'utf8')])).body;
  const codes = async (...names) => {
    const all = [];
    for (const name of names) all.push((await post(name)).codes.join(' '));
    return all;
  };
  return { payer, post, roster, codes };
}

describe.skipIf(!hasShared)('a new plan', () => {
  test('approves one operation once, and one course of therapy once', async () => {
    const { codes } = await start();
    expect(await codes('duplicate-0', 'duplicate-1', 'duplicate-2', 'duplicate-other-provider')).toEqual([
      'A1',
      'A4',
      'A4',
      'A4',
    ]);
    expect(await codes('split-by-request-0', 'split-by-request-1', 'split-by-request-2')).toEqual([
      'A1',
      'A4',
      'A4',
    ]);
  });

  test('sends a continued stay, a denied service and a moved approval to a person', async () => {
    const { payer, post, codes } = await start();
    expect(await codes('snf-extension-17', 'snf-extension-24', 'snf-four-lines')).toEqual([
      'A4',
      'A4',
      'A1 A4 A4 A4',
    ]);
    await decide(payer, (await post('denied-then-resent-1')).reference, 'denied', {
      reason: 'No conservative care was tried.',
    });
    expect(await post('denied-then-resent-2')).toMatchObject({
      code: 'A4',
      note: expect.stringContaining('refused recently'),
    });
    const expired = await post('expired-moved-1');
    await decide(payer, expired.reference);
    expect(await post('expired-moved-2')).toMatchObject({ code: 'A4', reference: expired.reference });
  });

  test('does not move a request for a day long past, even before anyone has approved it', async () => {
    const { post } = await start();
    await post('expired-moved-1');
    expect(await post('expired-moved-2')).toMatchObject({
      code: 'A4',
      note: expect.stringContaining('may have been used'),
    });
  });

  test('decides a dual member under the coverage that the request names', async () => {
    const { payer, roster, codes } = await start();
    await roster('26-duals');
    const member = {
      id: 'D04',
      subscriberId: 'D04',
      given: 'Ned',
      family: 'Dual',
      birthDate: '1950-06-25',
      gender: 'male',
    };
    const told = async (plan) => {
      const card = coverage(member, {
        class: plan && planClass(plan),
        payor: [{ identifier: { value: 'DEMO' } }],
      });
      return verdictsIn(
        await sign(payer, [service(hcpcs('T1019'))], { member, prefetch: { coverage: listOf([card]) } }),
      )[0];
    };
    expect([await told('medicaid-oh'), await told('ma-hmo'), await told()]).toEqual([
      'covered auth-needed',
      'not-covered',
      'conditional conditional',
    ]);
    const names = ['D03', 'D04', 'D05'].flatMap((id) => [
      `dual-${id}-medicaid-benefit`,
      `dual-${id}-medicare-benefit`,
    ]);
    expect(await codes(...names)).toEqual(Array(6).fill('A1'));
  });

  test("keeps a member's Medicare coverage when the Medicaid file comes", async () => {
    const { payer, roster } = await start();
    await roster('00-base');
    await roster('10-dual-second-feed');
    expect(
      await payer.sql("select plan, end_date from coverages where member_id = 'R06' order by 1"),
    ).toEqual([
      { plan: 'ma-dsnp', end_date: null },
      { plan: 'medicaid-oh', end_date: null },
    ]);
  });

  test('reduces and denies nothing by rule that the law gives to a person', async () => {
    const { post, codes } = await start();
    expect(
      await codes('child-cut-by-rule', 'days-cut-by-rule', 'epsdt-child-excluded', 'snf-update-1'),
    ).toEqual(['A4', 'A4', 'A4', 'A1']);
    const extended = await post('snf-update-2');
    expect([extended.code, JSON.stringify(extended.body)]).toEqual([
      'A4',
      expect.stringContaining('The approval of 7 for 2027-01-10 to 2027-01-16 holds meanwhile.'),
    ]);
  });

  test('gives a Part B drug 72 hours, or 24, and no extension', async () => {
    const { payer, post } = await start();
    const drug = await post('part-b-drug-clock');
    expect(hoursToDecide(await stored(payer, drug))).toBe(72);
    expect((await act(payer, drug.reference, 'extension', { ground: 'enrollee-request' })).status).toBe(409);
    await act(payer, drug.reference, 'expedite');
    expect(hoursToDecide(await stored(payer, drug))).toBeCloseTo(24, 1);
  });

  test("ends a reviewer's approval with coverage, and refuses one outside it", async () => {
    const { payer, post, roster } = await start();
    const { reference } = await post('reviewer-past-coverage');
    const after = await decide(payer, reference, 'approved', {
      period: { start: '2027-03-01', end: '2027-12-31' },
    });
    expect([after.status, after.text]).toEqual([400, expect.stringContaining('no coverage from 2027-03-01')]);
    expect((await decide(payer, reference)).body.items[0].grant).toMatchObject({
      start: '2027-01-20',
      end: '2027-01-31',
    });

    await roster('00-base');
    const [pended, approved] = [await post('pended-then-termed'), await post('approved-then-termed')];
    await roster('01-term');
    expect((await decide(payer, pended.reference)).status).toBe(400);
    expect((await stored(payer, approved)).uncovered).toEqual([{ sequence: 1, from: '2027-01-10' }]);
    expect((await payer.get(`/console/cases/${approved.reference}`)).text).toContain('Not covered.');
    const unchanged = input('approved-then-termed');
    unchanged.entry[0].resource.related = update(approved.bundle).entry[0].resource.related;
    expect(await send(payer, unchanged)).toMatchObject({ code: 'A4', reference: approved.reference });
  });

  test.each([
    ['retro-2024', 'A4', 'more than 30 days ago'],
    ['future-2036', 'A4', 'days ahead'],
    ['deceased', 'A4', 'has died'],
    ['split-by-line', 'A1 A4 A4 A4 A4', 'Quantity is at most 12'],
    ['split-by-code', 'A1 A4 A4 A4', '30 at a time'],
    ['three-operations', 'A1 A4 A4', '1 at a time'],
    ['drug-two-code-systems', 'A1 A4', '24 at a time'],
    ['unit-hours', 'A4', 'is in hours'],
    ['utc-timestamp', 'A1', '"2026-12-20"'],
    ['starts-before-coverage', 'A4', 'coverage begins on 2027-02-01'],
    ['period-crosses-policy-change', 'A4', 'A reviewer will decide'],
    ['contraindication-not-pointed', 'A4', 'No contraindication'],
    ['dx-not-a-code', 'A4', 'Diagnosis is M54.16 or M54.4 or G83.4'],
    ['form-from-2019', 'A4', 'filled in on 2019-01-02'],
    ['renewal-rows', 'A1', '"2027-02-28"'],
  ])('%s gets %s', async (name, codes, said) => {
    const answer = await (await start()).post(name);
    expect([answer.codes.join(' '), JSON.stringify(answer.body)]).toEqual([
      codes,
      expect.stringContaining(said),
    ]);
  });

  test('tells a provider of nested criteria in a way that can be followed', async () => {
    const { note } = await (await start('folders/six-policies')).post('six-cpap-mild-alone');
    expect(note).toMatch(/One of \(.*All of \(.*\)\)/);
    expect(note).not.toMatch(/\b[A-Z]\d{3,}\b/);
  });
});
