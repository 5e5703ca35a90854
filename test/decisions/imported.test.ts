import { describe, expect, test } from 'vitest';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { coverage, listOf, service, sign, verdictsIn } from '../support/crd.js';
import {
  ask,
  day,
  enroll,
  importCsv,
  line,
  PLANS,
  policy,
  sharedPlan,
  startPlan,
  stored,
} from '../support/decisions.js';
import { act, byNumber, inquire, inquiry, matchesIn } from '../support/lifecycle.js';
import { asPayer, match, OLD_PAYER, patientIdOf } from '../support/members.js';
import { CLINIC_NPI, cpt, decisions, refOf } from '../support/pas.js';

const POLICIES = [
  policy(10001, 'repeatable: yes\napprove: {days: 30}\nlimit: {quantity: 30, per: calendar-year}'),
  policy(10002),
  policy(10003, 'criteria: {diagnosis: M17}\napprove: {days: 10}'),
  'name: Excluded\nservices: {cpt: 10004}\ncoverage: excluded\nreason: Not a benefit.',
];
const payer = sharedPlan(
  POLICIES,
  `${PLANS}npi: ${OLD_PAYER}\nmember_match: {sensitive: {diagnoses: F01-F99}}`,
);

const HEADER =
  'request_id,member_id,plan,code,outcome,decided,start,end,quantity,npi,source,former_payer,received,diagnoses';
const row = (
  id,
  member,
  code,
  {
    outcome = 'approved',
    from = -10,
    to = 20,
    quantity = '',
    source = 'fax',
    former = '',
    received = '',
    diagnoses = '',
  } = {},
) =>
  [
    id,
    member.id,
    'ma',
    code,
    outcome,
    day(-12),
    day(from),
    day(to),
    quantity,
    CLINIC_NPI,
    source,
    former,
    received,
    diagnoses,
  ].join();
const load = async (rows, query, server = payer) =>
  (await importCsv(server, 'authorizations', [HEADER, ...rows], query)).body;
const found = async (member, options, client = payer, release = undefined) =>
  matchesIn((await inquire(client, inquiry({ member, ...options }), release)).body);

test('a decision made elsewhere counts in the history', async () => {
  const member = await enroll(payer);
  const rows = [
    row('F1', member, 10001, { quantity: 25 }),
    row('F1', member, 10002),
    row('F2', member, 10003, { outcome: 'denied' }),
  ];
  expect(await load(rows)).toMatchObject({ created: 2, rejected: [] });
  const answer = await ask(
    payer,
    member,
    [line(10001, { from: 90, quantity: 10 }), line(10002), line(10003)],
    { diagnoses: ['M17.11'] },
  );
  expect([answer.codes, answer.quantity]).toEqual([['A6', 'A4', 'A4'], 5]);
});

test('its provider finds it by $inquire in every release, and no other does', async () => {
  const [member, other] = [await enroll(payer), await signIn(payer, { npis: [OTHER_NPI] })];
  await load([row('V-77', member, 10002, { source: 'Imaging Vendor' })]);
  for (const release of ['2.0', '2.1', '2.2'])
    expect((await found(member, {}, await signIn(payer), release)).map(decisions)).toMatchObject([
      [{ code: 'A1', period: { start: day(-10), end: day(20) } }],
    ]);
  const [byOldNumber] = await found(member, { items: byNumber('V-77') });
  expect((await payer.get(`/console/cases/${refOf(byOldNumber)}`)).text).toContain('Imaging Vendor, as V-77');
  expect(await found(member, { npi: OTHER_NPI }, other)).toEqual([]);
});

test('a payer that has matched the member reads it through PDex, unless it is sensitive', async () => {
  const member = await enroll(payer);
  await load([row('P1', member, 10002), row('P2', member, 10001, { diagnoses: 'F33.1' })]);
  const client = await asPayer(payer);
  const person = {
    memberId: member.id,
    subscriberId: member.id,
    first: 'Test',
    last: 'Member',
    born: member.birthDate,
  };
  expect((await match(client, person, { terms: { policy: 'regular' } })).status).toBe(200);
  const { body } = await client.get(
    `/fhir/ExplanationOfBenefit?patient=${await patientIdOf(payer, member.id)}`,
  );
  expect(body.entry.map(({ resource }) => resource.item[0].productOrService.coding[0].code)).toEqual([
    '10002',
  ]);
});

test('a file can be imported again, and only a changed request makes a new version', async () => {
  const member = await enroll(payer);
  const rows = [row('R1', member, 10002), row('R1', member, 10001, { outcome: 'denied' })];
  expect(await load(rows, '?dryRun')).toMatchObject({ created: 1, stored: false });
  expect(await found(member)).toEqual([]);
  await load(rows);
  const reference = refOf((await found(member))[0]);
  await act(payer, reference, 'appeal', { items: [{ sequence: 2, outcome: 'overturned' }] });
  expect(await load(rows.toReversed())).toMatchObject({ created: 0, updated: 0, unchanged: 1 });
  expect((await stored(payer, { reference })).status).toBe('approved');
  expect(await load([row('R1', member, 10001, { quantity: 3 })])).toMatchObject({ updated: 1 });
  expect(decisions((await found(member))[0]).map(({ code }) => code)).toEqual(['C', 'A1']);
  expect((await ask(payer, member, line(10002))).code).toBe('A1');
  expect((await load([row('R1', await enroll(payer), 10001)])).rejected[0].reason).toContain(
    'another member',
  );
});

test('a faulty row is named with its cause, and takes the rest of its request with it', async () => {
  const [member, second] = [await enroll(payer), await enroll(payer)];
  const { created, rejected } = await load([
    row('B1', member, 10001),
    row('B1', member, 10002).replace(day(20), 'soon'),
    row('B2', { id: 'NOBODY' }, 10001),
    row('B3', member, '10001-10002'),
    row('B4', member, 10001).replace(day(20), ''),
    row('B5', member, 10001),
    row('B5', second, 10002),
    row('B6', member, 10003),
  ]);
  const causes = [
    'Line 3 is part of the same',
    'end "soon"',
    'no member',
    'is a range',
    'needs a start and an end',
    'differ in member',
    'differ in member',
  ];
  expect([created, rejected]).toEqual([
    1,
    causes.map((cause, index) => ({ line: index + 2, reason: expect.stringContaining(cause) })),
  ]);
  expect((await load([], '?replace=true')).issue[0].diagnostics).toContain('removes no authorization');
});

test("the plan's own count once in the yearly figures, and a former payer's not at all", async () => {
  const own = await startPlan(POLICIES);
  const member = await enroll(own);
  const received = day(-13);
  await load(
    [row('Y1', member, 10002, { received }), row('Y2', member, 10002, { received, former: 'Old Plan' })],
    '',
    own,
  );
  const figures = async () => ({
    ...(await own.get('/admin/reports/cms?year=2027')).body,
    madeAt: undefined,
  });
  const once = await figures();
  await importCsv(own, 'decisions', [
    'request_id,plan,urgency,received,decided,outcome',
    `Y1,ma,standard,${received},${day(-12)},approved`,
  ]);
  expect([await own.count('outside_decisions'), await figures()]).toEqual([1, once]);
});

test("a plan's own drug codes are drugs in the figures, and a changed row of a reopened request still imports", async () => {
  const own = await startPlan(POLICIES, { settings: `${PLANS}reports: {drugs: {cpt: 10002}}` });
  const member = await enroll(own);
  const rows = (quantity) => [
    row('Z1', member, 10002, { received: day(-13), outcome: 'denied' }),
    row('Z1', member, 10002, { received: day(-13), from: 30, to: 40, quantity }),
  ];
  await load(rows(1), '', own);
  const [{ id }] = await own.sql('select id from authorizations');
  const reopened = await act(own, id, 'reopen', {
    reviewer: 'A nurse',
    reason: 'New records.',
    items: [{ sequence: 1 }],
  });
  expect([
    reopened.status,
    await load(rows(2), '', own),
    await own.sql('select drug from outside_decisions'),
  ]).toMatchObject([200, { updated: 1 }, [{ drug: true }]]);
});

describe("a former payer's authorization", () => {
  async function joined(daysAgo, code = 10003, terms = {}) {
    const member = await enroll(payer, `ma,${day(-daysAgo)},`);
    await load([row(member.id, member, code, { from: -200, to: 200, former: 'Old Plan', ...terms })]);
    return member;
  }

  test('is honoured without the criteria for the first 90 days of coverage', async () => {
    const honoured = await ask(payer, await joined(10), line(10003));
    expect(honoured).toMatchObject({ code: 'A1', period: { start: day(0), end: day(79) } });
    expect((await stored(payer, honoured)).items[0].basis.history).toMatchObject([{ as: 'transition' }]);
    const codes = [89, 90].map(
      async (daysAgo) => (await ask(payer, await joined(daysAgo), line(10003))).code,
    );
    expect(await Promise.all(codes)).toEqual(['A1', 'A4']);
    expect((await ask(payer, await joined(90), line(10003), { diagnoses: ['M17.11'] })).code).toBe('A1');
  });

  test('is honoured only while it is active, and for what is left of its quantity', async () => {
    expect((await ask(payer, await joined(10, 10003, { to: -11 }), line(10003))).code).toBe('A4');
    const member = await joined(10, 10003, { quantity: 8 });
    const units = async (quantity, from) =>
      (await ask(payer, member, line(10003, { quantity, from, to: from + 5 }))).code;
    expect([await units(5, 0), await units(4, 10), await units(3, 20)]).toEqual(['A1', 'A4', 'A1']);
  });

  test('is honoured for a service that no policy names, and keeps a rule from denying an excluded one', async () => {
    expect((await ask(payer, await joined(10, 27447), line(27447))).code).toBe('A1');
    expect((await ask(payer, await joined(10, 10004), line(10004))).code).toBe('A4');
  });

  test('satisfies an order for as long as it is honoured', async () => {
    const [member, clinic] = [await joined(10), await signIn(payer)];
    const prefetch = { coverage: listOf([coverage(member, { payor: [{ identifier: { value: 'DEMO' } }] })]) };
    const told = async (from) =>
      verdictsIn(
        await sign(clinic, [service(cpt('10003'), { occurrenceDateTime: day(from) })], { member, prefetch }),
      );
    expect([await told(79), await told(80)]).toEqual([['covered satisfied'], ['covered auth-needed']]);
  });
});
