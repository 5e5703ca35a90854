import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { bundlesIn, canonical, coverage, fetchPackage, form, formsIn, issuesIn } from '../support/dtr.js';
import { choice, questionnaire, valueSet } from '../support/form-content.js';
import { answers, codesOf, hcpcs, request, resourcesOf } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const seed = (path) => readFileSync(packagePath(`seed/${path}`), 'utf8');
const base64 = (text) => Buffer.from(text).toString('base64');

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
