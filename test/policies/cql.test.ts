import { expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { ask, clockAt, enroll, line, planFiles, policy, stored } from '../support/decisions.js';
import { scratch } from '../support/files.js';
import { note } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { condition, observation } from '../support/questions.js';

const LIBRARY = `library Rules version '1'
using FHIR version '4.0.1'
include FHIRHelpers version '4.0.1'
valueset Diabetes: 'urn:example:diabetes'
context Patient
define Meets: exists [Condition: Diabetes] and exists ([Observation] O where O.effective as dateTime after Now() - 30 days)
define Unsure: null as Boolean
define Fails: singleton from { 1, 2 } = 1
define Numbers: expand { Interval[1, 3000] } per 1
define Endless: Count(from Numbers A, Numbers B, Numbers C where A = B and B = C return A) > 0
define Age: AgeInYears()
`;

const FORMS = {
  'forms/Rules.cql': LIBRARY,
  'forms/diabetes.json': {
    resourceType: 'ValueSet',
    url: 'urn:example:diabetes',
    status: 'active',
    compose: { include: [{ system: SYSTEM.icd10cm, concept: [{ code: 'E11.9' }] }] },
  },
};

const rule = (code, expression, library = 'Rules') =>
  policy(code, `approve: {days: 5}\ncriteria: {cql: {library: ${library}, expression: ${expression}}}`);
const folderOf = (policies, files = FORMS) => scratch({ ...planFiles(policies), ...files });

test('a named expression decides, and null, an error and a rule that does not end all pend', async () => {
  const planFolder = folderOf([
    rule(40001, 'Meets'),
    rule(40002, 'Unsure'),
    rule(40003, 'Fails'),
    rule(40004, 'Endless'),
  ]);
  const payer = await startPayer({ planFolder, now: clockAt().now });
  const result = async (code, options) => {
    const answer = await ask(payer, await enroll(payer), line(code), options);
    return `${answer.code} ${(await stored(payer, answer)).items[0].basis.criteria[0].result}`;
  };
  const record = (ago, more) => [condition('E11.9', more), observation('4548-4', 8, { ago })];
  expect([
    await result(40001, { others: record(3) }),
    await result(40001, { others: record(40) }),
    await result(40001, { others: record(3, { subject: { display: 'A relative' } }) }),
    await result(40002),
    await result(40003),
    await result(40004),
    // This one is large enough to be decided in a worker process.
    await result(40001, { others: record(3), evidence: [note('11506-3', 'x'.repeat(100_000))] }),
  ]).toEqual(['A1 met', 'A4 not-met', 'A4 not-met', 'A4 unknown', 'A4 error', 'A4 error', 'A1 met']);
}, 120_000);

test('a rule that could never run stops the plan from loading', async () => {
  const policies = [
    rule(40001, 'Meets', 'Other'),
    rule(40002, 'Meat'),
    rule(40003, 'Age'),
    rule(40004, 'Meets'),
  ];
  const { problems } = await readPlan(folderOf(policies, { 'forms/Rules.cql': LIBRARY })).catch(
    (error) => error,
  );
  expect(problems.map(({ cause }) => cause)).toEqual([
    'cql: the library Other is not in forms/',
    'cql: the library Rules does not define "Meat"',
    'cql: "Age" must give true or false',
    'cql: Rules needs the codes of the ValueSet urn:example:diabetes; add it to forms/',
  ]);
}, 120_000);
