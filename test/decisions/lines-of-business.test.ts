import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { payerWithSignIn, visitor } from '../support/console.js';
import {
  ask,
  enroll,
  hoursToDecide,
  line,
  PLANS,
  planFiles,
  policy,
  send,
  sharedPlan,
  stored,
  URGENT,
} from '../support/decisions.js';
import { scratch } from '../support/files.js';
import { act, decide, update } from '../support/lifecycle.js';
import { concept, hcpcs, orders } from '../support/pas.js';

const TIGHT = `  tight:
    name: A strict state
    line_of_business: medicare-advantage
    rules: {standard_days: 3, drug_hours: 48, appeal_days: 20, extension_days: 5, extension_grounds: enrollee-request, rule_may_cut: no, rule_may_deny: no, only_director_denies: yes}
  loose: {name: Too loose, line_of_business: medicaid, rules: {standard_days: 14, rule_may_cut: yes}}
  slow: {name: Slow, line_of_business: commercial, rules: {standard_days: 15}}
`;
const POLICIES = [
  policy(10001, 'approve: {days: 30, quantity: 12}'),
  policy(10002, 'approve: {days: 30}\nlimit: {quantity: 12, per: calendar-year}'),
  policy(10003, 'approve: {days: 30}\nlimit: {quantity: 12, per: request}'),
  'name: Hearing aids\nservices: {cpt: 10004}\ncoverage: excluded\nreason: Not a benefit.',
];
const payer = sharedPlan(POLICIES, PLANS + TIGHT, payerWithSignIn);

const SERVICES = { service: line(27447), drug: line(hcpcs('J9271')) };
const pended = async (plan, what, urgency) =>
  ask(payer, await enroll(payer, plan), SERVICES[what], urgency === 'expedited' ? URGENT : {});

const GROUNDS = {
  member: 'enrollee-request',
  provider: 'provider-request',
  information: 'information-needed',
  noncontract: 'noncontract-evidence',
  extraordinary: 'extraordinary-circumstances',
};
const ALL = Object.keys(GROUNDS).join(' ');

describe('deadlines, extensions and appeals', () => {
  test.each([
    [
      'Medicare Advantage, standard',
      'ma',
      'service',
      'standard',
      168,
      'member noncontract extraordinary',
      720,
    ],
    [
      'Medicare Advantage, expedited',
      'ma',
      'service',
      'expedited',
      72,
      'member noncontract extraordinary',
      72,
    ],
    ['Medicare Advantage, a drug', 'ma', 'drug', 'standard', 72, '', 168],
    ['Medicare Advantage, an expedited drug', 'ma', 'drug', 'expedited', 24, '', 72],
    ['Medicaid, standard', 'mcd', 'service', 'standard', 168, 'member provider information noncontract', 720],
    ['Medicaid, expedited', 'mcd', 'service', 'expedited', 72, 'member information noncontract', 72],
    ['Medicaid, a drug', 'mcd', 'drug', 'standard', 24, '', 720],
    ['Medicaid, an expedited drug', 'mcd', 'drug', 'expedited', 24, '', 72],
    ['CHIP, standard', 'chip', 'service', 'standard', 168, 'member provider information noncontract', 720],
    ['CHIP, expedited', 'chip', 'service', 'expedited', 72, 'member information noncontract', 72],
    ['CHIP, a drug', 'chip', 'drug', 'standard', 24, '', 720],
    ['CHIP, an expedited drug', 'chip', 'drug', 'expedited', 24, '', 72],
    ['Marketplace, standard', 'qhp', 'service', 'standard', 168, ALL, 720],
    ['Marketplace, urgent', 'qhp', 'service', 'expedited', 72, '', 72],
    ['Marketplace, a drug', 'qhp', 'drug', 'standard', 168, ALL, 720],
    ['Marketplace, an urgent drug', 'qhp', 'drug', 'expedited', 72, '', 72],
    ['Commercial, standard', 'ppo', 'service', 'standard', 168, ALL, 720],
    ['Commercial, urgent', 'ppo', 'service', 'expedited', 72, '', 72],
    ['Commercial, with the 15 days that the law allows', 'slow', 'drug', 'standard', 360, ALL, 720],
    ['A plan that tightens the rules', 'tight', 'service', 'standard', 72, 'member', 480],
    ['A plan that tightens the rules for drugs', 'tight', 'drug', 'standard', 48, '', 168],
    [
      'A plan that tries to loosen them',
      'loose',
      'service',
      'standard',
      168,
      'member provider information noncontract',
      720,
    ],
  ])('%s', async (_row, plan, what, urgency, hours, grounds, appealHours) => {
    const answer = await pended(plan, what, urgency);
    expect(hoursToDecide(await stored(payer, answer))).toBe(hours);
    const allowed = [];
    for (const [name, ground] of Object.entries(GROUNDS))
      if ((await act(payer, answer.reference, 'extension', { ground, days: 1 })).status === 200)
        allowed.push(name);
    expect(allowed.join(' ')).toBe(grounds);
    await decide(payer, answer.reference, 'denied', { reason: 'No.' });
    const { body } = await act(payer, answer.reference, 'appeal-request', {
      items: [{ sequence: 1 }],
      expedited: urgency === 'expedited',
    });
    expect(hoursToDecide(body.items[0].openAppeal)).toBe(appealHours);
  });

  test('an extension is of 14 days at most, or what the plan allows, and keeps its reason', async () => {
    for (const [plan, days] of [
      ['ma', 14],
      ['tight', 5],
    ]) {
      const { reference } = await pended(plan, 'service');
      const extend = (more) => act(payer, reference, 'extension', { ground: 'enrollee-request', ...more });
      expect((await extend({ reason: 'She is away.' })).body.clock.extensions).toMatchObject([
        { days, reason: 'She is away.' },
      ]);
      expect((await extend({ days: 1 })).text).toContain(`${days} days in all`);
    }
  });

  test('a drug is known by its order or its code, and brings forward the deadline of a request that it joins', async () => {
    const rxnorm = concept(SYSTEM.rxnorm, '1551300');
    for (const item of [
      line(concept(SYSTEM.ndc, '00002143380')),
      line(hcpcs('Q5103'), { order: orders.medication(rxnorm) }),
    ])
      expect(hoursToDecide(await stored(payer, await ask(payer, await enroll(payer), item)))).toBe(72);
    const member = await enroll(payer);
    const first = await ask(payer, member, SERVICES.service);
    await send(payer, update(first.bundle, { member, items: Object.values(SERVICES) }));
    expect(hoursToDecide(await stored(payer, first))).toBeCloseTo(72, 1);
  });

  test('the console offers only the grounds that are allowed', async () => {
    const offered = async (...row) => {
      const { html } = await visitor(payer, 'reviewer').get(`/cases/${(await pended(...row)).reference}`);
      return Object.keys(GROUNDS).filter((name) => html.includes(`value="${GROUNDS[name]}"`));
    };
    expect([await offered('ma', 'service'), await offered('ma', 'drug')]).toEqual([
      ['member', 'noncontract', 'extraordinary'],
      [],
    ]);
  });
});

describe('what a rule may refuse', () => {
  test.each([
    ['Medicare Advantage cuts only at a benefit limit', 'ma', 'A4 A6 A4 A3 A3'],
    ['Medicaid never cuts, and denies no child', 'mcd', 'A4 A4 A4 A3 A4'],
    ['CHIP never cuts, and denies no child', 'chip', 'A4 A4 A4 A3 A4'],
    ['A marketplace plan cuts at any declared limit', 'qhp', 'A4 A6 A6 A3 A3'],
    ['A commercial plan cuts at any declared limit', 'ppo', 'A4 A6 A6 A3 A3'],
    ['A plan can leave every refusal to a person', 'tight', 'A4 A4 A4 A4 A4'],
    ['A plan cannot let a rule cut under Medicaid', 'loose', 'A4 A4 A4 A3 A4'],
  ])('%s', async (_row, plan, codes) => {
    const adult = await ask(
      payer,
      await enroll(payer, plan, '2006-03-10'),
      [10001, 10002, 10003, 10004].map((code) => line(code, { quantity: 13 })),
    );
    const child = await ask(payer, await enroll(payer, plan, '2006-03-11'), line(10004));
    expect([...adult.codes, child.code].join(' ')).toBe(codes);
  });
});

describe('who may refuse in the console', () => {
  const by = async (role, plan, item, fields, birthDate) => {
    const { reference } = await ask(payer, await enroll(payer, plan, birthDate), item);
    const form = { sequence: 1, version: 1, reason: 'A reason.', ...fields };
    return (await visitor(payer, role).post(`/cases/${reference}/decision`, form)).status;
  };
  const reduction = { outcome: 'approved', quantity: 12, ground: 'plan-limit' };
  const exclusion = { outcome: 'denied', ground: 'not-covered' };

  test.each([
    ['a reduction where the policy has no limit', 403, 'mcd', line(10001, { quantity: 24 }), reduction],
    ['a reduction to a declared limit', 200, 'mcd', line(10002, { quantity: 24 }), reduction],
    [
      'a reduction to less than the limit leaves',
      403,
      'mcd',
      line(10002, { quantity: 24 }),
      { ...reduction, quantity: 6 },
    ],
    [
      'a denial on medical grounds',
      403,
      'ma',
      SERVICES.service,
      { outcome: 'denied', ground: 'not-necessary' },
    ],
    ['an exclusion for an adult', 200, 'mcd', SERVICES.service, exclusion],
    ['an exclusion for a Medicaid child', 403, 'mcd', line(10004), exclusion, '2015-01-01'],
    ['an exclusion where the plan wants a director', 403, 'tight', line(10004), exclusion],
  ])('for %s a nurse gets %i, and a medical director decides', async (_what, status, ...rest) => {
    expect([await by('reviewer', ...rest), await by('medical-director', ...rest)]).toEqual([status, 200]);
  });

  test('a reduction through the API is on medical grounds, unless it is to a limit', async () => {
    const kind = async (code) => {
      const { reference } = await ask(payer, await enroll(payer, 'mcd'), line(code, { quantity: 24 }));
      return (await decide(payer, reference, 'approved', { quantity: 12 })).body.items[0].reason.kind;
    };
    expect([await kind(10001), await kind(10002)]).toEqual(['not-necessary', 'plan-limit']);
  });
});

test('a setting that is looser than the law gets a warning, and the folder still opens', async () => {
  const { notes } = await readPlan(
    scratch(planFiles(POLICIES, `${PLANS}${TIGHT}deadlines: {medicare-advantage: {standard_days: 14}}`)),
  );
  expect(notes.map(({ cause }) => cause)).toEqual([
    'deadlines.medicare-advantage.standard_days: the federal limit is 7, and holds instead',
    'plans.loose.rules.standard_days: the federal limit is 7, and holds instead',
    'plans.loose.rules.rule_may_cut: no rule may cut under medicaid',
  ]);
});
