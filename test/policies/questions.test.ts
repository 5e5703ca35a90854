import { describe, expect, test } from 'vitest';
import { hl7, SYSTEM } from '../../src/fhir/systems.js';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { errorsIn } from '../support/conformance.js';
import {
  ask,
  day,
  enroll,
  line,
  PLANS,
  planFiles,
  policy,
  sharedPlan,
  startPlan,
  stored,
  TODAY,
} from '../support/decisions.js';
import { asked, elmIn, forRequest, runElm } from '../support/dtr.js';
import { scratch } from '../support/files.js';
import { concept, resourceOf, resourcesOf } from '../support/pas.js';
import { newDatabase } from '../support/payer.js';
import {
  advised,
  complete,
  condition,
  filledIn,
  generatedUrl,
  ISSUE,
  observation,
  packageFor,
  prescription,
  procedure,
} from '../support/questions.js';

const SLEEP = `approve: {days: 30}
questions:
  - { id: ahi, text: Apnea-hypopnea index, type: number }
  - { id: sleepy, text: Sleepy by day, type: yes-no }
  - { id: remarks, text: Anything else, type: text }
criteria:
  - at_least: 1
    of:
      - diagnosis: G47.31
      - answer: { question: ahi, above: 14 }
      - answer: { question: sleepy, is: yes }`;

const FILLED = `approve: {days: 30}
questions:
  - { id: weight, text: Weight, type: number, unit: kg, from: { observation: { loinc: [29463-7, 3141-9], within_days: 90 } } }
  - { id: gout, text: Arthritis, type: yes-no, from: { condition: { icd10: [M05-M14, S72.xxxA], snomed: 90560007 } } }
  - { id: stroke, text: Stroke, type: yes-no, from: { condition: { icd10: I63, within_days: 90 } } }
  - { id: therapy, text: Therapy, type: date, from: { procedure: { cpt: 97110, within_days: 60 } } }
  - { id: drug, text: Metformin, type: yes-no, from: { medication: { rxnorm: 6809, within_days: 365 } } }
  - { id: side, text: Side, type: choice, multiple: yes, options: [Left, { code: R, text: "The <right> one" }] }
criteria:
  - answer: { question: weight, above: 100 }
  - answer: { question: gout, is: yes }
  - answer: { question: stroke, is: yes }
  - answer: { question: therapy, within_days: 60 }
  - answer: { question: drug, is: yes }
  - answer: { question: side, is: left }`;

const payer = sharedPlan([
  policy(50001, SLEEP),
  policy(50002, `adaptive: yes\n${SLEEP}`),
  policy(50003, FILLED),
  policy(50004, `adaptive: yes\n${FILLED}`),
  policy(50005, `always_form: yes\n${SLEEP}`),
]);

const outcome = async (code, options) => ask(payer, await enroll(payer), line(code), options);

describe.each(RELEASES)('in release %s', (release) => {
  test.each([50003, 50004])('the package of %s is whole and valid', async (code) => {
    const bundle = await packageFor(payer, await enroll(payer), code, { release });
    expect(errorsIn(bundle, release, dtr('DTR-QPackageBundle'))).toEqual([]);
    expect(resourcesOf(bundle, 'Library').map(({ name }) => name)).toEqual([
      `Policy${code}Prefill`,
      'FHIRHelpers',
    ]);
    expect(resourceOf(bundle, 'ValueSet').expansion.contains.map(({ display }) => display)).toEqual([
      'Left',
      'The <right> one',
    ]);
  });
});

test('a standard form hides a question that an answer has settled, and takes an answer to it all the same', async () => {
  const { item } = resourceOf(await packageFor(payer, await enroll(payer), 50001), 'Questionnaire');
  expect(item[1]).toEqual({
    linkId: 'sleepy',
    text: 'Sleepy by day',
    type: 'boolean',
    enableBehavior: 'any',
    enableWhen: [
      { question: 'ahi', operator: 'exists', answerBoolean: false },
      { question: 'ahi', operator: '<=', answerDecimal: 14 },
    ],
  });
  expect(
    (await outcome(50001, { evidence: [filledIn('policy-50001', { ahi: 20, sleepy: false })] })).code,
  ).toBe('A1');
});

test('a standard form’s question waits for all the answers that it builds on', async () => {
  const { item } = resourceOf(await packageFor(payer, await enroll(payer), 50003), 'Questionnaire');
  expect(item[2]).toMatchObject({
    text: 'Stroke (in the 90 days before the service)',
    enableBehavior: 'all',
    enableWhen: [
      { question: 'weight', operator: '>', answerDecimal: 100 },
      { question: 'gout', operator: '=', answerBoolean: true },
    ],
  });
  // The weight is not known, so the questions that it hides are not asked for either.
  expect(
    (await outcome(50003, { evidence: [filledIn('policy-50003', { therapy: { valueDate: day(-1) } })] }))
      .note,
  ).toContain('A reviewer will decide');
});

test('an adaptive form asks only what can change the outcome, and a reviewer’s question only for a reviewer', async () => {
  const questions = async (values) =>
    asked(await complete(payer, await packageFor(payer, await enroll(payer), 50002), values));
  expect([
    await questions({ ahi: 15 }),
    await questions({ ahi: 14, sleepy: true }),
    await questions({ sleepy: false }),
  ]).toEqual([
    ['ahi', ISSUE],
    ['ahi', 'sleepy', ISSUE],
    ['ahi', 'sleepy', 'remarks'],
  ]);
});

test('no form is needed when the order or the request meets the criteria, unless the policy always wants it', async () => {
  const member = await enroll(payer);
  const diagnoses = ['G47.31'];
  const named = async (code, reasonCode) =>
    (await advised(payer, member, code, { reasonCode })).questionnaire;
  const reason = [concept(SYSTEM.icd10cm, 'G47.31')];
  expect([await named('50001'), await named('50001', reason), await named('50005', reason)]).toEqual([
    generatedUrl('policy-50001'),
    undefined,
    generatedUrl('policy-50005'),
  ]);
  expect(await packageFor(payer, member, 50001, { diagnoses })).toBeUndefined();
  expect([(await outcome(50001, { diagnoses })).code, (await outcome(50005, { diagnoses })).code]).toEqual([
    'A1',
    'A4',
  ]);
});

test('a blank number goes to a reviewer, and a blank yes or no is asked for again', async () => {
  const told = async (values) =>
    (await outcome(50001, { evidence: [filledIn('policy-50001', values)] })).note;
  expect([await told({ sleepy: false }), await told({ ahi: 3 })]).toEqual([
    expect.stringContaining('Apnea-hypopnea index: above 14'),
    expect.stringMatching(/Please send.* It needs an answer to: "Sleepy by day"/),
  ]);
});

test('a pended request’s adaptive form knows its item, and issues nothing [dtr spec-42]', async () => {
  const pended = await outcome(50002);
  const { body } = await payer.post('/fhir/Questionnaire/$questionnaire-package', {
    resourceType: 'Parameters',
    parameter: [{ name: 'context', valueString: pended.reference }],
  });
  const response = await complete(payer, body.parameter[0].resource, { ahi: 30, [ISSUE]: true });
  expect([asked(response), JSON.stringify(response.extension)]).toEqual([
    ['ahi'],
    expect.stringContaining('meet the criteria'),
  ]);
});

describe('the app’s CQL and the server fill a question alike', () => {
  const kg = (value, more) => observation('29463-7', value, { unit: 'kg', ...more });
  const clinical = (code) => ({ clinicalStatus: concept(hl7('condition-clinical'), code) });
  test.each([
    ['weight', [kg(90, { ago: 9 }), kg(110), kg(70, { ago: 5 })], 110],
    ['weight', [kg(90, { ago: 9 }), observation('3141-9', 95_000, { unit: 'g' })], 95],
    ['weight', [kg(110, { ago: 90 })], 110],
    ['weight', [kg(110, { ago: 91 })]],
    ['weight', [kg(110, { status: 'entered-in-error' })]],
    ['weight', [kg(110, { unit: 'cm' })]],
    ['weight', [kg(0, { valueQuantity: { value: 110, comparator: '>', system: SYSTEM.ucum, code: 'kg' } })]],
    ['weight', []],
    ['gout', [condition('M1A.9XX0')], true],
    ['gout', [condition('M10')], true],
    ['gout', [condition('S72.001A')], true],
    ['gout', [condition('', { code: concept(SYSTEM.snomed, '90560007') })], true],
    ['gout', [condition('S72.001S'), condition('M15.0')]],
    ['gout', [condition('M10.9', clinical('resolved'))]],
    ['gout', [condition('M10.9', { verificationStatus: concept(hl7('condition-ver-status'), 'refuted') })]],
    ['stroke', [condition('I63.9', { ...clinical('resolved'), onsetDateTime: day(-30) })], true],
    ['stroke', [condition('I63.9', { onsetDateTime: day(-300), recordedDate: day(-1) })]],
    ['therapy', [procedure('97110', 50), procedure('97110', 8), procedure('97112', 2)], day(-8)],
    ['therapy', [procedure('97110', 8, { status: 'not-done' })]],
    ['drug', [prescription('6809', 300, { status: 'completed' })], true],
    ['drug', [prescription('6809', 400), prescription('6809', 3, { status: 'cancelled' })]],
  ])('%s, case %#', async (id, records, expected) => {
    const member = await enroll(payer);
    const results = await runElm(
      elmIn(await packageFor(payer, member, 50003)),
      [{ resourceType: 'Patient', id: 'member' }, ...records],
      undefined,
      new Date(`${TODAY}T18:00:00Z`),
    );
    const inApp = results[`Answer to ${id}`];
    const { criteria } = (await stored(payer, await ask(payer, member, line(50003), { others: records })))
      .items[0].basis;
    const { found } = criteria[['weight', 'gout', 'stroke', 'therapy', 'drug'].indexOf(id)];
    expect([inApp?.toString(), found]).toEqual([expected?.toString(), expected?.toString()]);
  });
});

test('the version follows the content, and answers to an earlier version or URL still count', async () => {
  const database = await newDatabase();
  const serve = async (text, settings) => {
    const own = await startPlan([policy(50002, `adaptive: yes\n${text}`)], { database, settings });
    const member = await enroll(own);
    const bundle = await packageFor(own, member, 50002);
    return { own, member, bundle, form: resourceOf(bundle, 'Questionnaire') };
  };
  const first = await serve(SLEEP);
  const response = await complete(first.own, first.bundle, { ahi: 20 });
  await first.own.stop();
  const same = await serve(SLEEP.replace('days: 30', 'days: 40'));
  await same.own.stop();
  const next = await serve(
    SLEEP.replace('by day', 'in the daytime'),
    `${PLANS}canonical_base: https://lakeside.test/fhir`,
  );
  expect([same.form.version, next.form.version === first.form.version, next.form.url]).toEqual([
    first.form.version,
    false,
    'https://lakeside.test/fhir/Questionnaire/policy-50002',
  ]);
  expect((await ask(next.own, first.member, line(50002), { evidence: [forRequest(response)] })).code).toBe(
    'A1',
  );
});

test.each([
  [
    'questions: [{id: a, text: A, type: yes-no}]\ncriteria: {answer: {question: b, is: yes}}',
    'there is no question "b"; the policy has a',
  ],
  [
    'questions: [{id: a, text: A, type: yes-no}]\ncriteria: {answer: {question: a, above: 1}}',
    '"a" is of the type yes-no',
  ],
  [
    'questions: [{id: a, text: A, type: choice, options: [x, y]}]\ncriteria: {answer: {question: a, is: z}}',
    'any of x, y',
  ],
  [
    'questions: [{id: a, text: A, type: number, unit: kg}]\ncriteria: {answer: {question: a, above: 1, unit: g}}',
    'is asked in kg, and tested in g',
  ],
  [`questions: [{id: ${ISSUE}, text: A, type: yes-no}]`, "an adaptive form's last question"],
  ['questions: [{id: a, text: A, type: choice}]', 'a choice needs options'],
  [
    'questions: [{id: a, text: A, type: text}, {id: a, text: B, type: text}]',
    'two questions have the id "a"',
  ],
  [
    'questions: [{id: a, text: A, type: number, from: {condition: {icd10: I10}}}]',
    'a number comes only from an observation',
  ],
  ['questions: [{id: a, text: A, type: text}]\nquestionnaire: urn:x', 'cannot go with questionnaire'],
  ['criteria: {at_least: 3, of: [{diagnosis: I10}]}', 'at_least is 3, and of lists only 1'],
  ['criteria: {age: {above: 5, below: 5}}', 'nothing is both above and below 5'],
  [
    `questions: [{id: a, text: A, type: text}]\n---\n${policy(50001, 'questions: [{id: b, text: B, type: text}]')}`,
    'give this policy another "id"',
  ],
])('%j is refused', async (text, cause) => {
  await expect(readPlan(scratch(planFiles([policy(50001, text)])))).rejects.toThrow(cause);
});
