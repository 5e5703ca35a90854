import { expect, test } from 'vitest';
import { SYSTEM, x12 } from '../../src/fhir/systems.js';
import { OTHER_NPI } from '../support/clients.js';
import {
  ask,
  day,
  enroll,
  importCsv,
  line,
  PLANS,
  policy,
  sharedPlan,
  stored,
} from '../support/decisions.js';
import { ANY_SERVICE, decide } from '../support/lifecycle.js';
import { CLINIC_NPI, concept, hcpcs } from '../support/pas.js';
import { advised, condition, filledIn, packageFor } from '../support/questions.js';

const free = (services, more = '') =>
  `name: Free\nservices: ${services}\nauthorization: not required\n${more}`;
const indication = (name, code, limit) =>
  `name: ${name}\nservices: {cpt: 30001}\napplies_when: {diagnosis: ${code}}\nauthorization: required\nrepeatable: yes\napprove: {days: ${limit}}\nlimit: {quantity: ${limit}, per: calendar-year}`;

const payer = sharedPlan(
  [
    indication('Migraine', 'G43.7', 40),
    indication('Bladder', 'N32.81', 20),
    policy(30002, 'place_of_service: [22]\napprove: {days: 5}'),
    free('{cpt: 30002}'),
    'name: Adults\nservices: {cpt: 30003}\ncoverage: excluded\nreason: Not for adults.\ncriteria: {age: {at_least: 21}}',
    free('{cpt: 30003}'),
    free('{hcpcs: E0601-RR}'),
    'name: Purchase\nservices: {hcpcs: E0601, modifier: NU}\nauthorization: required\napprove: {days: 5}',
    free('{cpt: 30004}', 'line_of_business: Medicaid'),
    policy(30004),
    free('{cpt: 30005}', 'state: Ohio'),
    policy(30005),
    policy(30006, 'applies_when: {network: out}'),
    free('{cpt: 30007}', `providers: [${OTHER_NPI}]`),
    policy(30007),
    `name: Cosmetic\nservices: {cpt: 30008}\ncoverage: excluded\nreason: Cosmetic.\nquestions: [{id: cosmetic, text: Cosmetic, type: yes-no}]\napplies_when: {answer: {question: cosmetic, is: yes}}`,
    policy(30008),
    'name: Subacute\nservices: {revenue: 0191-0194}\nauthorization: required\napprove: {days: 7}',
    'name: Nursing\nservices: {service_type: AG}\nauthorization: required',
    free('{cpt: 30009}', 'place_of_service: 11'),
    free('{cpt: 30010}', 'applies_when: {quantity: {at_most: 12}}'),
    policy(30010),
    'name: Foot care\nservices: {cpt: 30011}\ncoverage: excluded\nreason: Routine.\napplies_when: {none_of: [{diagnosis: E08-E13}]}',
    policy(30011),
    free('unlisted', 'plans: [ma]'),
  ],
  PLANS.replace('line_of_business: medicare-advantage', '$&, state: OH')
    .replace('line_of_business: qhp', '$&, state: KY')
    .replace('line_of_business: chip', '$&, state: [OH, KY]'),
);

const outcome = async (item, options, ...member) =>
  (await ask(payer, await enroll(payer, ...member), item, options)).code;

async function advice(code, more, ...member) {
  const said = await advised(payer, await enroll(payer, ...member), code, more);
  return said['pa-needed'] ?? said.covered;
}

const reason = (code) => ({ reasonCode: [concept(SYSTEM.icd10cm, code)] });

test('the diagnosis chooses between two policies for one code, and each has its own limit', async () => {
  const member = await enroll(payer);
  const results = [];
  for (const [code, quantity] of [
    ['G43.709', 40],
    ['N32.81', 20],
    ['N32.81', 1],
  ]) {
    const answer = await ask(payer, member, line(30001, { quantity }), { diagnoses: [code] });
    results.push([answer.code, (await stored(payer, answer)).items[0].basis.policy.name]);
  }
  expect(results).toEqual([
    ['A1', 'Migraine'],
    ['A1', 'Bladder'],
    ['A4', 'Bladder'],
  ]);
});

test('without the fact that chooses, CRD says conditional and PAS pends, though unlisted codes need nothing', async () => {
  const answer = await ask(payer, await enroll(payer), line(30001), { diagnoses: [] });
  expect([answer.code, answer.note]).toEqual([
    'A4',
    expect.stringContaining('depends on what is not shown here: Diagnosis is'),
  ]);
  expect((await stored(payer, answer)).items[0].basis.findings[0]).toMatch(/Migraine .* or Bladder/);
  expect([await advice(30001), await advice(30001, reason('G43.709'))]).toEqual([
    'conditional',
    'auth-needed',
  ]);
});

test('a reviewer’s approval takes the days of the policy that was chosen', async () => {
  const answer = await ask(payer, await enroll(payer), line(30001, { from: 400 }), { diagnoses: ['N32.81'] });
  await decide(payer, answer.reference, 'approved');
  expect(JSON.stringify((await stored(payer, answer)).items[0])).toContain(day(419));
});

test('the place of service chooses, in an order too', async () => {
  const at = (code) => ({ locationCode: [concept(SYSTEM.placeOfService, code)] });
  expect([await outcome(line(30002, { place: '22' })), await outcome(line(30002))]).toEqual(['A1', 'NA']);
  expect([await advice(30002), await advice(30002, at('22')), await advice(30002, at('11'))]).toEqual([
    'conditional',
    'auth-needed',
    'no-auth',
  ]);
});

test('an exclusion can have an age', async () => {
  expect([
    await outcome(line(30003)),
    await outcome(line(30003), {}, 'ma', '2010-01-01'),
    await advice(30003),
  ]).toEqual(['A3', 'NA', 'not-covered']);
});

test('the modifier chooses, and leaving it off does not make the code unlisted', async () => {
  const device = (...codes) =>
    outcome(line(hcpcs('E0601'), { modifier: codes.length ? codes.map(hcpcs) : undefined }));
  expect([await device('RR'), await device('KX', 'NU'), await device()]).toEqual(['NA', 'A1', 'A4']);
});

test('the line of business and the state choose, and a state that is not known is not guessed', async () => {
  const under = async (code, plans) => {
    const all = [];
    for (const plan of plans) all.push(await outcome(line(code), {}, plan));
    return all;
  };
  expect(await under(30004, ['mcd', 'ma'])).toEqual(['NA', 'A1']);
  expect(await under(30005, ['ma', 'qhp', 'chip', 'ppo'])).toEqual(['NA', 'A1', 'A4', 'A4']);
});

test('the network and the provider choose, in CRD as in PAS', async () => {
  await importCsv(payer, 'network', ['npi', CLINIC_NPI]);
  const named = (value) => ({ identifier: { system: SYSTEM.npi, value } });
  expect([
    await outcome(line(30006)),
    await outcome(line(30006), { npi: OTHER_NPI }),
    await outcome(line(30007)),
    await outcome(line(30007), { npi: OTHER_NPI }),
  ]).toEqual(['NA', 'A4', 'A1', 'NA']);
  expect([
    await advice(30006),
    await advice(30006, { performer: [named(CLINIC_NPI)] }),
    await advice(30006, { performer: [named(OTHER_NPI)] }),
    await advice(30007, { requester: named(OTHER_NPI) }),
  ]).toEqual(['conditional', 'no-auth', 'auth-needed', 'no-auth']);
});

test('an answer can choose, and its form is then asked for', async () => {
  const answering = (cosmetic) => outcome(line(30008), { evidence: [filledIn('cosmetic', { cosmetic })] });
  const member = await enroll(payer);
  expect([
    (await ask(payer, member, line(30008))).note,
    await answering(true),
    await answering(false),
  ]).toEqual([expect.stringContaining('Questionnaire/cosmetic'), 'A3', 'A1']);
  expect((await packageFor(payer, member, 30008)).entry[0].resource.title).toBe('Cosmetic');
});

test('a revenue code chooses where nothing more exact does, and makes a duplicate', async () => {
  const billed = (what, code) => line(what, { revenue: concept(SYSTEM.revenue, code) });
  const nursing = concept(x12(1365), 'AG');
  const member = await enroll(payer);
  expect([
    (await ask(payer, member, billed(ANY_SERVICE, '0191'))).code,
    (await ask(payer, member, billed(ANY_SERVICE, '191'))).code,
    await outcome(billed(nursing, '0194')),
    await outcome(billed(nursing, '0120')),
    await outcome(billed(30002, '0191')),
    await outcome(billed(39999, '0191')),
  ]).toEqual(['A1', 'A4', 'A1', 'A4', 'NA', 'A1']);
});

test('unlisted holds for well-formed procedure codes of its plans alone', async () => {
  expect([
    await outcome(line(36415)),
    await advice(36415),
    await outcome(line(36415), {}, 'mcd'),
    await outcome(line('3641')),
    await outcome(line(concept(SYSTEM.ndc, '00002143380'))),
    await outcome(line(concept(x12(1365), '48'))),
  ]).toEqual(['NA', 'no-auth', 'A4', 'A4', 'A4', 'A4']);
});

test('a waiver for some cases does not become one for all through unlisted', async () => {
  expect([await outcome(line(30009)), await outcome(line(30009, { place: '22' }))]).toEqual(['NA', 'A4']);
});

test('the quantity that chooses is that of all the lines', async () => {
  const lines = async (...quantities) =>
    (
      await ask(
        payer,
        await enroll(payer),
        quantities.map((quantity) => line(30010, { quantity })),
      )
    ).codes;
  expect([
    await lines(6, 6),
    await lines(12, 12),
    await advice(30010),
    await advice(30010, { quantityQuantity: { value: 4 } }),
  ]).toEqual([['NA', 'NA'], ['A1', 'A1'], 'conditional', 'no-auth']);
});

test('nothing is excluded for want of a diagnosis that may be there in another form', async () => {
  const { reasonCode } = reason('B35.1');
  const referring = (reference, contained) => ({ reasonCode, reasonReference: [{ reference }], contained });
  expect([
    await advice(30011, { reasonCode }),
    await advice(30011, { reasonCode: [...reasonCode, concept(SYSTEM.snomed, '44054006')] }),
    await advice(30011, referring('Condition/elsewhere')),
    await advice(30011, referring('#own', [condition('E11.42', { id: 'own' })])),
    await outcome(line(30011), { diagnoses: ['B35.1'] }),
    await outcome(line(30011), { diagnoses: ['B35.1', '250.00'] }),
    await outcome(line(30011), { diagnoses: ['B35.1'], others: [condition('E11.42')] }),
  ]).toEqual(['not-covered', 'conditional', 'conditional', 'auth-needed', 'A3', 'A4', 'A4']);
});
