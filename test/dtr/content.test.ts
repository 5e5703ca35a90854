import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { bundlesIn, canonical, coverage, fetchPackage, form, formsIn, issuesIn } from '../support/dtr.js';
import { planWith } from '../support/files.js';
import { answers, codesOf, hcpcs, refOf, request, resourcesOf } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { cli } from '../support/process.js';

const seed = (path) => readFileSync(packagePath(`seed/${path}`), 'utf8');
const SUB = 'http://hl7.org/fhir/uv/sdc/StructureDefinition/sdc-questionnaire-subQuestionnaire';
const base64 = (text) => Buffer.from(text).toString('base64');

const questionnaire = (name, item, libraries = []) => ({
  resourceType: 'Questionnaire',
  extension: libraries.length
    ? libraries.map((library) => ({
        url: 'http://hl7.org/fhir/StructureDefinition/cqf-library',
        valueCanonical: `http://example.org/Library/${library}`,
      }))
    : undefined,
  url: form(name),
  version: '1',
  status: 'active',
  item,
});
const choice = (name) => ({
  linkId: name,
  text: name,
  type: 'choice',
  answerValueSet: `http://example.org/ValueSet/${name}`,
});
const valueSet = (name, include) => ({
  resourceType: 'ValueSet',
  url: `http://example.org/ValueSet/${name}`,
  status: 'active',
  compose: { include: [include] },
});
const sized = (name, length) =>
  valueSet(name, {
    system: 'http://example.org/codes',
    concept: Array.from({ length }, (_, code) => ({ code: String(code) })),
  });
const library = (name, needs) => ({
  resourceType: 'Library',
  url: `http://example.org/Library/${name}`,
  name,
  status: 'active',
  type: { text: 'Logic' },
  relatedArtifact: [{ type: 'depends-on', resource: `http://example.org/Library/${needs}` }],
  content: [
    { contentType: 'text/cql', data: base64(`library ${name}`) },
    {
      contentType: 'application/elm+json',
      data: base64(JSON.stringify({ library: { identifier: { id: name } } })),
    },
  ],
});

test('a cycle of libraries is packaged once, and value sets by their size', async () => {
  const payer = await startPayer({
    files: {
      'forms/all.json': {
        resourceType: 'Bundle',
        type: 'collection',
        entry: [
          questionnaire('loop', ['small', 'large', 'whole', 'absent'].map(choice), ['A']),
          library('A', 'B'),
          library('B', 'A'),
          sized('small', 39),
          sized('large', 40),
          valueSet('whole', { system: 'http://snomed.info/sct' }),
        ].map((resource) => ({ resource })),
      },
    },
  });
  for (const [release, totals] of [
    ['2.0', [39, 40, undefined]],
    ['2.2', [39, undefined, undefined]],
  ]) {
    const answer = await fetchPackage(payer, [coverage(), canonical(form('loop'))], release);
    const [bundle] = bundlesIn(answer);
    expect([
      resourcesOf(bundle, 'Library').map(({ name }) => name),
      resourcesOf(bundle, 'ValueSet').map(({ expansion }) => expansion?.total),
    ]).toEqual([['A', 'B'], totals]);
    expect(issuesIn(answer)).toEqual([
      expect.stringMatching(/whole could not be expanded/),
      expect.stringMatching(/absent is not available/),
    ]);
  }
  expect((await payer.get('/fhir/ValueSet/$expand?url=http://example.org/ValueSet/whole')).status).toBe(422);
});

test('a version that has left the folder is still served and judged by, and only a change counts as one', async () => {
  const first = await startPayer();
  const since = { name: 'changedsince', valueInstant: new Date().toISOString() };
  const next = JSON.parse(seed('forms/home-oxygen.json'));
  next.version = '1.10.0';
  next.item.push({ linkId: 'new', text: 'New', type: 'boolean', required: true });
  const payer = await startPayer({ database: first.databaseUrl, files: { 'forms/home-oxygen.json': next } });
  const [old, current] = ['1.0.0', '1.10.0'].map((version) => `${form('home-oxygen')}|${version}`);
  const wanted = [
    coverage(),
    canonical(old),
    canonical(form('home-oxygen')),
    canonical(form('knee-imaging')),
  ];
  expect([
    formsIn(await fetchPackage(payer, wanted)).slice(0, 2),
    formsIn(await fetchPackage(payer, [...wanted, since])),
  ]).toEqual([[old, current], [current]]);
  const submit = (version) =>
    payer.submit(
      request({
        items: [{ service: hcpcs('E0424') }],
        evidence: [answers({ 'oxygen-saturation': 85, 'recent-visit': true }, version)],
      }),
    );
  expect([codesOf((await submit(old)).body), (await submit(current)).status]).toEqual([['A1'], 400]);
});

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
    stdout: 'Cases: 3 passed, 0 failed.\n',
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
