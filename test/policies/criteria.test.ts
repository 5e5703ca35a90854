import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { hl7, SYSTEM, x12 } from '../../src/fhir/systems.js';
import { diagnosis, isUnder } from '../../src/payer/policies/diagnoses.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { ask, day, enroll, importCsv, line, policy, send, sharedPlan, stored } from '../support/decisions.js';
import { update } from '../support/lifecycle.js';
import { concept, hcpcs, orders } from '../support/pas.js';
import { condition, filledIn, observation, prescription, procedure } from '../support/questions.js';

const approving = (code, criteria, more = '') =>
  policy(code, `approve: {days: 30}\ncriteria: ${criteria}\n${more}`);

const payer = sharedPlan([
  approving(20001, '{at_least: 2, of: [{diagnosis: I10}, {diagnosis: E11}, {age: {above: 70}}]}'),
  approving(20002, '{observation: {loinc: 29463-7, above: 100, unit: kg, within_days: 90}}'),
  approving(20003, '{condition: {icd10: [E11], snomed: 44054006}}'),
  approving(20004, '{procedure: {cpt: 97110, within_days: 60}}'),
  approving(20005, '{medication: {rxnorm: 6809, within_days: 365}}'),
  approving(20006, '{none_of: [{medication: {rxnorm: 11289}}]}'),
  approving(
    20007,
    '{answer: {question: tested, within_days: 30}}',
    'questions: [{id: tested, text: Tested on, type: date}]',
  ),
  approving(20008, '{none_of: [{modifier: 50}]}'),
  approving(20009, '[{revenue: 019X}, {level_of_care: 1}, {length_of_stay: {at_most: 5}}]'),
  approving(20010, '{gender: female}'),
  approving(20011, '{request: renewal}'),
  approving(
    20012,
    '[{form_age: {at_most: 10}}, {answer: {question: sure, is: yes}}]',
    'questions: [{id: sure, text: Sure, type: yes-no}]',
  ),
  approving(20013, '{observation: {loinc: 8480-6, at_least: 140}}'),
  approving(20016, '{none_of: [{condition: {icd10: K74}}]}'),
  approving(20017, '{none_of: [{diagnosis: K74}]}'),
  approving(
    20018,
    '{answer: {question: bmi, at_least: 40}}',
    'questions: [{id: bmi, text: BMI, type: number, from: {observation: {loinc: 39156-5}}}]',
  ),
  policy(20014, 'approve: {months: 1}'),
  policy(20015, 'repeatable: yes\napprove: {days: 10, quantity: 10, per: year}'),
]);

const outcome = async (item, options, birthDate) =>
  (await ask(payer, await enroll(payer, 'ma', birthDate), item, options)).code;
const sending = (code, others, terms) => outcome(line(code, terms), { others });

test('n of m counts what is met, and above leaves its bound out', async () => {
  expect([
    await outcome(line(20001), { diagnoses: ['I10', 'E11.9'] }),
    await outcome(line(20001), { diagnoses: ['I10'] }, '1957-01-01'),
    await outcome(line(20001), { diagnoses: ['I10'] }, '1956-01-01'),
  ]).toEqual(['A1', 'A4', 'A1']);
});

describe('an observation in the request', () => {
  const weight = (value, more) => observation('29463-7', value, { unit: 'kg', ...more });
  test.each([
    ['above the bound', [weight(101)], 'A1'],
    ['on the bound', [weight(100)], 'A4'],
    ['in pounds', [weight(230, { unit: '[lb_av]' })], 'A1'],
    ['too few pounds', [weight(200, { unit: '[lb_av]' })], 'A4'],
    ['exactly on the bound in grams', [weight(100_000, { unit: 'g' })], 'A4'],
    ['in a unit of something else', [weight(180, { unit: 'cm' })], 'A4'],
    ['without a unit', [weight(180, { unit: undefined })], 'A4'],
    ['on the last day of the look-back', [weight(120, { ago: 90 })], 'A1'],
    ['a day too old', [weight(120, { ago: 91 })], 'A4'],
    ['from a day that has not come', [weight(120, { ago: -1 })], 'A4'],
    ['without a date', [weight(120, { effectiveDateTime: undefined })], 'A4'],
    ['entered in error', [weight(120, { status: 'entered-in-error' })], 'A4'],
    ['preliminary', [weight(120, { status: 'preliminary' })], 'A4'],
    ['about someone else', [weight(120, { subject: { display: 'A relative' } })], 'A4'],
    [
      'that a later preliminary one undoes',
      [weight(120, { ago: 9 }), weight(95, { status: 'preliminary' })],
      'A4',
    ],
    ['that a later one undoes', [weight(120, { ago: 9 }), weight(95)], 'A4'],
    ['that undoes an earlier one', [weight(120), weight(95, { ago: 9 })], 'A1'],
    ['beside another of the same day that disagrees', [weight(120), weight(95)], 'A4'],
    [
      'later on the same day',
      [
        weight(120, { effectiveDateTime: `${day(-1)}T15:00:00Z` }),
        weight(95, { effectiveDateTime: `${day(-1)}T14:00:00Z` }),
      ],
      'A1',
    ],
  ])('%s', async (_name, records, code) => expect(await sending(20002, records)).toBe(code));

  test('is counted back from the first day of a period', async () => {
    const records = [weight(120, { ago: 80 })];
    expect([
      await sending(20002, records, { from: 5, to: 20 }),
      await sending(20002, records, { from: 15, to: 20 }),
    ]).toEqual(['A1', 'A4']);
  });

  test('may be a component', async () => {
    const component = [
      { code: concept(SYSTEM.loinc, '8480-6'), valueQuantity: { value: 150, unit: 'mmHg' } },
    ];
    expect(await sending(20013, [observation('85354-9', 0, { valueQuantity: undefined, component })])).toBe(
      'A1',
    );
  });

  test('that an update takes back has the item decided again', async () => {
    const member = await enroll(payer);
    const first = await ask(payer, member, line(20002), { others: [weight(120)] });
    const next = await send(
      payer,
      update(first.bundle, {
        member,
        items: [line(20002)],
        others: [weight(120, { status: 'entered-in-error' })],
      }),
    );
    expect([first.code, next.code]).toEqual(['A1', 'A4']);
  });

  test('that comes in an update has the item decided again', async () => {
    const member = await enroll(payer);
    const first = await ask(payer, member, line(20002));
    const next = await send(
      payer,
      update(first.bundle, { member, items: [line(20002)], others: [weight(120)] }),
    );
    expect([first.code, next.code, next.reference]).toEqual(['A4', 'A1', first.reference]);
  });
});

const status = (name, code) => ({
  [`${name}Status`]: concept(hl7(name === 'clinical' ? 'condition-clinical' : 'condition-ver-status'), code),
});

test.each([
  ['an active condition', 20003, [condition('E11.9', status('clinical', 'active'))], 'A1'],
  ['a condition in SNOMED CT', 20003, [condition('', { code: concept(SYSTEM.snomed, '44054006') })], 'A1'],
  ['a condition that is over', 20003, [condition('E11.9', status('clinical', 'resolved'))], 'A4'],
  ['a refuted condition', 20003, [condition('E11.9', status('verification', 'refuted'))], 'A4'],
  ['a provisional condition', 20003, [condition('E11.9', status('verification', 'provisional'))], 'A4'],
  ['a recent procedure', 20004, [procedure('97110', 60)], 'A1'],
  ['an old procedure', 20004, [procedure('97110', 61)], 'A4'],
  ['a procedure that was not done', 20004, [procedure('97110', 5, { status: 'not-done' })], 'A4'],
  ['a prescription', 20005, [prescription('6809', 100)], 'A1'],
  ['a cancelled prescription', 20005, [prescription('6809', 100, { status: 'cancelled' })], 'A4'],
  ['an order not to give a drug', 20005, [prescription('6809', 100, { doNotPerform: true })], 'A4'],
  ['no list of drugs, under none_of', 20006, [], 'A4'],
  ['a list of other drugs, under none_of', 20006, [prescription('6809', 3)], 'A1'],
  [
    'a drug without a code, under none_of',
    20006,
    [prescription('', 3, { medicationCodeableConcept: { text: 'warfarin' } })],
    'A4',
  ],
  ['other diagnoses alone, under none_of', 20016, [], 'A1'],
  [
    'a condition in another system, under none_of',
    20016,
    [condition('', { code: concept(SYSTEM.snomed, '19943007') })],
    'A4',
  ],
  ['a Condition that the Claim leaves out, under none_of', 20017, [condition('K74.60')], 'A4'],
  ['the drug itself, under none_of', 20006, [prescription('6809', 3), prescription('11289', 3)], 'A4'],
])('%s', async (_name, code, records, expected) => expect(await sending(code, records)).toBe(expected));

test('a diagnosis of the request is a condition, and the order that is asked for is no past medication', async () => {
  const order = { ...orders.medication(concept(SYSTEM.rxnorm, '6809')), authoredOn: day(0) };
  expect([
    await outcome(line(20003), { diagnoses: ['E11.9'] }),
    await outcome(line(20005, { order })),
  ]).toEqual(['A1', 'A4']);
});

test('a date is judged from the service date, and cannot lie ahead', async () => {
  const tested = (ago, from = 0) =>
    outcome(line(20007, { from }), {
      evidence: [filledIn('policy-20007', { tested: { valueDate: day(-ago) } })],
    });
  expect([await tested(30), await tested(31), await tested(25, 10), await tested(-2, 10)]).toEqual([
    'A1',
    'A4',
    'A4',
    'A4',
  ]);
});

test('modifiers, gender and the age of a form', async () => {
  const form = (ago) => ({ evidence: [filledIn('policy-20012', { sure: true }, { authored: day(-ago) })] });
  const header = 'member_id,first_name,last_name,birth_date,gender,plan,coverage_start';
  await importCsv(payer, 'members', [
    header,
    'W1,Test,Woman,1960-01-01,F,ma,2020-01-01',
    'M1,Test,Man,1960-01-01,M,ma,2020-01-01',
  ]);
  // Both requests say female. The roster decides.
  const person = (id, family) => ({
    id,
    subscriberId: id,
    given: 'Test',
    family,
    birthDate: '1960-01-01',
    gender: 'female',
  });
  expect([
    await outcome(line(20008)),
    await outcome(line(20008, { modifier: [hcpcs('50')] })),
    await outcome(line(20012), form(10)),
    await outcome(line(20012), form(11)),
    (await ask(payer, person('W1', 'Woman'), line(20010))).code,
    (await ask(payer, person('M1', 'Man'), line(20010))).code,
  ]).toEqual(['A1', 'A4', 'A1', 'A4', 'A1', 'A4']);
});

test('revenue code, level of care and length of stay', async () => {
  const stay = (revenue, level, to) =>
    outcome(
      line(20009, {
        to,
        revenue: concept(SYSTEM.revenue, revenue),
        extension: [
          { url: pasExtension('nursingHomeLevelOfCare'), valueCodeableConcept: concept(x12(1337), level) },
        ],
      }),
    );
  expect([
    await stay('0194', '1', 4),
    await stay('0120', '1', 4),
    await stay('0194', '2', 4),
    await stay('0194', '1', 5),
  ]).toEqual(['A1', 'A4', 'A4', 'A4']);
});

test('a renewal follows an approval, and the provider’s word alone does not make one', async () => {
  const result = async ({ member, ...options }) => {
    const { items } = await stored(payer, await ask(payer, await member, line(20011), options));
    return items[0].basis.criteria[0].result;
  };
  const approved = async () => {
    const each = await enroll(payer);
    await importCsv(payer, 'authorizations', [
      'request_id,member_id,plan,code,outcome,decided,start,end,npi',
      `R${each.id},${each.id},ma,20011,approved,${day(-100)},${day(-100)},${day(-40)},1999999984`,
    ]);
    return each;
  };
  expect([
    await result({ member: enroll(payer) }),
    await result({ member: enroll(payer), certification: 'R' }),
    await result({ member: approved() }),
    await result({ member: approved(), npi: OTHER_NPI }),
    await result({ member: approved(), npi: OTHER_NPI, certification: 'R' }),
  ]).toEqual(['not-met', 'unknown', 'met', 'unknown', 'met']);
});

test('approve takes months of the calendar, and a quantity for a year', async () => {
  const member = await enroll(payer);
  const codes = [];
  for (const item of [
    line(20014, { to: '2027-04-09' }),
    line(20015, { quantity: 6 }),
    line(20015, { from: 100, quantity: 6 }),
    line(20015, { from: '2028-01-05', quantity: 6 }),
  ])
    codes.push((await ask(payer, member, item)).code);
  expect([...codes, await outcome(line(20014, { to: '2027-04-10' }))]).toEqual([
    'A1',
    'A1',
    'A4',
    'A1',
    'A4',
  ]);
});

describe('diagnoses', () => {
  const holds = (listed, code) => isUnder(code.replace('.', ''), diagnosis.parse(listed));
  test.each([
    ['K74.x', 'K74.60', true],
    ['k74.*', 'K74.60', true],
    ['E11.-', 'E11.9', true],
    ['E11.xx', 'E11.9', true],
    ['K74.x', 'K75.0', false],
    ['S72.xxxA', 'S72.001A', true],
    ['S72.xxxA', 'S72.001S', false],
    ['M05-M14', 'M1A.9XX0', true],
    ['M10-M14', 'M1A.9XX0', false],
    ['C43-C44', 'C4A.0', true],
    ['C45-C49', 'C4A.0', false],
    ['C76-C80', 'C7A.00', false],
    ['C00-C96', 'C7A.00', true],
    ['D10-D36', 'D3A.00', false],
    ['O00-O9A', 'O99.0', true],
    ['J40-J4A', 'J45.20', true],
    ['J40-J47', 'J4A.0', true],
    ['M10-M1A', 'M1A.9XX0', true],
    ['S42.001A-S42.92XA', 'S42.301A', true],
    ['S42.001A-S42.92XA', 'S42.301S', false],
  ])('%s and %s: %s', (listed, code, expected) => expect(holds(listed, code)).toBe(expected));

  test('a range of plain categories holds just those between its ends, with all their subcodes', () => {
    const category = fc.stringMatching(/^[A-D]\d\d$/);
    const property = fc.property(
      category,
      category,
      category,
      fc.stringMatching(/^[0-9A-H]{0,4}$/),
      (a, b, code, rest) => {
        const [from, to] = [a, b].sort();
        expect(holds(`${from}-${to}`, code + rest)).toBe(from <= code && code <= to);
      },
    );
    fc.assert(property, { seed: 20 });
  });
});

test('a faulty value that a lenient call drops hides no contraindication', async () => {
  const lenient = await signIn(payer, { lenient: true });
  const others = [condition('K74.60'), observation('29463-7', 80, { issued: day(-1) })];
  expect((await ask(lenient, await enroll(payer), line(20016), { others })).code).toBe('A4');
});

test('a form that the request’s own records contradict goes to a reviewer', async () => {
  const told = (value) =>
    outcome(line(20018), {
      evidence: [filledIn('policy-20018', { bmi: 42 })],
      others: [observation('39156-5', value)],
    });
  expect([await told(41), await told(31)]).toEqual(['A1', 'A4']);
});
