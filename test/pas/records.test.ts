import { expect, test } from 'vitest';
import { errorsIn } from '../support/conformance.js';
import { decide, pend } from '../support/lifecycle.js';
import { ADULT, CHILD, codesOf, cpt, hcpcs, refOf, request } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const payer = sharedPayer();

async function all(client, path) {
  const found = [];
  for (let next = path; next; ) {
    const { status, body } = await client.get(next);
    expect([status, errorsIn(body, '2.1', null)]).toEqual([200, []]);
    found.push(...(body.entry ?? []).map(({ resource }) => resource));
    next = body.link.find(({ relation }) => relation === 'next')?.url;
  }
  return found;
}

test('reads a response, its Bundle, its Claim and every version', async () => {
  const { bundle, reference } = await pend(payer);
  await decide(payer, reference);
  const read = async (path) => (await payer.get(`/fhir/${path}`)).body;
  const latest = await payer.get(`/fhir/ClaimResponse/${reference}`);
  expect([latest.headers.etag, (await read(`Bundle/${reference}`)).entry[0].resource]).toEqual([
    'W/"2"',
    latest.body,
  ]);
  expect(await read(`Claim/${reference}`)).toMatchObject({
    id: reference,
    identifier: bundle.entry[0].resource.identifier,
    patient: { reference: bundle.entry[1].fullUrl },
  });
  const history = await all(payer, `/fhir/ClaimResponse/${reference}/_history?_count=1`);
  expect(history.map((resource) => codesOf({ entry: [{ resource }] }))).toEqual([['A1'], ['A4']]);
  expect(await read(`ClaimResponse/${reference}/_history/1`)).toEqual(history[1]);
  expect(errorsIn((await payer.get(`/v2.2/fhir/Bundle/${reference}`)).body, '2.2')).toEqual([]);
  for (const path of [
    `ClaimResponse/${reference}/_history/3`,
    `ClaimResponse/${reference}-1`,
    `Task/${reference}`,
    'Claim/none',
  ])
    expect((await payer.get(`/fhir/${path}`)).status).toBe(404);
});

test("searches by the reference server's parameters, a page at a time", async () => {
  const own = await startPayer();
  const asking = [{ service: cpt('33510') }, { service: hcpcs('E0424') }];
  const references = [];
  for (const options of [{ items: asking, trace: 'first' }, { member: CHILD }, { items: asking }])
    references.unshift(refOf((await own.submit(request(options))).body));
  await decide(own, references[0]);
  const ids = async (query) => (await all(own, `/fhir/${query}`)).map(({ id }) => id);
  for (const type of ['ClaimResponse', 'Claim', 'Bundle']) {
    expect(await ids(`${type}?_count=1`)).toEqual(references);
    expect(await ids(`${type}?patient.identifier=urn:any|${ADULT.id}&status=active`)).toEqual([
      references[0],
      references[2],
    ]);
    expect(await ids(`${type}?identifier=${references[1]}&patient.identifier=${CHILD.id}`)).toEqual([
      references[1],
    ]);
    expect([
      await ids(`${type}?identifier=first`),
      await ids(`${type}?status=cancelled`),
      await ids(`${type}?identifier=${references[1]}&patient.identifier=${ADULT.id}`),
    ]).toEqual([[references[2]], [], []]);
  }
  expect(await ids('Task?_count=1')).toEqual(
    [references[0], references[2]].flatMap((reference) => [
      `${reference}-forms-1`,
      `${reference}-documents-1`,
    ]),
  );
  expect(await ids('Task?status=failed')).toEqual([`${references[0]}-documents-1`]);
  expect(await ids('CommunicationRequest?status=active&_count=2')).toHaveLength(3);
  expect((await own.get('/fhir/Claim?created=2020')).status).toBe(400);
});

test('deleting an authorization is 405, with a pointer to cancelling', async () => {
  const { reference } = await pend(payer);
  for (const path of [
    `Claim/${reference}`,
    `Bundle?identifier=${reference}&patient.identifier=${ADULT.id}`,
  ]) {
    const { status, body } = await payer.delete(`/fhir/${path}`);
    expect([status, body.issue[0].diagnostics]).toEqual([405, expect.stringContaining('To cancel it')]);
  }
});
