import { expect, test } from 'vitest';
import { FORM } from '../src/api/http/body-reader.js';
import { openApiDocument } from '../src/api/meta/openapi.js';
import { OPERATIONS } from '../src/api/modules.js';
import { OTHER_NPI, signIn } from './support/clients.js';
import { pend } from './support/lifecycle.js';
import { ADULT, cpt } from './support/pas.js';
import { sharedPayer } from './support/payer.js';

const payer = sharedPayer();

const TYPES = OPERATIONS.flatMap(({ capability }) =>
  capability?.interaction === 'search-type' ? capability.resource : [],
);

/** All that a call gives and leaves behind, apart from its time and its own id. */
async function outcomeOf(call) {
  const { status, headers, body } = await call;
  const audit = await payer.sql(
    'select client_id, operation, action, status, member_id, entity from audit_events where request_id = $1 order by id',
    [headers['x-request-id']],
  );
  return { status, body: { ...body, timestamp: undefined }, audit };
}

async function expectAsGet(client, path, inUrl, inForm) {
  const query = [inUrl, inForm].filter(Boolean).join('&');
  const got = await outcomeOf(client.get(`${path}?${query}`));
  expect(await outcomeOf(client.post(`${path}/_search?${inUrl}`, inForm, FORM)), path).toEqual(got);
  return got;
}

test.each(TYPES)('POST %s/_search is answered, refused and audited as GET is', async (type) => {
  await pend(payer, '2.1', { items: [{ service: cpt('33510') }] });
  const path = `/v2.0/fhir/${type}`;
  const filter = type === 'AuditEvent' ? 'subtype=pas.submit' : '_count=5';
  const needsMember = ['Patient', 'Coverage', 'ExplanationOfBenefit'].includes(type);
  expect((await expectAsGet(payer, path, '', needsMember ? `_id=${ADULT.id}` : filter)).status).toBe(200);
  expect((await expectAsGet(payer, path, '', 'unknown=1')).status).toBe(400);
  expect((await expectAsGet(await signIn(payer, {}, 'system/Substance.d'), path, '', filter)).status).toBe(
    403,
  );
  expect(openApiDocument(OPERATIONS).paths[`/${type}/_search`].post.requestBody).toMatchObject({
    required: false,
    content: { [FORM]: { schema: { properties: { _count: {} } } } },
  });
});

test("the URL's parameters and the form's add up, and the next link works by GET", async () => {
  const [client, other] = [await signIn(payer), await signIn(payer, { npis: [OTHER_NPI] })];
  const [older, newer] = [await pend(client), await pend(client)];
  const path = '/fhir/ClaimResponse';
  const form = `patient.identifier=${ADULT.id}&_lastUpdated=lt2999`;
  const { body, audit } = await expectAsGet(client, path, '_count=1&_lastUpdated=ge2020', form);
  const next = await client.get(body.link.find(({ relation }) => relation === 'next').url);
  expect([body, next.body].map(({ entry }) => entry[0].resource.id)).toEqual([
    newer.reference,
    older.reference,
  ]);
  expect(audit).toMatchObject([
    { action: 'R', member_id: ADULT.id, entity: `ClaimResponse/${newer.reference}` },
  ]);
  expect((await expectAsGet(client, path, '_lastUpdated=lt2020', form)).body.total).toBe(0);
  expect((await expectAsGet(other, path, '', form)).body.total).toBe(0);
  expect((await expectAsGet(client, path, '', '_format=xml')).status).toBe(406);
});

test('a parameter of the form selects between two searches on one path, each with its own access', async () => {
  const [provider, admin] = [await signIn(payer), await signIn(payer, { role: 'admin' })];
  const seen = [
    await expectAsGet(provider, '/fhir/Bundle', '', 'type=document'),
    await expectAsGet(provider, '/fhir/Bundle', 'type=document', ''),
    await expectAsGet(admin, '/fhir/Bundle', '', 'type=document'),
  ];
  expect(seen.map(({ audit: [{ operation, status }] }) => `${operation} ${status}`)).toEqual([
    'pct.searchBundle 200',
    'pct.searchBundle 200',
    'pct.searchBundle 403',
  ]);
});

test('a body must be a form of modest size, and may be absent', async () => {
  const status = async (...body) => (await payer.post('/fhir/Task/_search', ...body)).status;
  expect([
    await status({}),
    await status(`_id=${'x'.repeat(300_000)}`, FORM),
    (await fetch(`${payer.url}/fhir/Task/_search?_count=1`, { method: 'POST' })).status,
  ]).toEqual([415, 413, 200]);
});
