import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { x12 } from '../../src/fhir/systems.js';
import { readPlan } from '../../src/plan-folder/read-plan.js';
import { pas } from '../../src/profiles/pas/urls.js';
import { planWith } from '../support/files.js';
import { codesOf, concept, faultPaths, note, refOf, request, resourceOf } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { structure, url } from '../support/profiles.js';
import { richRequest, singleChanges } from '../support/single-changes.js';

const settings = (validation) => ({
  'payer.yaml': `name: Plan\npayer_id: DEMO\nplans:\n  demo-ppo: {name: PPO}\nvalidation:\n${validation}`,
});

describe('$validate', () => {
  const payer = sharedPayer();

  test('judges a request as $submit would, and stores nothing', async () => {
    const bundle = request({ items: [{ category: undefined }] });
    const { status, body } = await payer.post('/v2.1/fhir/Bundle/$validate', bundle);
    expect([status, body]).toEqual([200, (await payer.submit(bundle)).body]);
    expect(faultPaths((await payer.post('/fhir/Bundle/$validate', request())).body)).toEqual([]);
    expect(await payer.count('submissions')).toBe(0);
  });

  test('takes the profile from the query, from Parameters or from the resource', async () => {
    const patient = { ...resourceOf(request(), 'Patient'), gender: undefined };
    const profile = pas('beneficiary');
    const faults = async (query, body) =>
      faultPaths((await payer.post(`/fhir/Patient/$validate${query}`, body)).body);
    expect(await faults('', patient)).toEqual([]);
    expect(await faults(`?profile=${profile}`, patient)).toEqual(['Patient.gender']);
    expect(await faults('', { ...patient, meta: { profile: [profile] } })).toEqual(['Patient.gender']);
    expect(
      await faults('', {
        resourceType: 'Parameters',
        parameter: [
          { name: 'resource', resource: patient },
          { name: 'profile', valueUri: profile },
        ],
      }),
    ).toEqual(['Patient.gender']);
  });

  test('refuses an unknown profile, type or mismatch', async () => {
    const status = async (path) => (await payer.post(`/fhir/${path}`, { resourceType: 'Patient' })).status;
    expect([
      await status('Patient/$validate?profile=urn:none'),
      await status('Claim/$validate'),
      await status('Person2/$validate'),
    ]).toEqual([400, 400, 404]);
  });

  test('a 30 MB attachment is neither too long a string nor too deep for the stack', async () => {
    const evidence = [note('34117-2', 'x'.repeat(23 * 2 ** 20))];
    expect(evidence[0].content[0].attachment.data.length).toBeGreaterThan(30 * 2 ** 20);
    expect(codesOf((await payer.submit(request({ evidence }), '2.2')).body)).toEqual(['A1']);
  });
});

test('a plan can require a profile of its own, in one release or in all', async () => {
  const claim = structure('claim', 'Claim', { diagnosis: { min: 1 } }, { baseDefinition: pas('claim') });
  const payer = await startPayer({
    files: {
      ...settings(`  releases:\n    2.2:\n      profiles: {submit: ${claim.url}}`),
      'profiles/claim.json': claim,
    },
  });
  const bare = request({ diagnoses: [] });
  expect(faultPaths((await payer.submit(bare, '2.2')).body)).toEqual(['Bundle.entry[0].resource.diagnosis']);
  expect([(await payer.submit(bare, '2.1')).status, (await payer.submit(request(), '2.2')).status]).toEqual([
    200, 200,
  ]);
  await expect(readPlan(planWith(settings(`  profiles:\n    submit: ${url('absent')}`)))).rejects.toThrow(
    /payer\.yaml:7: the profile .*absent is not loaded/,
  );
});

test('a code list that the operator loads turns an unknown code into a wrong one', async () => {
  const payer = await startPayer({
    files: { 'terminology/x12.csv': `System;Code\n${x12(1365)};1\n${x12(1365)};3\n` },
  });
  expect((await payer.submit(request())).status).toBe(200);
  expect(
    faultPaths((await payer.submit(request({ items: [{ category: concept(x12(1365), 'ZZ') }] }))).body),
  ).toContain('Bundle.entry[0].resource.item[0].category');
});

describe('the lenient setting', () => {
  const payer = sharedPayer({ files: settings('  lenient: yes') });

  test('records as warnings the faults that the decision does not depend on', async () => {
    const bundle = request({ npi: '1234567890', items: [{ category: undefined }] });
    delete bundle.timestamp;
    const { body } = await payer.submit(bundle);
    expect(codesOf(body)).toEqual(['A1']);
    const { warnings } = (await payer.get(`/admin/authorizations/${refOf(body)}`)).body;
    expect(warnings.map(({ path }) => path).sort()).toEqual([
      'Bundle.entry[0].resource.item[0].category',
      'Bundle.entry[4].resource.identifier[0]',
      'Bundle.timestamp',
    ]);
  });

  test.each([
    ['a claim for payment', { claim: { use: 'claim' } }],
    ['no items', { claim: { item: undefined } }],
    ['an unreadable date', { items: [{ servicedDate: 'soon' }] }],
    ['a misspelt element of an item', { items: [{ servicedate: '2019-01-01' }] }],
    ['a patient who is not there', { claim: { patient: { reference: 'Patient/absent' } } }],
  ])('still refuses %s', async (_what, options) => {
    expect((await payer.submit(request(options))).status).toBe(400);
  });

  test('lets through nothing that breaks the code behind it', async () => {
    const property = fc.asyncProperty(
      singleChanges(richRequest()),
      async (bundle) => void expect([200, 400]).toContain((await payer.submit(bundle)).status),
    );
    await fc.assert(property, { seed: 57, numRuns: Number(process.env.RUNS ?? 600) });
  }, 600_000);
});
