// What updates, cancellations, corrections and a second import must not be able to do to a decision.
import { describe, expect, test } from 'vitest';
import { SYSTEM, x12 } from '../../src/fhir/systems.js';
import { OTHER_NPI } from '../support/clients.js';
import { payerWithSignIn, visitor } from '../support/console.js';
import { coverage, informationIn, listOf, service, sign } from '../support/crd.js';
import {
  ask,
  citing,
  day,
  enroll,
  importCsv,
  line,
  PLANS,
  policy,
  send,
  sharedPlan,
  startPlan,
  stored,
} from '../support/decisions.js';
import { act, CANCEL_ALL, decide, inquire, inquiry, matchesIn, update } from '../support/lifecycle.js';
import { CLINIC_NPI, concept, cpt, hcpcs, refOf, resourceOf } from '../support/pas.js';

const YEARLY = 'repeatable: yes\napprove: {days: 30}\nlimit: {quantity: 30, per: calendar-year}';
const POLICIES = [
  policy(10001, 'criteria: {diagnosis: M17}\napprove: {days: 30}'),
  policy(10002, YEARLY),
  policy(
    10003,
    'repeatable: yes\napprove: {days: 1, quantity: 4, unit: hours}\nlimit: {quantity: 32, unit: 15 minutes, per: calendar-year}',
  ),
  policy(10004, 'repeatable: yes\napprove: {days: 90}\nlimit: {quantity: 5, per: 30 days}'),
  policy(
    10005,
    'approve: {days: 60, quantity: 20, unit: visits}\nlimit: {quantity: 10, days: 30, per: request}',
  ),
  policy('20000-20999', YEARLY),
  policy(20500, YEARLY.replace('30, per', '100, per')),
  'name: Drug\nservices: {hcpcs: J1234, ndc: 0002-1433-80}\nauthorization: required\nrepeatable: yes',
  'name: Nursing\nservices: {service_type: AG}\nauthorization: required\napprove: {days: 7, quantity: 7, unit: days}',
];
const payer = sharedPlan(POLICIES, PLANS, payerWithSignIn);
const KNEE = { diagnoses: ['M17.11'] };
const FIRST = [{ sequence: 1 }];
const change = (server, member, { bundle }, items, more) =>
  send(server, update(bundle, { member, items: [items].flat(), ...more }));

describe('an update', () => {
  test('that adds an item meets the refusals and approvals of its own request', async () => {
    const [member, other] = [await enroll(payer), await enroll(payer)];
    const items = [line(10002), line(10001)];
    const first = await ask(payer, member, items);
    await decide(payer, first.reference, 'denied', { sequence: 2, reason: 'No.' });
    expect(
      (
        await change(payer, member, first, [...items, line(10001, { from: 40 })], {
          diagnoses: ['M54.50', 'M17.11'],
        })
      ).codes,
    ).toEqual(['A1', 'A3', 'A4']);
    const once = await ask(payer, other, line(10001), KNEE);
    expect((await change(payer, other, once, [line(10001), line(10001)], KNEE)).codes).toEqual(['A1', 'A4']);
  });

  test('that is sent again does not shake off a hold, and the approval that it would move keeps its units', async () => {
    const own = await startPlan(POLICIES);
    const member = await enroll(own);
    const first = await ask(own, member, line(10002, { quantity: 30 }));
    own.clock.offsetMs += 100 * 86_400_000;
    for (const from of ['2028-01-10', '2028-01-11'])
      expect((await change(own, member, first, line(10002, { from, quantity: 30 }))).code).toBe('A4');
    expect((await ask(own, member, line(10002, { from: 110, quantity: 30 }))).code).toBe('A4');
    const other = await ask(own, member, line(20500, { from: 100 }));
    for (const quantity of [2, 3])
      expect(
        (await change(own, member, other, [line(20500, { from: 100 }), line(20500, { from: 10, quantity })]))
          .codes,
      ).toEqual(['A1', 'A4']);
  });

  test('that drops the end of an approval over the new year leaves its units counted in both years', async () => {
    const member = await enroll(payer, 'mcd');
    const first = await ask(
      payer,
      member,
      line(10002, { from: '2027-12-25', to: '2028-01-10', quantity: 30 }),
    );
    await change(payer, member, first, line(10002, { from: '2027-12-25', quantity: 31 }));
    expect((await ask(payer, member, line(10002, { from: '2028-02-01', quantity: 5 }))).code).toBe('A4');
  });

  test('counts the approval that one of its items keeps against the others', async () => {
    const member = await enroll(payer, 'mcd');
    const first = await ask(payer, member, [line(10002, { quantity: 5 }), line(10002, { quantity: 20 })]);
    const moved = line(10002, { from: '2028-02-01', quantity: 31 });
    expect((await change(payer, member, first, [line(10002, { quantity: 11 }), moved])).codes).toEqual([
      'A4',
      'A4',
    ]);
    expect((await change(payer, member, first, [line(10002, { quantity: 10 }), moved])).codes).toEqual([
      'A1',
      'A4',
    ]);
  });

  test('never makes a rule take back what was approved', async () => {
    const member = await enroll(payer);
    const first = await ask(payer, member, line(10002, { quantity: 20, to: 9 }));
    await decide(
      payer,
      (await ask(payer, member, line(10002, { from: 40, to: 99, quantity: 25 }))).reference,
    );
    const more = await change(payer, member, first, line(10002, { from: -1, quantity: 21, to: 9 }));
    expect([more.code, resourceOf(more.body, 'ClaimResponse').preAuthPeriod]).toEqual([
      'A4',
      { start: day(0), end: day(9) },
    ]);
    expect(
      (await decide(payer, first.reference, 'denied', { reason: 'No.' })).body.items[0].grant.quantity,
    ).toBe(20);
  });

  test('that cancels a reduced item leaves the reduction in the history', async () => {
    const member = await enroll(payer);
    const first = await ask(payer, member, line(10001, { quantity: 12 }));
    await decide(payer, first.reference, 'approved', { quantity: 2 });
    await change(payer, member, first, line(10001, { quantity: 11 }));
    await change(payer, member, first, line(10001), { claim: CANCEL_ALL });
    expect((await ask(payer, member, line(10001, { quantity: 12 }), KNEE)).note).toContain(
      'refused recently',
    );
  });
});

describe('quantities', () => {
  test("that the policy gave count in the policy's unit", async () => {
    const member = await enroll(payer);
    const codes = [];
    for (const from of [0, 1, 2]) codes.push((await ask(payer, member, line(10003, { from }))).code);
    expect(codes).toEqual(['A1', 'A1', 'A4']);
  });

  test('under a narrower policy do not count toward a wider one', async () => {
    const member = await enroll(payer);
    await ask(payer, member, line(20500, { quantity: 25 }));
    expect((await ask(payer, member, line(20100, { quantity: 20 }))).code).toBe('A1');
  });

  test("of a rolling limit cannot be used after the limit's days", async () => {
    expect((await ask(payer, await enroll(payer), line(10004, { quantity: 5 }))).period.end).toBe(day(29));
  });

  test('of a stay are the days that a reviewer approves', async () => {
    const { reference } = await ask(payer, await enroll(payer), line(concept(x12(1365), 'AG'), { to: 14 }));
    expect((await decide(payer, reference)).body.items[0].grant).toMatchObject({
      quantity: 15,
      unit: 'days',
    });
    const { body } = await act(payer, reference, 'dates', {
      reason: 'Longer.',
      items: [{ sequence: 1, period: { end: day(19) } }],
    });
    expect(body.items[0].grant.quantity).toBe(20);
  });

  test('are told at order time as a request would get them', async () => {
    const member = await enroll(payer);
    const prefetch = { coverage: listOf([coverage(member, { payor: [{ identifier: { value: 'DEMO' } }] })]) };
    const { body } = await sign(payer, [service(cpt('10005'))], { member, prefetch });
    expect(informationIn({ body })[0]['pa-needed']).toBe('auth-needed');
    expect(JSON.stringify(body)).toMatch(/"value":10,"unit":"visits".*"30 days"/);
  });
});

describe('appeals and corrections', () => {
  test('an appeal through PAS finds each item by its number or its day', async () => {
    const member = await enroll(payer);
    const { reference } = await ask(
      payer,
      member,
      [0, 10, 20].map((from) => line(27447, { from })),
    );
    await act(payer, reference, 'decision', {
      items: [1, 2, 3].map((sequence) => ({ sequence, outcome: 'denied', reason: 'No.' })),
    });
    const appeals = [
      line(27447, { from: 10 }),
      line(27447, { from: 5, extension: citing(`${reference}-3`) }),
    ];
    expect((await ask(payer, member, appeals, { certification: '2' })).codes).toEqual(['A3', 'A4', 'A4']);
  });

  test('an appeal that is won cannot give less', async () => {
    const { reference } = await ask(payer, await enroll(payer), line(27447, { quantity: 18 }));
    await decide(payer, reference, 'approved', { quantity: 6 });
    const overturn = async (quantity) =>
      (await act(payer, reference, 'appeal', { items: [{ sequence: 1, outcome: 'overturned', quantity }] }))
        .status;
    expect([await overturn(3), await overturn(9)]).toEqual([400, 200]);
  });

  test('a reopened approval keeps the dates that staff gave it', async () => {
    const { reference } = await ask(payer, await enroll(payer), line(10001), KNEE);
    const period = { start: day(40), end: day(75) };
    await act(payer, reference, 'dates', { reason: 'Moved.', items: [{ sequence: 1, period }] });
    await act(payer, reference, 'reopen', { reason: 'A second look.', items: FIRST });
    expect((await decide(payer, reference)).body.items[0]).toMatchObject({
      outcome: 'approved',
      grant: period,
    });
  });

  test('a nurse can neither call a covered member ineligible nor shorten an approval', async () => {
    const post = async ({ reference }, verb, version, fields) =>
      (
        await visitor(payer, 'reviewer').post(`/cases/${reference}/${verb}`, {
          sequence: 1,
          version,
          reason: 'A reason.',
          ...fields,
        })
      ).status;
    const [pended, approved] = [
      await ask(payer, await enroll(payer), line(27447, { to: 30 })),
      await ask(payer, await enroll(payer), line(10001), KNEE),
    ];
    expect(await post(pended, 'decision', 1, { outcome: 'denied', ground: 'not-eligible' })).toBe(403);
    await decide(payer, pended.reference, 'approved', { period: { end: day(20) } });
    const oneDay = { start: day(0), end: day(0) };
    expect([await post(pended, 'dates', 2, oneDay), await post(approved, 'dates', 1, oneDay)]).toEqual([
      403, 403,
    ]);
    const leaving = await ask(payer, await enroll(payer, `ma,2020-01-01,${day(9)}`), line(27447, { to: 30 }));
    expect(await post(leaving, 'decision', 1, { outcome: 'approved', reason: '' })).toBe(200);
  });
});

describe('an import', () => {
  const HEADER =
    'request_id,member_id,plan,code,outcome,decided,start,end,quantity,npi,former_payer,provider_name';
  async function imported(
    member,
    code,
    { outcome = 'approved', quantity = '', former = '', name = '', plan = 'ma' } = {},
  ) {
    const row = [
      member.id,
      member.id,
      plan,
      code,
      outcome,
      day(-20),
      day(-20),
      day(40),
      quantity,
      CLINIC_NPI,
      former,
      name,
    ];
    const { body } = await importCsv(payer, 'authorizations', [HEADER, row.join()]);
    const [found] = matchesIn((await inquire(payer, inquiry({ member }))).body);
    return { ...body, reference: found && refOf(found) };
  }
  const joined = () => enroll(payer, `ma,${day(-10)},`);

  test.each([
    ['denied', 'appeal', { items: [{ sequence: 1, outcome: 'overturned' }] }, 'approved'],
    ['denied', 'appeal-request', { items: FIRST }, 'pended'],
    ['approved', 'void', { items: FIRST, reason: 'Twice.' }, 'cancelled'],
  ])(
    'of a changed row that was %s does not undo the %s that came since',
    async (outcome, verb, body, status) => {
      const member = await enroll(payer);
      await act(payer, (await imported(member, 27447, { outcome })).reference, verb, body);
      expect(await stored(payer, await imported(member, 27447, { outcome, name: 'Clinic' }))).toMatchObject({
        status,
        provider: { name: 'Clinic' },
      });
    },
  );

  test('refuses a plan that the member never held, and an exemption whose end it would pass over', async () => {
    expect((await imported(await enroll(payer), 27447, { plan: 'mcd' })).rejected[0].reason).toContain(
      'under this plan',
    );
    for (const heading of ['valid_through', 'Expires', 'Gold card until'])
      expect(
        (await importCsv(payer, 'exemptions', [`npi,code,${heading}`, `${CLINIC_NPI},10001,2026-06-30`]))
          .text,
      ).toContain('too important');
  });

  test("of a former payer's approval is honoured within its quantity in any code system, or else within our limit", async () => {
    const [member, unbounded] = [await joined(), await joined()];
    await imported(member, 'J1234', { quantity: 10, former: 'Old Plan' });
    const ndc = line(concept(SYSTEM.ndc, '00002143380'), { quantity: 10 });
    const first = await ask(payer, member, ndc);
    const more = await change(payer, member, first, { ...ndc, quantity: { value: 11 } });
    expect(
      [first, more, await ask(payer, member, line(hcpcs('J1234'), { quantity: 10 }))].map(({ code }) => code),
    ).toEqual(['A1', 'A4', 'A4']);
    await imported(unbounded, 10002, { former: 'Old Plan' });
    const units = async (quantity) => (await ask(payer, unbounded, line(10002, { quantity }))).code;
    expect([await units(20), await units(20)]).toEqual(['A1', 'A4']);
  });

  test("of a former payer's approval shows another provider neither its quantity nor its end", async () => {
    const member = await joined();
    await imported(member, 'J1234', { quantity: 1730, former: 'Old Plan' });
    const theirs = (quantity) => ask(payer, member, line(hcpcs('J1234'), { quantity }), { npi: OTHER_NPI });
    expect([await theirs(), await theirs(5)]).toMatchObject([
      { code: 'A4' },
      { code: 'A1', quantity: 5, period: { end: day(79) } },
    ]);
  });

  test("of a former payer's denial is not ours to hear on appeal", async () => {
    const member = await joined();
    const { reference } = await imported(member, 27447, { outcome: 'denied', former: 'Old Plan' });
    expect((await ask(payer, member, line(27447), { certification: '2' })).reference).not.toBe(reference);
    expect((await act(payer, reference, 'appeal-request', { items: FIRST })).status).toBe(409);
  });
});
