import { describe, expect, test } from 'vitest';
import { SYSTEM, x12 } from '../../src/fhir/systems.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import {
  callHook,
  coverage,
  hookCall,
  informationIn,
  listOf,
  mockEhr,
  service,
  sign,
  verdictsIn,
} from '../support/crd.js';
import {
  ask,
  day,
  enroll,
  hoursToDecide,
  importCsv,
  line,
  PLANS,
  policy,
  practitioner,
  ROSTER_HEADER,
  sharedPlan,
  startPlan,
  stored,
} from '../support/decisions.js';
import { act, decide } from '../support/lifecycle.js';
import { CLINIC_NPI, concept, cpt, hcpcs, orders, organization } from '../support/pas.js';

const SURGEON_NPI = '1999999976';

const POLICIES = [
  policy(10001),
  policy(10002, 'plans: mcd\napprove: {days: 30}'),
  'name: Not Medicare\nservices: {cpt: 10002}\nplans: ma\ncoverage: excluded\nreason: Not a Medicare benefit.',
  policy(10003, 'criteria: {diagnosis: M17}\napprove: {days: 365, quantity: 12}'),
  `name: Free\nservices: {cpt: 10004}\neffective: {to: ${day(20)}}\nauthorization: not required`,
  policy(10004, `effective: {from: ${day(21)}}\napprove: {days: 90}`),
  policy(10005, `effective: {to: ${day(20)}}\napprove: {days: 90}`),
  policy(10005, `effective: {from: ${day(21)}}\ncriteria: {diagnosis: M17}\napprove: {days: 90}`),
  policy(10006, 'repeatable: yes\ncriteria: {network: in}\napprove: {days: 30}'),
  'name: Excluded\nservices: {cpt: 10007}\ncoverage: excluded\nreason: Cosmetic.',
];
const payer = sharedPlan(POLICIES);

describe('a member with two coverages', () => {
  const dual = () => enroll(payer, ['ma', 'mcd']);
  const decided = async (...given) =>
    (await stored(payer, await ask(payer, await dual(), ...given))).items[0];

  test('is decided under the plan that the request names, by id or by name', async () => {
    expect(await decided(line(10002), { plan: 'MCD' })).toMatchObject({ outcome: 'approved', plan: 'mcd' });
    expect(await decided(line(10002), { plan: 'Lakeside Advantage' })).toMatchObject({
      outcome: 'denied',
      plan: 'ma',
    });
  });

  test('is decided under the first to pay when the request names none and they agree', async () => {
    expect(await decided(line(10001), { plan: 'A GROUP OF THEIR OWN' })).toMatchObject({
      outcome: 'approved',
      plan: 'ma',
    });
  });

  test('goes to a reviewer when they differ, who can choose the plan', async () => {
    const answer = await ask(payer, await dual(), line(10002));
    expect(answer).toMatchObject({ code: 'A4', note: expect.stringContaining('more than one coverage') });
    expect((await stored(payer, answer)).items[0]).toMatchObject({ plan: 'mcd', otherPlans: ['ma'] });
    expect((await decide(payer, answer.reference, 'approved', { plan: 'qhp' })).text).toMatch(
      /one that the member holds.*mcd/,
    );
    expect((await decide(payer, answer.reference, 'approved', { plan: 'ma' })).body.items[0].plan).toBe('ma');
  });

  test('gets the shorter of their clocks', async () => {
    expect(hoursToDecide(await stored(payer, await ask(payer, await dual(), line(hcpcs('J9271')))))).toBe(24);
  });

  test('is not denied under the other when the named one has ended', async () => {
    const member = await enroll(payer, ['ma', `mcd,2020-01-01,${day(-1)}`]);
    expect(await ask(payer, member, line(10002), { plan: 'mcd' })).toMatchObject({
      code: 'A4',
      note: expect.stringContaining('does not hold'),
    });
  });

  test.each([
    ['ma', 'mcd', [null, null]],
    ['mcd', 'ppo', [null, null]],
    ['chip', 'mcd', ['2026-12-31', null]],
  ])('holds %s after a file gives them %s only if one can hold both', async (first, second, ends) => {
    const { id, birthDate } = await enroll(payer, first);
    await importCsv(payer, 'members', [
      ROSTER_HEADER,
      `${id},Test,Member,${birthDate},${second},2027-01-01,`,
    ]);
    const rows = await payer.sql(
      'select end_date::text from coverages where member_id = $1 order by start_date',
      [id],
    );
    expect(rows.map(({ end_date }) => end_date)).toEqual(ends);
  });
});

describe('the whole period is judged', () => {
  test('against the end of coverage, which only a person applies under Medicaid', async () => {
    const leaving = (plan) => enroll(payer, `${plan},2020-01-01,${day(9)}`);
    expect(await ask(payer, await leaving('ma'), line(10001, { to: 20 }))).toMatchObject({
      code: 'A6',
      period: { end: day(9) },
    });
    expect((await ask(payer, await leaving('mcd'), line(10001, { to: 20 }))).code).toBe('A4');
    expect(await ask(payer, await leaving('mcd'), line(10001))).toMatchObject({
      code: 'A1',
      period: { end: day(9) },
    });
  });

  test('against each policy that is in force during it', async () => {
    const code = async (item, diagnosis = 'M54.50') =>
      (await ask(payer, await enroll(payer), item, { diagnoses: [diagnosis] })).code;
    expect([await code(line(10004, { to: 20 })), await code(line(10004, { to: 21 }))]).toEqual(['NA', 'A1']);
    expect([
      await code(line(10005, { to: 20 })),
      await code(line(10005, { to: 21 })),
      await code(line(10005, { to: 21 }), 'M17.11'),
    ]).toEqual(['A1', 'A4', 'A1']);
  });

  test.each([
    [`${day(6)}T03:00:00Z`, day(5)],
    [`${day(5)}T23:30:00-10:00`, day(6)],
    [`${day(6)}T00:00:00Z`, day(6)],
  ])("in the plan's time zone, where %s is on %s", async (from, start) => {
    expect((await ask(payer, await enroll(payer), line(10001, { from, to: from }))).period.start).toBe(start);
  });

  test('and its first day must be from 30 days back to a year ahead, or as the plan says', async () => {
    const own = await startPlan(POLICIES, {
      settings: `${PLANS}service_dates: {days_back: 5, days_ahead: any}`,
    });
    const codes = (server, ...days) =>
      Promise.all(
        days.map(async (from) => (await ask(server, await enroll(server), line(10001, { from }))).code),
      );
    expect(await codes(payer, -31, -30, 366, 367)).toEqual(['A4', 'A1', 'A1', 'A4']);
    expect(await codes(own, -6, -5, 4000)).toEqual(['A4', 'A1', 'A1']);
  });
});

describe("a reviewer's approval", () => {
  const granted = async (member, item, terms) =>
    (await decide(payer, (await ask(payer, member, item)).reference, 'approved', terms)).body.items?.[0];

  test("takes the policy's days and quantity, and ends with coverage", async () => {
    expect((await granted(await enroll(payer), line(10003))).grant).toMatchObject({
      end: day(364),
      quantity: 12,
    });
    const leaving = () => enroll(payer, `ma,${day(2)},${day(40)}`);
    expect(await granted(await leaving(), line(10003, { from: 2 }))).toMatchObject({
      outcome: 'approved',
      grant: { end: day(40) },
    });
    expect(await granted(await leaving(), line(10003, { to: 90 }))).toMatchObject({
      outcome: 'modified',
      grant: { start: day(2), end: day(40) },
      reason: { kind: 'not-eligible' },
    });
  });

  test('goes beyond the roster only when the reviewer has confirmed the coverage', async () => {
    const member = await enroll(payer, `ma,2020-01-01,${day(40)}`);
    const item = await granted(member, line(10003, { to: 90 }), { coverageConfirmed: true });
    expect(item).toMatchObject({ outcome: 'approved', grant: { end: day(90) } });
  });

  test('on appeal can still be used when the days asked for have run out', async () => {
    const own = await startPlan(POLICIES);
    const { reference } = await ask(
      own,
      await enroll(own, `ma,2020-01-01,${day(21)}`),
      line(10003, { from: 1, to: 3 }),
    );
    await decide(own, reference, 'denied', { reason: 'No.' });
    own.clock.offsetMs += 20 * 86_400_000;
    const { body } = await act(own, reference, 'appeal', { items: [{ sequence: 1, outcome: 'overturned' }] });
    expect(body.items[0]).toMatchObject({ outcome: 'approved', grant: { start: day(1), end: day(21) } });
  });
});

const team = (role) => ({
  extension: [{ url: pasExtension('careTeamClaimScope'), valueBoolean: true }],
  sequence: 1,
  provider: { reference: 'Organization/team' },
  role: concept(x12(98), role),
});

test('a criterion asks whether the performing provider is in the network, on every day asked for', async () => {
  const own = await startPlan(POLICIES);
  const member = await enroll(own);
  const result = async (item, options) =>
    (await stored(own, await ask(own, member, item, options))).items[0].basis.criteria[0].result;
  expect(await result(line(10006))).toBe('unknown');
  await importCsv(own, 'network', [
    'npi,plan,effective_to',
    `${CLINIC_NPI},ma,${day(10)}`,
    `${SURGEON_NPI},mcd,`,
  ]);
  const others = [
    practitioner(SURGEON_NPI),
    organization('team', 'A team', '1P', [{ system: SYSTEM.npi, value: SURGEON_NPI }]),
  ];
  const order = orders.service(cpt('10006'), { performer: [{ reference: 'Practitioner/doctor' }] });
  expect([
    await result(line(10006, { to: 10 })),
    await result(line(10006, { to: 11 })),
    await result(line(10006), { others, claim: { careTeam: [team('SJ')] } }),
    await result(line(10006), { others, claim: { careTeam: [team('DN')] } }),
    await result(line(10006, { order }), { others }),
  ]).toEqual(['met', 'not-met', 'not-met', 'met', 'not-met']);
});

test('an exempt provider needs no authorization, in CRD and PAS alike, for their services, plans and days', async () => {
  const own = await startPlan(POLICIES);
  const { body } = await importCsv(own, 'exemptions', [
    'Provider NPI;CPT;Plan;Effective Date;End Date;Reason',
    `${SURGEON_NPI};10003-10007;MA;01/15/2027;${day(30)};Gold card for 2027.`,
    `${OTHER_NPI};10003;;;;`,
    '1999999977;10003;;;;',
  ]);
  expect(body).toMatchObject({
    created: 2,
    rejected: [{ line: 4, reason: expect.stringContaining('check digit') }],
  });
  const [medicare, medicaid, doctor] = [
    await enroll(own),
    await enroll(own, 'mcd'),
    practitioner(SURGEON_NPI),
  ];
  const card = (member) => listOf([coverage(member, { payor: [{ identifier: { value: 'DEMO' } }] })]);
  async function both(member, code, to) {
    const when = { occurrencePeriod: { start: day(0), end: day(to) } };
    const hook = await sign(own, [service(cpt(code), when)], {
      member,
      prefetch: { coverage: card(member), doctor },
    });
    const order = orders.service(cpt(code), { requester: { reference: 'Practitioner/doctor' } });
    const answer = await ask(own, member, line(code, { to, order }), { others: [doctor] });
    return {
      said: [...verdictsIn(hook), answer.code],
      reasons: [informationIn(hook)[0].reason.text, answer.note],
    };
  }
  const reason = expect.stringMatching(/1999999976 is exempt.*Gold card for 2027\./);
  expect(await both(medicare, '10003', 30)).toEqual({
    said: ['covered no-auth', 'NA'],
    reasons: [reason, reason],
  });
  expect((await both(medicare, '10003', 31)).said).toEqual(['covered auth-needed', 'A4']);
  expect((await both(medicaid, '10003', 5)).said).toEqual(['covered auth-needed', 'A4']);
  expect((await both(medicare, '10001', 5)).said).toEqual(['covered auth-needed', 'A1']);
  expect((await both(medicare, '10007', 5)).said).toEqual(['not-covered', 'A3']);

  const clinic = await signIn(own, { npis: [OTHER_NPI] });
  const options = { member: medicaid, prefetch: { coverage: card(medicaid) } };
  expect(verdictsIn(await sign(clinic, [service(cpt('10003'))], options))).toEqual(['covered no-auth']);
  expect((await ask(clinic, medicaid, line(10003), { npi: OTHER_NPI })).code).toBe('NA');
  const stated = { requester: { identifier: { system: SYSTEM.npi, value: OTHER_NPI } } };
  expect(verdictsIn(await sign(own, [service(cpt('10003'), stated)], options))).toEqual(['covered no-auth']);
  const ehr = await mockEhr([practitioner(OTHER_NPI)]);
  expect(verdictsIn(await sign(own, [service(cpt('10003'))], { ...options, ...ehr.access }))).toEqual([
    'covered no-auth',
  ]);
  const dispatchedTo = async (performer) => {
    const order = service(cpt('10003'), { status: 'active', requester: { display: 'A doctor' } });
    return verdictsIn(
      await callHook(
        own,
        hookCall('order-dispatch', [order], { ...options, ...ehr.access, context: { performer } }),
      ),
    );
  };
  expect([await dispatchedTo('Practitioner/doctor'), await dispatchedTo('Practitioner/other')]).toEqual([
    ['covered no-auth'],
    ['covered auth-needed'],
  ]);
});
