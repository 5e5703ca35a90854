import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { form } from '../support/dtr.js';
import { planWith } from '../support/files.js';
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
    stdout: 'Cases: 5 passed, 0 failed.\n',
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
