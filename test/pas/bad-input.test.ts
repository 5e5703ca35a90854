import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BYPASS } from '../support/cdex.js';
import { soon } from '../support/lifecycle.js';
import { codesOf, faultPaths, faultsOf, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { richRequest, singleChanges } from '../support/single-changes.js';

const payer = sharedPayer();
const URL = '/v2.1/fhir/Claim/$submit';
const CLAIM = 'Bundle.entry[0].resource';

function changed(change, options) {
  const bundle = request(options);
  change(bundle.entry[0].resource, bundle);
  return bundle;
}

async function refusal(pending, status = 400) {
  const before = await payer.count('submissions');
  const response = await pending;
  expect([response.status, response.body.resourceType]).toEqual([status, 'OperationOutcome']);
  expect(await payer.count('submissions')).toBe(before);
  return response.body;
}

test.each([
  ['broken JSON', '{\n  "resourceType": "Bundle",,\n}', /line 2, column 28/],
  ['a cut-off body', JSON.stringify(request()).slice(0, 500), /line 1/],
  ['a repeated key', '{"resourceType":"Bundle","type":"collection","type":"batch"}', /"type" is repeated/],
  ['deep nesting', '['.repeat(100_000), /nested/],
  ['no body', '', /found none/],
  ['an array', '[]', /Expected a FHIR Bundle, found an array/],
  ['null', 'null', /Expected a FHIR Bundle, found null/],
  ['a wrong resource', { resourceType: 'Patient' }, /Expected a FHIR Bundle, found Patient/],
  ['an unknown resource', { resourceType: 'constructor' }, /found the resourceType "constructor"/],
])('refuses %s, and names the cause [pas spec-35]', async (_what, body, cause) => {
  expect((await refusal(payer.post(URL, body))).issue[0].diagnostics).toMatch(cause);
});

test.each(['application/fhir+xml', 'text/plain', 'application/x-www-form-urlencoded'])(
  'refuses the media type %s',
  async (type) => {
    await refusal(payer.post(URL, request(), type), 415);
  },
);

test.each([
  ['a missing element', (claim) => delete claim.item[0].category, `${CLAIM}.item[0].category`],
  ['a missing extension', (claim) => claim.item[0].extension.pop(), `${CLAIM}.item[0].extension`],
  ['a wrong fixed value', (claim) => Object.assign(claim, { use: 'claim' }), `${CLAIM}.use`],
  [
    'an impossible date',
    (claim) => Object.assign(claim.item[0], { servicedDate: '2027-02-30' }),
    `${CLAIM}.item[0].serviced.ofType(date)`,
  ],
  [
    'a number in quotes',
    (claim) => Object.assign(claim.item[0], { sequence: '1' }),
    `${CLAIM}.item[0].sequence`,
  ],
  ['an object for a list', (claim) => Object.assign(claim, { item: claim.item[0] }), `${CLAIM}.item`],
  ['an unknown element', (claim) => Object.assign(claim, { Priority: 1 }), `${CLAIM}.Priority`],
  [
    'a code of the wrong system',
    (claim) => Object.assign(claim.item[0].productOrService.coding[0], { system: 'http://loinc.org' }),
    `${CLAIM}.item[0].productOrService`,
  ],
  [
    'a period that runs backwards',
    (claim) => Object.assign(claim.item[0], { servicedPeriod: { start: '2027-02-02', end: '2027-02-01' } }),
    `${CLAIM}.item[0].serviced.ofType(Period)`,
  ],
  [
    'a dangling reference',
    (claim) => Object.assign(claim.patient, { reference: 'Patient/absent' }),
    `${CLAIM}.patient`,
  ],
  [
    'a patient by name only',
    (claim) => Object.assign(claim, { patient: { display: 'Someone' } }),
    `${CLAIM}.patient`,
  ],
  [
    'a reference to the wrong type',
    (claim) => Object.assign(claim.insurer, { reference: 'Patient/member' }),
    `${CLAIM}.insurer`,
  ],
  [
    'a fault in a referenced resource',
    (_claim, bundle) => delete bundle.entry[1].resource.gender,
    'Bundle.entry[1].resource.gender',
  ],
  [
    'a bad NPI',
    (_claim, bundle) => Object.assign(bundle.entry[4].resource.identifier[0], { value: '1234567890' }),
    'Bundle.entry[4].resource.identifier[0]',
  ],
  [
    'a sequence without a number',
    (claim) =>
      Object.assign(claim.item[0], {
        sequence: undefined,
        _sequence: { id: 'a', extension: [{ url: 'urn:x', valueCode: 'x' }] },
      }),
    `${CLAIM}.item[0].sequence`,
  ],
  ['a repeated sequence', (claim) => claim.item.push(claim.item[0]), `${CLAIM}.item[1].sequence`],
  ['a Claim that is not first', (_claim, bundle) => bundle.entry.reverse(), 'Bundle.entry[0]'],
  [
    'an unknown modifier',
    (claim) =>
      Object.assign(claim, { modifierExtension: [{ url: 'http://example.org/not', valueBoolean: true }] }),
    `${CLAIM}.modifierExtension[0]`,
  ],
  [
    "another person's coverage",
    (_claim, { entry }) => {
      entry.push({
        fullUrl: 'http://provider.example.org/fhir/Patient/other',
        resource: { ...entry[1].resource, id: 'other' },
      });
      entry[2].resource.beneficiary.reference = 'Patient/other';
    },
    'Bundle.entry[2].resource.beneficiary',
  ],
])('refuses %s at its path', async (_what, change, path) => {
  expect(faultPaths(await refusal(payer.submit(changed(change))))).toEqual([path]);
});

test('reports every fault at once, with what was expected and found, up to a cap', async () => {
  const two = changed((claim) => Object.assign(claim, { status: 'draft', created: 'yesterday' }));
  expect(faultsOf(await refusal(payer.submit(two))).map(({ diagnostics }) => diagnostics)).toEqual([
    expect.stringMatching(/^Expected a real date .*, found "yesterday"\./),
    expect.stringMatching(/^Expected "active", found "draft"\./),
  ]);
  const many = await refusal(payer.submit(request({ items: Array(300).fill({ category: undefined }) })));
  expect([faultsOf(many).length, many.issue.at(-1).code]).toEqual([100, 'too-costly']);
});

test.each([
  ['a byte-order mark', (json) => payer.post(URL, `\ufeff${json}`)],
  ['UTF-16', (json) => payer.post(URL, Buffer.from(`\ufeff${json}`, 'utf16le'))],
  ['application/json with a charset', (json) => payer.post(URL, json, 'Application/JSON; charset=UTF-8')],
  ['gzip', (json) => payer.post(URL, gzipSync(json)).set('Content-Encoding', 'gzip')],
  [
    'a Parameters around the Bundle',
    (json) =>
      payer.post(URL, `{"resourceType":"Parameters","parameter":[{"name":"resource","resource":${json}}]}`),
  ],
  ['an escaped dollar sign', (json) => payer.post(URL.replace('$', '%24'), json)],
  [
    'a NUL and half a surrogate pair in a name',
    (json) =>
      payer.post(
        URL,
        json.replace('Sample Clinic', 'a\\u0000\\ud800').replace('DEMO1000', 'DEMO\\u00001000'),
      ),
  ],
  [
    'an extension that nothing defines [pas conf-14]',
    (json) =>
      payer.post(
        URL,
        json.replace('"status"', '"extension":[{"url":"urn:vendor:x","valueString":"x"}],"status"'),
      ),
  ],
])('takes %s', async (_what, send) => {
  expect(codesOf((await send(JSON.stringify(request()))).body)).toEqual(['A1']);
});

test('answers a wrong path, method or format with an OperationOutcome', async () => {
  await refusal(payer.get('/fhir/Nothing'), 404);
  await refusal(payer.get(URL), 405);
  await refusal(payer.get('/admin/authorizations/%E0'), 400);
  await refusal(payer.post(URL, request()).set('Accept', 'application/fhir+xml'), 406);
  await refusal(payer.post(URL, 'not gzip').set('Content-Encoding', 'gzip'), 400);
});

test('no change to one value of a request gives anything but 200 or 400', async () => {
  const property = fc.asyncProperty(singleChanges(richRequest()), async (bundle) => {
    expect([200, 400]).toContain((await payer.submit(bundle)).status);
  });
  await fc.assert(property, { seed: 57, numRuns: Number(process.env.RUNS ?? 600) });
}, 600_000);

test("a NUL in the provider's NPI does not fail a request that asks for documents", async () => {
  const response = await payer.submit(request({ items: [BYPASS], npi: '19999\u000099984' }), '2.0');
  expect([response.status, codesOf(response.body)]).toEqual([200, ['A4']]);
  await soon(() => payer.sql("select 1 from jobs where kind = 'task-send' and last_error is null")).toEqual(
    [],
  );
  expect(payer.logs.filter((line) => line.includes('"level":"error"'))).toEqual([]);
});
