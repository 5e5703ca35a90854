import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { inRange, parseRange } from '../../src/payer/policies/service-codes.js';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { FileProblems } from '../../src/platform/errors.js';
import { planWith } from '../support/files.js';
import { ADULT, answers, CHILD, codesOf, concept, cpt, hcpcs, note, refOf, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const PLANS = 'name: Plan\npayer_id: DEMO\nplans:\n  demo-ppo: {name: PPO}\n  hmo: {name: HMO}';
const approving = (code, more) =>
  `name: P${code}\nservices: {cpt: ${code}}\nauthorization: required\napprove: {days: 30}\nrepeatable: yes\n${more}`;

describe('criteria', () => {
  const policies = [
    approving(10001, 'criteria:\n  - diagnosis: [j44, I10-I13.1]'),
    approving(10002, 'criteria:\n  - age: {at_least: 18, at_most: 65}'),
    approving(10003, 'criteria:\n  - quantity: {at_most: 2}'),
    approving(10004, 'criteria:\n  - none_of:\n      - diagnosis: Z41\n      - place_of_service: 2'),
    approving(
      10005,
      `criteria:\n  - fhirpath: patient.resolve().gender = 'female' and item.where(sequence = %sequence).quantity.value < 3`,
    ),
    approving(10006, 'criteria:\n  - none_of:\n      - fhirpath: diagnosis.sequence'),
    approving(
      10007,
      'questionnaire: urn:example:form\ncriteria:\n  - answer: {question: "1.10", is: [Severe, moderate]}',
    ),
    approving(10008, 'documents:\n  - {loinc: 11506-3, name: Progress note}'),
    approving(
      10009,
      'questionnaire: urn:example:form\ncriteria:\n  - answer: {question: po2, at_most: 55, unit: "mm[Hg]"}',
    ),
    approving('00100', ''),
    'name: Drug\nservices: {ndc: 0002-1433-80}\nauthorization: not required',
  ];
  const payer = sharedPayer({ files: { 'policies/criteria.yaml': policies.join('\n---\n') } });
  const severity = (code) => [
    answers({ '1.10': { valueCoding: { system: 'urn:example:severity', code } } }, 'urn:example:form|2'),
  ];

  const pressure = (value, code, comparator) => [
    answers({ po2: { valueQuantity: { value, comparator, system: SYSTEM.ucum, code } } }, 'urn:example:form'),
  ];

  test.each([
    ['a quantity that is low once converted', '10009', { evidence: pressure(7, 'kPa') }, {}, 'A1'],
    ['a quantity that is high once converted', '10009', { evidence: pressure(12, 'kPa') }, {}, 'A4'],
    ['a quantity of another kind', '10009', { evidence: pressure(1, 'kg') }, {}, 'A4'],
    ['a quantity with a comparator', '10009', { evidence: pressure(55, 'mm[Hg]', '>') }, {}, 'A4'],
    ['a diagnosis under a listed category', '10001', { diagnoses: ['J44.9'] }, {}, 'A1'],
    ['a diagnosis under the end of a range', '10001', { diagnoses: ['I13.11'] }, {}, 'A1'],
    ['a diagnosis past a range', '10001', { diagnoses: ['I13.2'] }, {}, 'A4'],
    [
      'a diagnosis that the item does not point to',
      '10001',
      { diagnoses: ['J44.9', 'R05'] },
      { diagnosisSequence: [2] },
      'A4',
    ],
    ['the day before a birthday', '10002', { member: ADULT }, { servicedDate: '2027-04-11' }, 'A1'],
    ['the birthday', '10002', { member: ADULT }, { servicedDate: '2027-04-12' }, 'A4'],
    ["a child's age", '10002', { member: CHILD }, { servicedDate: '2027-04-11' }, 'A4'],
    ['a quantity at the limit', '10003', {}, { quantity: { value: 2 } }, 'A1'],
    ['a quantity that is not given', '10003', {}, {}, 'A4'],
    ['none of the listed', '10004', {}, {}, 'A1'],
    ['one of the listed', '10004', {}, { place: '02' }, 'A4'],
    ['none of the listed, for lack of any diagnosis', '10004', { diagnoses: [] }, {}, 'A4'],
    ['an expression that holds', '10005', {}, { quantity: { value: 2 } }, 'A1'],
    ['an expression that fails', '10005', { member: CHILD }, { quantity: { value: 2 } }, 'A4'],
    ['an error in a rule', '10006', {}, {}, 'A4'],
    ['a coded answer', '10007', { evidence: severity('severe') }, {}, 'A1'],
    ['another answer', '10007', { evidence: severity('mild') }, {}, 'A4'],
    ['the document attached', '10008', { evidence: [note('11506-3')] }, {}, 'A1'],
    ['another document attached', '10008', { evidence: [note('34117-2')] }, {}, 'A4'],
    ['a code with leading zeros', '00100', {}, {}, 'A1'],
    ['a CPT code under the HCPCS system', '', {}, { service: hcpcs('00100') }, 'A1'],
    ['an NDC in its eleven-digit form', '', {}, { service: concept(SYSTEM.ndc, '00002143380') }, 'NA'],
  ])('%s', async (_what, code, options, item, outcome) => {
    expect(
      codesOf((await payer.submit(request({ ...options, items: [{ service: cpt(code), ...item }] }))).body),
    ).toEqual([outcome]);
  });
});

describe('overlapping policies', () => {
  const policy = (name, codes, more = 'authorization: not required') =>
    `name: ${name}\nservices: {cpt: ${codes}}\n${more}`;
  const policies = [
    policy('wide', '20000-20999'),
    policy('narrow', '20100-20199'),
    policy('single', '[20150, 20160, 20170, 20180]'),
    policy('this plan', '20180-20189', 'plans: demo-ppo\nauthorization: not required'),
    policy('other plan', '20150', 'plans: hmo\nauthorization: not required'),
    policy('newer', '20160', 'effective: {from: 2027-01-01, to: 2027-12-31}\nauthorization: not required'),
    policy('cautious', '20170', 'authorization: required'),
  ];
  const list =
    'Prior authorization list\r\n\r\nCPT/HCPCS Code;Description;PA Required\r\n20150;row;Yes\r\n20155;row;Y\r\n;;\r\n';
  const payer = sharedPayer({
    files: {
      'payer.yaml': PLANS,
      'policies/overlap.yaml': policies.join('\n---\n'),
      'policies/list.csv': Buffer.from(`\ufeff${list}`, 'utf16le'),
    },
  });

  test.each([
    ['20500', '2026-06-01', 'wide'],
    ['20101', '2026-06-01', 'narrow'],
    ['20150', '2026-06-01', 'single'],
    ['20155', '2026-06-01', 'row'],
    ['20180', '2026-06-01', 'this plan'],
    ['20160', '2026-12-31', 'single'],
    ['20160', '2027-01-01', 'newer'],
    ['20160', '2028-01-01', 'single'],
    ['20170', '2026-06-01', 'cautious'],
    ['2010F', '2026-06-01', undefined],
  ])('%s on %s falls under %s', async (code, servicedDate, name) => {
    const { body } = await payer.submit(request({ items: [{ service: cpt(code), servicedDate }] }));
    expect((await payer.get(`/admin/authorizations/${refOf(body)}`)).body.items[0].basis.policy?.name).toBe(
      name,
    );
  });
});

describe('a mistake is reported with its file, line and cause', () => {
  const HEAD = 'name: X\nservices:\n  cpt: 11111\n';
  test.each([
    [
      'x.yaml',
      `${HEAD}authorization: required\naprove:\n  days: 3`,
      5,
      /aprove: is not a setting here; the settings are .*approve/,
    ],
    ['x.yaml', `${HEAD}authorization: maybe`, 4, /expected required or not required, found "maybe"/],
    ['x.yaml', HEAD, 1, /authorization: is missing/],
    ['x.yaml', `${HEAD}coverage: excluded`, 4, /needs a reason/],
    ['x.yaml', `${HEAD}authorization: required\napprove:\n  quantity: 3`, 5, /approve.days: is missing/],
    [
      'x.yaml',
      `${HEAD}authorization: not required\napprove: {days: 3}`,
      5,
      /only where authorization is required/,
    ],
    ['x.yaml', `${HEAD}authorization: required\nplans: gold`, 5, /"gold" is not a plan/],
    ['x.yaml', `${HEAD}authorization: required\neffective:\n  from: 2027-02-30`, 6, /a real date/],
    [
      'x.yaml',
      `${HEAD}authorization: required\ncriteria:\n  - age: {at_least: 1}\n  - fhirpath: item.(`,
      7,
      /not valid FHIRPath/,
    ],
    [
      'x.yaml',
      `${HEAD}authorization: required\ncriteria:\n  - fhirpath: item.exist()`,
      6,
      /exist\(\) is not available/,
    ],
    [
      'x.yaml',
      `${HEAD}authorization: required\ncriteria:\n  - age: {at_least: 1}\n    diagnosis: J44`,
      6,
      /exactly one of/,
    ],
    [
      'x.yaml',
      `${HEAD}authorization: required\ncriteria:\n  - answer: {question: a, is: b}`,
      5,
      /names no questionnaire/,
    ],
    [
      'x.yaml',
      'name: X\nservices:\n  cpt:\n    - 11111\n    - 22222-11111\nauthorization: required',
      5,
      /runs backwards/,
    ],
    ['x.yaml', `${HEAD}authorization: required\n---\nname: Y\nname: Z`, 7, /not valid YAML/],
    [
      'x.yaml',
      `${HEAD}authorization: required\ncriteria:\n  - fhirpath: "%patinet.active"`,
      6,
      /%patinet is not one of/,
    ],
    ['x.yaml', 'name: X\nservices: {cpt: 100}\nauthorization: required', 2, /dropped its leading zeros/],
    ['x.csv', 'code\n99213\n9921\n', 3, /is not a hcpcs code/],
    ['x.xls', 'PK', undefined, /save it as/],
  ])('%#: %s', async (name, content, line, cause) => {
    const { problems } = await readPlan(planWith({ [`policies/${name}`]: content })).catch((error) => error);
    expect(problems.map((problem) => [problem.file.split('/').at(-1), problem.line, problem.cause])).toEqual([
      [name, line, expect.stringMatching(cause)],
    ]);
  });

  test('no edit of a policy fails in any other way', async () => {
    const whole = approving(
      10001,
      'plans: [demo-ppo]\ncriteria:\n  - any_of:\n      - diagnosis: J44\n      - age: {at_least: 18}\n',
    );
    const folder = (text) => planWith({ 'policies/x.yaml': text });
    const edit = fc.tuple(
      fc.nat(whole.length),
      fc.nat(6),
      fc.constantFrom('', ' ', '\n', ':', '-', '[', '{', '*a', '&a', '"', '\t', '\0', '!!int'),
    );
    const property = fc.asyncProperty(edit, async ([at, cut, text]) => {
      await readPlan(folder(whole.slice(0, at) + text + whole.slice(at + cut))).catch((error) =>
        expect(error).toBeInstanceOf(FileProblems),
      );
    });
    await fc.assert(property, { seed: 57, numRuns: 120 });
  });
});

test('a range of numeric codes holds exactly the numbers between its ends', () => {
  const code = fc.nat(99_999);
  const text = (number) => String(number).padStart(5, '0');
  const property = fc.property(code, code, code, (a, b, candidate) => {
    const [low, high] = [Math.min(a, b), Math.max(a, b)];
    expect(
      inRange(
        { family: 'procedure', code: text(candidate) },
        parseRange('cpt', `${text(low)} – ${text(high)}`),
      ),
    ).toBe(low <= candidate && candidate <= high);
  });
  fc.assert(property, { seed: 57 });
});

test('a column that is not read, and a file without a policy, are pointed out', async () => {
  const { notes } = await readPlan(
    planWith({ 'policies/x.csv': 'code,Gate\n11111,No', 'policies/y.yaml': '# later' }),
  );
  expect(notes.map(({ cause }) => cause)).toEqual([
    expect.stringContaining('the column "Gate" is not understood'),
    'the file holds no policy',
  ]);
});
