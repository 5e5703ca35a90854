import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { PLANS, planFiles, policy, ROSTER_HEADER } from '../support/decisions.js';
import { form } from '../support/dtr.js';
import { planWith, scratch } from '../support/files.js';
import { choice, questionnaire, valueSet } from '../support/form-content.js';
import { refOf, request } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { cli } from '../support/process.js';

const seed = (path) => readFileSync(packagePath(`seed/${path}`), 'utf8');
const SUB = 'http://hl7.org/fhir/uv/sdc/StructureDefinition/sdc-questionnaire-subQuestionnaire';

test('plan check names each mistake by file and line', async () => {
  const expression = (text) => ({
    url: 'http://hl7.org/fhir/uv/sdc/StructureDefinition/sdc-questionnaire-initialExpression',
    valueExpression: { language: 'text/cql', expression: text },
  });
  const folder = planWith({
    'forms/Broken.cql': "library Broken version '1'\n\ndefine One: Missing + 1\n",
    'forms/Sound.cql': "library Sound version '1'\n\ndefine One: 1\n",
    'forms/links.json': questionnaire(
      'links',
      [
        { extension: [{ url: SUB, valueCanonical: form('links') }], linkId: 'a', type: 'display' },
        choice('whole'),
      ],
      ['Absent'],
    ),
    'forms/names.json': questionnaire(
      'names',
      ['Sound.One + 1', 'Sound.Two', 'Sound.One +'].map((text, index) => ({
        extension: [expression(text)],
        linkId: `q${index}`,
        type: 'integer',
      })),
      ['Sound'],
    ),
    'forms/whole.json': valueSet('whole', { system: 'http://snomed.info/sct' }),
    'policies/home-oxygen.yaml': seed('policies/home-oxygen.yaml').replace('recent-visit', 'last-visit'),
  });
  const { code, stderr } = await cli(['plan', 'check', folder]);
  expect([code, stderr.replaceAll(`${folder}/`, '').trim().split('\n')]).toEqual([
    1,
    [
      /^forms\/Broken.cql:3: .*Missing/,
      /^forms\/links.json:\d+: the sub-questionnaire .* includes the form/,
      /^forms\/links.json:6: the Library .*Absent is not/,
      /^forms\/names.json:\d\d: Sound.Two: no library/,
      /^forms\/names.json:\d\d: Sound.One \+: /,
      /^policies\/home-oxygen.yaml:1: .*"last-visit", which its form lacks/,
      /^forms\/whole.json:3: warning: .*snomed/,
    ].map((line) => expect.stringMatching(line)),
  ]);
});

test('plan test and plan replay show what a stricter policy changes, and replay writes nothing', async () => {
  const payer = await startPayer();
  const reference = refOf((await payer.post('/fhir/Claim/$submit', seed('requests/home-oxygen.json'))).body);
  await payer.submit(request());
  const stricter = planWith({
    'policies/home-oxygen.yaml': seed('policies/home-oxygen.yaml').replace('88', '80'),
  });
  expect(await cli(['plan', 'test', packagePath('seed')])).toMatchObject({
    code: 0,
    stdout: 'Cases: 13 passed, 0 failed.\n',
  });
  expect(await cli(['plan', 'test', stricter])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      /home-oxygen.cases.yaml:1: Low saturation.*expected approved, found pended/,
    ),
  });
  const counts = () =>
    Promise.all(['authorization_versions', 'policy_versions', 'audit_events'].map(payer.count));
  const before = await counts();
  const { stdout } = await cli(['plan', 'replay', stricter], { DATABASE_URL: payer.databaseUrl });
  expect([stdout, await counts()]).toEqual([
    expect.stringMatching(
      new RegExp(`^${reference} item 1 \\(E0424\\): approved until .* -> pended\n1 of 2 requests`),
    ),
    before,
  ]);
});

test('conditions that cannot hold, and cases that do not fit their form, are mistakes', async () => {
  const knee = JSON.parse(seed('forms/knee-imaging.json'));
  const [age, injury, locking, weeks, xRay] = knee.item;
  weeks.enableWhen = [{ question: 'injury', operator: 'equals', answerString: 'no' }];
  const folder = planWith({
    'forms/knee-imaging.json': { ...knee, item: [age, locking, injury, weeks, xRay] },
    'forms/numbered.json': { ...knee, item: undefined, version: 2 },
  });
  expect((await cli(['plan', 'check', folder])).stderr.trim().split('\n')).toEqual(
    [
      /operator/,
      /numbered.json:\d+: .*version/,
      /"injury" must come before "locking"/,
      /has answerString/,
    ].map((line) => expect.stringMatching(line)),
  );
  const cases = ['injuri: yes', 'x-ray: banana']
    .map((answer) => `name: Case\nservice: {cpt: 73721}\nanswers: {${answer}}\nexpect: pended`)
    .join('\n---\n');
  expect((await cli(['plan', 'test', planWith({ 'policies/knee.cases.yaml': cases })])).stderr).toMatch(
    /no question "injuri"\n.*"x-ray" takes an answer of the type boolean/,
  );
});

test('plan check fails for each table, key and secret that would stop serve, and leaves no database behind', async () => {
  const temporary = scratch();
  const check = (files, env) =>
    cli(['plan', 'check', scratch({ 'payer.yaml': PLANS, ...files })], { TMPDIR: temporary, ...env });
  const system = (settings) => ({ 'payer.yaml': `${PLANS}systems: {um: ${settings}}` });
  const hook = (url) => system(`{webhook: "${url}", secret_env: UM_SECRET}`);
  const secret = { UM_SECRET: 'x'.repeat(40) };
  expect([
    await check({
      'members.csv': `${ROSTER_HEADER}\nZ1,Zed,Zee,never,ma,2026-01-01,`,
      'fees.csv': 'code,amount\n72148,abc',
      'exemptions.csv': 'npi,code\n1,72148',
    }),
    await check(system('{pas: "https://um.invalid/fhir", client_id: x, key_file: missing.pem}')),
    await check(hook('https://um.invalid/hook')),
    await check(hook('https://um.invalid/hook'), secret),
    await check(hook('http://127.0.0.1:9/hook'), secret),
  ]).toMatchObject([
    {
      code: 1,
      stderr: expect.stringMatching(/members.csv:2: .*\n.*fees.csv:2: .*\n.*exemptions.csv:2: /),
      stdout: expect.stringContaining('Errors: 3'),
    },
    { code: 1, stderr: expect.stringContaining('missing.pem') },
    { code: 1, stderr: expect.stringContaining('UM_SECRET') },
    { code: 0 },
    { code: 0, stderr: expect.stringContaining('Only serve --demo will start') },
  ]);
  expect(readdirSync(temporary).filter((name) => name.includes('check'))).toEqual([]);
});

test('plan check names a library that nothing uses, and a policy for a line that no plan has', async () => {
  const folder = planWith({
    'forms/Spare.cql': 'library Spare\ndefine One: 1',
    'policies/x.yaml': policy(11111, 'state: OH'),
    'payer.yaml': 'name: P\npayer_id: P\nplans: {demo-ppo: {name: P, state: KY}}',
  });
  const { code, stderr } = await cli(['plan', 'check', folder]);
  expect([code, stderr.trim().split('\n')]).toEqual([
    0,
    [
      expect.stringMatching(/Spare.cql: warning: no form and no policy uses the library Spare/),
      expect.stringMatching(/x.yaml:1: warning: .*can never apply/),
    ],
  ]);
});

test('plan explain says which policy applies to a code, and why the others do not', async () => {
  const folder = scratch(
    planFiles([
      policy('11100-11199'),
      policy(11111, 'applies_when: {age: {below: 21}}\nplans: [ma]'),
      policy('11110-11112', 'effective: {from: 2030-01-01}'),
      policy('11000-11999'),
    ]),
  );
  const explain = (...more) => cli(['plan', 'explain', ...more]);
  expect(
    (await explain('11111', folder, '--plan', 'ma', '--date', '2027-01-01')).stdout
      .split('\n')
      .map((text) => text.trim()),
  ).toEqual([
    '11111 under ma on 2027-01-01:',
    'Prior authorization is needed, under "Policy 11111" (policies/all.yaml:6).',
    'It applies when:',
    'Age is below 21',
    'A reviewer decides each request.',
    'Otherwise: Prior authorization is needed, under "Policy 11100-11199" (policies/all.yaml:1).',
    'A request can be approved at once, for up to 30 days. Any other goes to a reviewer.',
    'Not "Policy 11110-11112" (policies/all.yaml:12): it takes effect on 2030-01-01.',
    'Not "Policy 11000-11999" (policies/all.yaml:17): "Policy 11100-11199" comes first, as its range of codes is narrower.',
    '',
  ]);
  expect([(await explain('99999', folder)).stdout, (await explain('what?', folder)).code]).toEqual([
    expect.stringContaining('No policy applies'),
    2,
  ]);
});

test('the starter has a policy with questions, whose cases pass', async () => {
  const folder = `${scratch()}/plan`;
  await cli(['init', folder]);
  expect([
    (await cli(['plan', 'check', folder])).stdout,
    (await cli(['plan', 'test', folder])).stdout,
  ]).toEqual([expect.stringContaining('Forms: 1. Errors: 0. Warnings: 0.'), 'Cases: 3 passed, 0 failed.\n']);
});
