// For generated policies, the adaptive form, the standard form, `plan test` and a plain model give one outcome.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { runCases } from '../../src/plan-folder/policy-tests.js';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { isEnabled } from '../../src/validation/forms/enable-when.js';
import { ask, clockAt, day, enroll, line, planFiles, TODAY } from '../support/decisions.js';
import { asked, forRequest } from '../support/dtr.js';
import { scratch } from '../support/files.js';
import { answers, resourceOf } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { complete, filledIn, ISSUE, packageFor, saidIn } from '../support/questions.js';

const QUESTIONS = [
  { id: 'm', type: 'number' },
  { id: 'n', type: 'number' },
  { id: 'y', type: 'yes-no' },
  { id: 'z', type: 'yes-no' },
  { id: 'c', type: 'choice', options: ['a', 'b', 'c'] },
  { id: 'd', type: 'date' },
].map((question) => ({ ...question, text: `Question ${question.id}` }));

const COMPARISONS = {
  at_least: (a, b) => a >= b,
  at_most: (a, b) => a <= b,
  above: (a, b) => a > b,
  below: (a, b) => a < b,
};

const answerTests = fc.oneof(
  fc
    .tuple(
      fc.constantFrom('m', 'n'),
      fc.constantFrom(...Object.keys(COMPARISONS)),
      fc.integer({ min: 1, max: 3 }),
    )
    .map(([question, name, limit]) => ({ question, [name]: limit })),
  fc.record({ question: fc.constantFrom('y', 'z'), is: fc.constantFrom('yes', 'no') }),
  fc.record({ question: fc.constant('c'), is: fc.subarray(['a', 'b', 'c'], { minLength: 1, maxLength: 2 }) }),
  fc.constant({ question: 'd', within_days: 30 }),
);

const { criterion } = fc.letrec((tie) => {
  const parts = fc.array(tie('criterion'), { minLength: 2, maxLength: 3 });
  return {
    criterion: fc.oneof(
      { maxDepth: 2 },
      { weight: 4, arbitrary: answerTests.map((answer) => ({ answer })) },
      fc.constantFrom({ diagnosis: 'I10' }, { diagnosis: 'E11' }),
      { weight: 3, arbitrary: parts.map((of) => ({ any_of: of })) },
      parts.map((of) => ({ all_of: of })),
      parts.map((of) => ({ none_of: of })),
      parts.map((of) => ({ at_least: 2, of })),
    ),
  };
});

const sometimesBlank = (values) => fc.option(values, { nil: undefined, freq: 8 });
const patients = fc.record({
  diagnosis: fc.constantFrom('I10', 'E11.9'),
  values: fc.record({
    m: sometimesBlank(fc.nat(4)),
    n: sometimesBlank(fc.nat(4)),
    y: sometimesBlank(fc.boolean()),
    z: fc.boolean(),
    c: sometimesBlank(fc.constantFrom('a', 'b', 'c')),
    d: sometimesBlank(fc.constantFrom(10, 50)),
  }),
});

const worlds = fc.record({
  questions: fc.shuffledSubarray(QUESTIONS, { minLength: QUESTIONS.length }),
  criteria: fc
    .tuple(answerTests, fc.array(criterion, { minLength: 1, maxLength: 2 }))
    .map(([answer, [first, ...rest]]) => [{ any_of: [first, { answer }] }, ...rest]),
  cases: fc.array(patients, { minLength: 3, maxLength: 3 }),
});

/** True, false, or undefined when it cannot be known. */
function model(written, patient) {
  if (written.diagnosis) return patient.diagnosis.startsWith(written.diagnosis);
  if (written.answer) {
    const { question, is, within_days, ...bounds } = written.answer;
    const value = patient.values[question];
    if (value === undefined) return undefined;
    if (within_days) return value <= within_days;
    if (is) return typeof value === 'boolean' ? value === (is === 'yes') : is.includes(value);
    return Object.entries(bounds).every(([name, limit]) => COMPARISONS[name](value, limit));
  }
  const parts = (written.any_of ?? written.all_of ?? written.none_of ?? written.of).map((part) =>
    model(part, patient),
  );
  const wanted = written.at_least ?? (written.all_of ? parts.length : 1);
  const [least, most] = [parts.filter((part) => part === true), parts.filter((part) => part !== false)].map(
    ({ length }) => length >= wanted,
  );
  return least === most ? least !== Boolean(written.none_of) : undefined;
}

const given = (values) => Object.entries(values).filter(([, value]) => value !== undefined);

const onTheWire = (values, id) =>
  Object.fromEntries(
    given(values).map(([name, value]) => [
      name,
      {
        d: () => ({ valueDate: day(-value) }),
        c: () => ({ valueCoding: { system: `http://payer-facade.invalid/CodeSystem/${id}.c`, code: value } }),
      }[name]?.() ?? value,
    ]),
  );

/** What a person leaves in a standard form, whose hidden questions get no answer. */
function shownIn({ item }, values) {
  const kept = {};
  const answersTo = (id) => (id in kept ? Object.values(answers({ [id]: kept[id] }).item[0].answer[0]) : []);
  for (const each of item)
    if (each.linkId in values && isEnabled(each, answersTo)) kept[each.linkId] = values[each.linkId];
  return kept;
}

test('the adaptive form, the standard form and plan test reach the same outcome', async () => {
  const drawn = fc.sample(worlds, { seed: Number(process.env.POLICY_SEED ?? 20), numRuns: 30 });
  const isMet = ({ criteria }, patient) => model({ all_of: criteria }, patient) === true;
  const codesOf = (index) => [60000 + index, 61000 + index];
  const policies = drawn.flatMap(({ questions, criteria }, index) =>
    codesOf(index).map((code, adaptive) =>
      stringify({
        name: `P${code}`,
        services: { cpt: code },
        authorization: 'required',
        adaptive: Boolean(adaptive),
        questions,
        criteria,
        approve: { days: 30 },
      }),
    ),
  );
  const cases = drawn.flatMap((world, index) =>
    world.cases.map((patient) =>
      stringify({
        name: JSON.stringify(patient),
        service: { cpt: codesOf(index)[0] },
        date: TODAY,
        diagnoses: patient.diagnosis,
        answers: Object.fromEntries(
          given(patient.values).map(([name, value]) => [name, name === 'd' ? day(-value) : value]),
        ),
        expect: isMet(world, patient) ? 'approved' : 'pended',
      }),
    ),
  );
  const planFolder = scratch({ ...planFiles(policies), 'policies/all.cases.yaml': cases.join('---\n') });
  const results = runCases(await readPlan(planFolder), new Date());
  expect([results.length, results.filter(({ passed }) => !passed)]).toEqual([90, []]);

  const payer = await startPayer({ planFolder, now: clockAt().now });
  const seen = { approved: 0, pended: 0, hidden: 0, skipped: 0 };
  for (const [index, world] of drawn.entries())
    for (const patient of world.cases) {
      const [standard, adaptive] = codesOf(index);
      const diagnoses = [patient.diagnosis];
      const member = await enroll(payer);
      const decided = async (code, evidence) =>
        (await ask(payer, member, line(code), { diagnoses, evidence })).code === 'A1';

      const page = await packageFor(payer, member, standard, { diagnoses });
      const all = onTheWire(patient.values, `p${standard}`);
      const shown = page && shownIn(resourceOf(page, 'Questionnaire'), all);
      const form =
        shown && filledIn(`p${standard}`, shown, Object.keys(shown).length ? {} : { item: undefined });

      const steps = await packageFor(payer, member, adaptive, { diagnoses });
      const response =
        steps &&
        (await complete(payer, steps, { ...onTheWire(patient.values, `p${adaptive}`), [ISSUE]: true }));
      const outcomes = {
        standard: await decided(standard, form ? [form] : []),
        issued: !response || saidIn(response)['pa-needed'] === 'satisfied',
        adaptive: await decided(adaptive, response ? [forRequest(response)] : []),
      };
      const expected = isMet(world, patient);
      expect(outcomes, JSON.stringify({ ...world, cases: patient })).toEqual({
        standard: expected,
        issued: expected,
        adaptive: expected,
      });
      seen[expected ? 'approved' : 'pended']++;
      if (shown && Object.keys(shown).length < Object.keys(all).length) seen.hidden++;
      if (response?.contained[0].item && asked(response).length < QUESTIONS.length) seen.skipped++;
    }
  expect(Object.entries(seen).filter(([, count]) => count < 5)).toEqual([]);
}, 180_000);
