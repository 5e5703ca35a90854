import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../src/api/pas/replay.js';
import { runCases } from '../../src/plan-folder/policy-tests.js';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { allOf } from '../../src/platform/lazy-lists.js';
import { coverage, listOf, service, sign, verdictsIn } from '../support/crd.js';
import {
  ask,
  day,
  enroll,
  importCsv,
  line,
  planClass,
  planFiles,
  policy,
  practitioner,
  send,
  startPlan,
} from '../support/decisions.js';
import { scratch } from '../support/files.js';
import { CANCEL_ALL, decide, soon, update } from '../support/lifecycle.js';
import { CLINIC_NPI, cpt, errorCodeOf, orders } from '../support/pas.js';

const EXEMPT_NPI = '1999999976';
const stance = (code, text, more = '') =>
  `name: ${text} ${code}\nservices: {cpt: ${code}}\n${text === 'Free' ? 'authorization: not required' : 'coverage: excluded\nreason: No benefit.'}\n${more}`;
const POLICIES = [
  policy(10001, 'approve: {days: 30}\nlimit: {quantity: 6, per: calendar-year}'),
  stance(10002, 'Free'),
  stance(10003, 'Excluded'),
  stance(10004, 'Excluded', 'plans: ma'),
  policy(10004, 'criteria: {network: in}\napprove: {days: 30}'),
  stance(10005, 'Free', `effective: {to: ${day(20)}}`),
  policy(10005, `effective: {from: ${day(21)}}\napprove: {days: 60}`),
  stance(10006, 'Excluded', `effective: {from: ${day(15)}}`),
  stance(10006, 'Free'),
];

/** The decisions that each answer at order time foretells. 95 rejects a request for a member without coverage. */
const FORETOLD = {
  'covered no-auth': ['NA'],
  'not-covered': ['A3'],
  'not-covered no-active-coverage': ['95'],
  'covered auth-needed': ['A1', 'A4', 'A6'],
  'covered satisfied': ['A4'],
  'conditional conditional': ['A4'],
  'indeterminate indeterminate': ['A4'],
};

test('CRD and PAS agree on the same case, whatever the coverages, period, provider and history', async () => {
  const payer = await startPlan(POLICIES);
  await importCsv(payer, 'exemptions', [
    'npi,code,plan,effective_to',
    `${EXEMPT_NPI},10001-10006,ma,${day(25)}`,
    `${EXEMPT_NPI},10004,mcd,`,
  ]);
  const held = fc.tuple(
    fc.constantFrom('ma', 'mcd', 'ppo'),
    fc.constantFrom(-400, -400, -400, 10),
    fc.constantFrom('', '', '', day(12)),
  );
  const cases = fc.record({
    coverages: fc.uniqueArray(held, { minLength: 1, maxLength: 2, selector: ([plan]) => plan }),
    born: fc.constantFrom('1956-04-12', '2015-01-01'),
    plan: fc.constantFrom(undefined, undefined, 'ma', 'mcd'),
    code: fc.constantFrom('10001', '10001', '10002', '10003', '10004', '10005', '10006', '27447'),
    from: fc.integer({ min: 0, max: 24 }),
    days: fc.option(fc.integer({ min: 0, max: 24 }), { nil: undefined, freq: 3 }),
    npi: fc.constantFrom(CLINIC_NPI, EXEMPT_NPI),
    isRepeated: fc.boolean(),
  });
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(cases, async ({ coverages, born, plan, code, from, days, npi, isRepeated }) => {
      const member = await enroll(
        payer,
        coverages.map(([id, start, end]) => `${id},${day(start)},${end}`),
        born,
      );
      const [doctor, to] = [practitioner(npi), days === undefined ? undefined : from + days];
      const order = orders.service(cpt(code), { requester: { reference: 'Practitioner/doctor' } });
      const request = () => ask(payer, member, line(code, { from, to, order }), { plan, others: [doctor] });
      if (isRepeated) await request();
      const card = coverage(member, {
        class: plan && planClass(plan),
        payor: [{ identifier: { value: 'DEMO' } }],
      });
      const when = { occurrencePeriod: { start: day(from), end: to === undefined ? undefined : day(to) } };
      const [told] = verdictsIn(
        await sign(payer, [service(cpt(code), when)], {
          member,
          release: '2.2',
          prefetch: { coverage: listOf([card]), doctor },
        }),
      );
      const answer = await request();
      seen.add(told);
      expect(FORETOLD[told], told).toContain(answer.code ?? errorCodeOf(answer.body));
    }),
    { seed: 19, numRuns: 150 },
  );
  expect([...seen].sort()).toEqual(Object.keys(FORETOLD).sort());
});

test('a test case states a history, coverages and a provider, and asserts the policy, quantity and period', async () => {
  const cases = `name: What is left
service: {cpt: 10001}
date: 2027-06-01
quantity: 5
history: [{date: 2027-01-05, quantity: 4}, {date: 2026-12-05, quantity: 4}]
expect: {outcome: modified, policy: Policy 10001, quantity: 2, from: 2027-06-01, to: 2027-06-30}
---
name: Denied lately
service: {cpt: 10001}
date: 2027-06-01
history: {outcome: denied, date: 2027-05-01, other_provider: yes}
expect: {outcome: pended, reason: refused recently}
---
name: Dual, under Medicaid
service: {cpt: 10004}
date: 2027-06-01
coverages: [{plan: ma}, {plan: mcd, to: 2027-06-10}]
plan: mcd
provider: {network: in}
expect: {outcome: approved, plan: mcd, to: 2027-06-10}
---
name: Dual, unnamed
service: {cpt: 10004}
coverages: [{plan: ma}, {plan: mcd}]
expect: pended
---
name: Exempt
service: {cpt: 10001}
provider: {exempt: yes}
expect: not-required
---
name: From a former payer
service: {cpt: 10004}
date: 2027-06-01
coverages: {plan: mcd, from: 2027-05-01}
provider: {network: out}
history: {former_payer: yes, date: 2027-01-01, until: 2027-12-31}
expect: {outcome: approved, to: 2027-07-29}
---
name: Too late
service: {cpt: 10001}
today: 2027-08-01
date: 2027-06-01
expect: pended
---
name: A mistyped code
service: {cpt: 10010}
expect: {outcome: pended, policy: Policy 10001}
---
name: A wrong quantity and end
service: {cpt: 10001}
date: 2027-06-01
quantity: 5
expect: {outcome: approved, quantity: 4, to: 2027-07-01}`;
  const results = runCases(
    await readPlan(scratch({ ...planFiles(POLICIES), 'policies/all.cases.yaml': cases })),
    new Date(),
  );
  expect([results.length, results.filter(({ passed }) => !passed).map(({ cause }) => cause)]).toEqual([
    9,
    [
      'A mistyped code: expected policy Policy 10001, found none',
      'A wrong quantity and end: expected quantity 4, found 5; expected to 2027-07-01, found 2027-06-30',
    ],
  ]);
});

test('a replay sees the history as it was, so only a changed policy changes an answer', async () => {
  const payer = await startPlan(POLICIES);
  const member = await enroll(payer);
  const first = await ask(payer, member, line(10001, { quantity: 3 }));
  const duplicate = await ask(payer, member, line(10001, { quantity: 1 }));
  await send(payer, update(first.bundle, { member, items: [line(10001)], claim: CANCEL_ALL }));
  await decide(payer, duplicate.reference);
  const third = await ask(payer, member, line(10001, { from: 60, quantity: 5 }));
  const changes = async (policies) => {
    const plan = await readPlan(scratch(planFiles(policies)));
    return (await allOf(replay(payer.deps.db, plan, payer.deps.members))).filter(
      ({ changes }) => changes.length,
    );
  };
  expect([first.code, duplicate.code, third.code, await changes(POLICIES)]).toEqual(['A1', 'A4', 'A1', []]);
  expect(await changes(POLICIES.map((text) => text.replace('quantity: 6', 'quantity: 4')))).toEqual([
    { id: third.reference, changes: [expect.stringMatching(/quantity 5 -> modified.*quantity 3/)] },
  ]);
});

test.each([
  ['stored before an upgrade', "insert into settings values ('history_indexed_to', '')"],
  [
    'written by an earlier release during one',
    'update authorizations set version = version, summarized = null',
  ],
])(
  'authorizations that were %s count at once, and are indexed in the background',
  async (_when, statement) => {
    const payer = await startPlan(POLICIES);
    const member = await enroll(payer);
    await ask(payer, member, line(10001, { quantity: 2 }));
    await payer.sql(
      `delete from member_history; update authorizations set principals = null, parties = null; ${statement}`,
    );
    expect(await ask(payer, member, line(10001, { from: 60, quantity: 2 }))).toMatchObject({ code: 'A1' });
    expect(await ask(payer, member, line(10001, { from: 120, quantity: 3 }))).toMatchObject({
      code: 'A6',
      quantity: 2,
    });
    await startPlan(POLICIES, { database: payer.databaseUrl });
    const left =
      "select member_id from history_backlog union all select name from settings where name = 'history_indexed_to'";
    await soon(() => payer.sql(left)).toEqual([]);
    expect([
      await payer.count('member_history'),
      (await ask(payer, member, line(10001, { quantity: 1 }))).reason,
    ]).toEqual([3, '0Q']);
  },
);
