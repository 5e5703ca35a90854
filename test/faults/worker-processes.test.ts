import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { attach, file, HIP, hipPolicy } from '../support/cdex.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { hookCall, service, verdictsIn } from '../support/crd.js';
import { write } from '../support/files.js';
import {
  accepted,
  decide,
  inquire,
  inquiry,
  matchesIn,
  PENDS,
  soon,
  subscribe,
  subscription,
  update,
} from '../support/lifecycle.js';
import { ADULT, asPayer, match } from '../support/members.js';
import { mockServer } from '../support/mock-server.js';
import { codesOf, note, refOf, request } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

/** Its response is as large, since a response carries the Patient. */
function large(options, bytes = 400_000) {
  const bundle = request(options);
  bundle.entry[1].resource.address = [{ text: 'x'.repeat(bytes) }];
  return bundle;
}

const nextOf = ({ link, next }) => next ?? link?.find(({ relation }) => relation === 'next')?.url;

async function pages(client, path) {
  const all = [];
  for (let url = path; url; url = nextOf(all.at(-1))) all.push((await client.get(url)).body);
  return all;
}

describe('on a worker process', () => {
  const payer = sharedPayer({ env: { MAX_PAGE_MB: '1' }, files: hipPolicy() });

  test('a large request is refused, decided, documented, updated and told of as a small one is', async () => {
    const receiver = await mockServer();
    const client = await signIn(payer, { endpoints: [receiver.url] });
    await subscribe(client, subscription(receiver.url));
    const refused = await client.submit(large({ claim: { status: 'unknown' } }));
    const small = await client.submit(request({ claim: { status: 'unknown' } }));
    expect([refused.status, refused.body, refused.headers['x-davinci-release']]).toEqual([
      400,
      small.body,
      '2.1',
    ]);
    expect((await client.submit(large({ npi: OTHER_NPI }))).status).toBe(403);

    const bundle = large({ items: [HIP, PENDS] });
    const { body, type } = await client.submit(bundle);
    expect([codesOf(body), type]).toEqual([['A4', 'A4'], 'application/fhir+json']);
    const reference = refOf(body);
    expect((await attach(client, reference, [note('11506-3')])).status).toBe(200);
    expect((await decide(payer, reference, 'approved', { sequence: 2 })).status).toBe(200);
    await soon(() => accepted(receiver).map(({ entry }) => codesOf(entry[1].resource))).toEqual([
      ['A1', 'A4'],
      ['A1', 'A1'],
    ]);
    expect(refOf((await client.submit(update(bundle, { items: [HIP, PENDS, {}] }))).body)).toBe(reference);
    expect(
      (await client.post('/fhir/Bundle/_search', `_id=${reference}`, 'application/x-www-form-urlencoded'))
        .body.entry,
    ).toHaveLength(1);
    const audited = await payer.sql(
      "select min(status) as status from audit_events where client_id = $1 and operation ~ '^(pas.submit|cdex)' group by request_id order by min(id)",
      [client.clientId],
    );
    expect(audited.map(({ status }) => status)).toEqual([400, 400, 403, 200, 200, 200]);
    expect((await payer.get('/metrics')).text).toMatch(
      /decisions_total\{outcome="approved",by="reviewer"\} 1/,
    );
  });

  test('a page ends at its bytes, and the pages together have every record once', async () => {
    const client = await signIn(payer, { npis: [OTHER_NPI], endpoints: [] });
    const references = [];
    for (let count = 0; count < 5; count++)
      references.unshift(refOf((await client.submit(large({ npi: OTHER_NPI }))).body));
    const all = await pages(client, '/fhir/Bundle');
    expect(all.map(({ entry }) => entry.length)).toEqual([2, 2, 1]);
    expect(all.flatMap(({ entry }) => entry.map(({ resource }) => resource.id))).toEqual(references);
    const { body } = await inquire(client, inquiry({ npi: OTHER_NPI }));
    expect(matchesIn(body).map(refOf)).toEqual(references.slice(0, 2));
  });

  test('the sensitive gate judges a large request by what was kept of it', async () => {
    const [harmless, sensitive] = [large(), large({ diagnoses: ['M54.50', 'B20'] })];
    const references = [
      refOf((await payer.submit(harmless)).body),
      refOf((await payer.submit(sensitive)).body),
    ];
    const other = await asPayer(payer);
    await match(other, ADULT, { terms: { policy: 'regular' } });
    const statuses = await Promise.all(
      references.map(async (id) => (await other.get(`/fhir/ExplanationOfBenefit/${id}`)).status),
    );
    expect(statuses).toEqual([200, 404]);
  });
});

test('a worker process has the plan that is in force, whatever the folder now holds', async () => {
  const policy = (expression) => ({
    'policies/own.yaml': `name: Own\nservices: {cpt: 27447}\nauthorization: required\ncriteria:\n  - any_of:\n      - fhirpath: "${expression}"\napprove: {days: 30}\n`,
  });
  const payer = await startPayer({ files: policy("%patient.gender = 'female'") });
  const { folder } = payer.deps.plan;
  const decided = async () => codesOf((await payer.submit(large({ items: [PENDS] }))).body);
  write(folder, { 'policies/own.yaml': 'services: [' });
  expect(await decided()).toEqual(['A1']);
  write(folder, policy("%patient.gender = 'male'"));
  await payer.reload();
  expect(await decided()).toEqual(['A4']);
});

test('authorizations from before their parties were recorded are found by their own provider alone', async () => {
  const payer = await startPayer();
  const reference = refOf((await payer.submit(request())).body);
  // As an earlier release writes a version: without a word of these columns, which may no longer be true.
  await payer.sql("update authorizations set parties = '{}'");
  await payer.sql('update authorizations set version = version, summarized = null');
  const found = async (npi) =>
    matchesIn((await inquire(await signIn(payer, { npis: [npi] }), inquiry({ npi }))).body).map(refOf);
  expect([await found('1999999984'), await found(OTHER_NPI)]).toEqual([[reference], []]);
});

test('a large hook call that has to wait for a worker gets the answer that it would have had at once', async () => {
  const payer = await startPayer({ env: { WORKER_PROCESSES: '1' } });
  const host = await mockServer(() => sleep(5000, { body: 'A note.' }));
  const slow = attach(payer, 'TRACKING-1', [
    file({ contentType: 'text/plain', url: `${host.url}/note` }),
  ]).then();
  await soon(() => host.requests.length).toBe(1);
  const call = JSON.stringify(hookCall('order-sign', [service()])).padEnd(70_000);
  expect(verdictsIn(await payer.post('/v2.1/cds-services/order-sign', call))).toEqual([
    'covered auth-needed',
  ]);
  await slow;
});
