import { describe, expect, test } from 'vitest';
import { attach, currentCodes } from '../support/cdex.js';
import { OTHER_NPI } from '../support/clients.js';
import { payerWithSignIn, visitor } from '../support/console.js';
import {
  ask,
  citing,
  day,
  enroll,
  hoursToDecide,
  line,
  PLANS,
  policy,
  send,
  sharedPlan,
  startPlan,
  stating,
  stored,
} from '../support/decisions.js';
import { act, decide, update } from '../support/lifecycle.js';
import { note } from '../support/pas.js';

const POLICIES = [policy(10001)];
const payer = sharedPlan(POLICIES, PLANS, payerWithSignIn);
const FIRST = [{ sequence: 1 }];

async function denied(server = payer, items = line(27447)) {
  const member = await enroll(server);
  const answer = await ask(server, member, items);
  await decide(server, answer.reference, 'denied', {
    reason: 'No therapy was tried.',
    sequence: answer.codes.length,
  });
  return { ...answer, member };
}

const hear = (server, { reference }, outcome, more = {}) =>
  act(server, reference, 'appeal', { items: [{ sequence: 1, outcome }], ...more });

describe('an appeal', () => {
  test('runs from the day it was received, waits in the queue, and closes when it is heard', async () => {
    const own = await startPlan(POLICIES);
    const denial = await denied(own);
    const open = (receivedAt) => act(own, denial.reference, 'appeal-request', { items: FIRST, receivedAt });
    own.clock.offsetMs += 40 * 86_400_000;
    expect([(await open(day(-1))).status, (await open(day(41))).status]).toEqual([400, 400]);
    expect((await open(day(5))).body).toMatchObject({
      status: 'pended',
      overdue: true,
      dueAt: `${day(35)}T05:00:00.000Z`,
      items: [{ outcome: 'denied', openAppeal: { receivedAt: `${day(5)}T05:00:00.000Z`, expedited: false } }],
    });
    expect((await open()).status).toBe(409);
    expect((await own.get('/console?view=overdue')).text).toContain('Under appeal');
    expect(await currentCodes(own, denial.reference)).toEqual(['A4']);
    const { body } = await hear(own, denial, 'upheld', { reviewer: 'Someone else' });
    expect(body).toMatchObject({
      status: 'denied',
      overdue: false,
      items: [{ appeals: [{ outcome: 'upheld', dueAt: `${day(35)}T05:00:00.000Z` }] }],
    });
    expect((await own.get(`/console/cases/${denial.reference}`)).text).toMatch(
      /Denial upheld.*independent review entity/,
    );
  });

  test('can be withdrawn, and is then no appeal', async () => {
    const denial = await denied();
    expect((await hear(payer, denial, 'withdrawn')).status).toBe(400);
    await act(payer, denial.reference, 'appeal-request', { items: FIRST });
    const { body } = await hear(payer, denial, 'withdrawn');
    expect([body.status, body.items[0].appeals]).toEqual(['denied', undefined]);
  });

  test.each([
    [
      'cites its number',
      '1',
      72,
      ({ member, reference }, certification) =>
        ask(payer, member, line(27447, { extension: citing(`${reference}-1`) }), { certification }),
    ],
    [
      'carries its Claim',
      '2',
      720,
      ({ member, bundle }, certification) =>
        send(payer, stating(update(bundle, { member, items: [line(27447)] }), { certification })),
    ],
    [
      'names only the service',
      'N',
      720,
      ({ member }, certification) => ask(payer, member, line(27447), { certification }),
    ],
  ])('arrives through PAS when it %s', async (_how, certification, hours, appeal) => {
    const denial = await denied();
    expect(await appeal(denial, certification)).toMatchObject({
      reference: denial.reference,
      code: 'A4',
      note: expect.stringContaining('An appeal was received'),
    });
    expect(hoursToDecide((await stored(payer, denial)).items[0].openAppeal)).toBe(hours);
    expect(
      (await attach(payer, denial.reference, [note('11506-3')], { member: denial.member.id })).status,
    ).toBe(200);
    await hear(payer, denial, 'overturned');
    expect(await currentCodes(payer, denial.reference)).toEqual(['A1']);
    expect((await visitor(payer, 'reviewer').get(`/cases/${denial.reference}`)).text).toMatch(
      /Denial overturned.*Appeal received/,
    );
  });

  test('through PAS finds its item under another number, and leaves the others alone', async () => {
    const denial = await denied(payer, [line(10001), line(27447)]);
    expect((await ask(payer, denial.member, line(27447), { certification: '2' })).codes).toEqual([
      'A1',
      'A4',
    ]);
  });

  test("through PAS cannot reach another provider's denial, and no rule decides it", async () => {
    const denial = await denied();
    const theirs = await ask(payer, denial.member, line(27447, { extension: citing(denial.reference) }), {
      certification: '2',
      npi: OTHER_NPI,
    });
    expect([theirs.reference === denial.reference, (await stored(payer, denial)).status]).toEqual([
      false,
      'denied',
    ]);
    const unmatched = await ask(payer, await enroll(payer), line(10001), { certification: '1' });
    expect([unmatched.code, unmatched.note, hoursToDecide(await stored(payer, unmatched))]).toEqual([
      'A4',
      expect.stringContaining('matches no decision'),
      72,
    ]);
  });

  test('that was heard by the person who denied is recorded by the admin API, and flagged', async () => {
    const flag = async (reviewer) =>
      (await hear(payer, await denied(), 'upheld', { reviewer })).body.items[0].appeals[0].sameReviewer;
    expect([await flag('TEST REVIEWER'), await flag('Another reviewer')]).toEqual([true, undefined]);
  });

  test('cannot be upheld in the console by the person who denied, even in part', async () => {
    const [director, { reference }] = [
      visitor(payer, 'medical-director'),
      await ask(payer, await enroll(payer), line(27447, { quantity: 4 })),
    ];
    const post = async (verb, version, fields) =>
      (await director.post(`/cases/${reference}/${verb}`, { sequence: 1, version, ...fields })).status;
    await post('decision', 1, { outcome: 'denied', ground: 'not-necessary', reason: 'No.' });
    expect([
      await post('appeal-request', 2, { expedited: 'yes' }),
      await post('appeal', 3, { outcome: 'upheld' }),
      await post('appeal', 3, { outcome: 'overturned', quantity: 2 }),
      await post('appeal', 3, { outcome: 'overturned' }),
    ]).toEqual([200, 403, 403, 200]);
  });
});

describe('a correction', () => {
  test('reopens a decision for a new one, on a new clock, and needs a reason', async () => {
    const denial = await denied();
    expect((await act(payer, denial.reference, 'reopen', { items: FIRST })).status).toBe(400);
    const { body } = await act(payer, denial.reference, 'reopen', {
      items: FIRST,
      reason: 'A private note.',
    });
    expect(body).toMatchObject({
      status: 'pended',
      clock: { startedAt: body.changedAt },
      items: [{ corrections: [{ kind: 'reopened', before: { outcome: 'denied' } }] }],
    });
    expect((await payer.get(`/fhir/Bundle/${denial.reference}`)).text).not.toContain('A private note.');
    expect((await act(payer, denial.reference, 'reopen', { items: FIRST, reason: 'Again.' })).status).toBe(
      409,
    );
    expect((await decide(payer, denial.reference)).body.status).toBe('approved');
  });

  test("changes an approval's dates within coverage, and the history follows", async () => {
    const member = await enroll(payer, `ma,2020-01-01,${day(100)}`);
    const { reference } = await ask(payer, member, line(10001, { to: 10 }));
    const move = async (period) =>
      (
        await act(payer, reference, 'dates', {
          reason: 'Surgery was moved.',
          items: [{ sequence: 1, period }],
        })
      ).body;
    expect((await move({ start: day(60), end: day(200) })).items[0]).toMatchObject({
      outcome: 'approved',
      grant: { start: day(60), end: day(100) },
    });
    expect((await move({ start: day(101), end: day(110) })).issue[0].diagnostics).toContain('no coverage');
    expect([
      (await ask(payer, member, line(10001))).code,
      (await ask(payer, member, line(10001, { from: 90 }))).code,
    ]).toEqual(['A1', 'A4']);
  });

  test('is made in the console, where taking days away needs a medical director', async () => {
    const [nurse, { reference }] = [
      visitor(payer, 'reviewer'),
      await ask(payer, await enroll(payer), line(10001, { to: 10 })),
    ];
    const post = (verb, version, fields) =>
      nurse.post(`/cases/${reference}/${verb}`, { sequence: 1, version, reason: 'A reason.', ...fields });
    expect((await post('dates', 1, { start: day(0), end: day(5) })).status).toBe(403);
    expect((await post('dates', 1, { start: day(0), end: day(20) })).text).toContain(
      'Dates changed by Test reviewer',
    );
    expect((await post('void', 2, { reason: '' })).status).toBe(400);
    await post('void', 2);
    expect(await currentCodes(payer, reference)).toEqual(['C']);
    await post('reopen', 3);
    expect(await currentCodes(payer, reference)).toEqual(['A4']);
  });

  test('is no appeal in the yearly figures, and a voided duplicate is no request', async () => {
    const own = await startPlan(POLICIES);
    const figures = async () => ({
      ...(await own.get('/admin/reports/cms?year=2027')).body,
      madeAt: undefined,
    });
    const denial = await denied(own);
    const before = await figures();
    await act(own, denial.reference, 'reopen', { items: FIRST, reason: 'Peer to peer.' });
    await decide(own, denial.reference);
    expect(await figures()).toEqual(before);
    const approved = await ask(own, denial.member, line(10001));
    expect(await figures()).not.toEqual(before);
    await act(own, approved.reference, 'void', { items: FIRST, reason: 'Sent twice.' });
    expect(JSON.stringify(await figures())).toBe(
      JSON.stringify(before).replace('"withdrawn":0', '"withdrawn":1'),
    );
  });
});
