import { expect } from 'vitest';
import { bulkBody, matchBody, NEW_PAYER } from '../../bench/support/match-request.js';
import { signIn } from './clients.js';
import { PENDS, soon } from './lifecycle.js';
import { hcpcs, refOf, request } from './pas.js';

export * from '../../bench/support/match-request.js';

export const ADULT = {
  memberId: 'DEMO1001',
  subscriberId: 'DEMO1000',
  first: 'Adult',
  last: 'Sample',
  born: '1961-04-12',
};
export const CHILD = { ...ADULT, memberId: 'DEMO1002', first: 'Child', born: '2018-09-30' };
export const STRANGER = { ...ADULT, memberId: 'NOBODY', subscriberId: undefined, first: 'Unknown' };

export const asPayer = (payer, details, scope) =>
  signIn(payer, { role: 'payer', npis: [], payerIds: [NEW_PAYER], ...details }, scope);

export const importRoster = async (client, text, query = '') =>
  (await client.post(`/admin/members/import${query}`, text, 'text/csv')).body;

export const match = (client, person, options, release = '2.1') =>
  client.post(`/v${release}/fhir/Patient/$member-match`, matchBody(person, options));

/** The Patient id that a match gave, or the code of its refusal. */
export const outcomeOf = ({ body }) => body.parameter?.[0].valueIdentifier.value ?? body.issue[0].code;

export const patientIdOf = async (admin, memberId) =>
  (await admin.get(`/admin/members/${memberId}`)).body.patientId;

export async function download(client, url) {
  const { status, body } = await client
    .get(url)
    .buffer()
    .parse((stream, done) => stream.toArray().then((chunks) => done(null, Buffer.concat(chunks).toString())));
  expect(status).toBe(200);
  return body
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** Polls a job that was accepted, and gives its manifest with each file's resources by type. */
export async function finish(client, accepted) {
  expect(accepted.status, JSON.stringify(accepted.body)).toBe(202);
  const url = accepted.headers['content-location'];
  await soon(async () => (await client.get(url)).status).not.toBe(202);
  const manifest = (await client.get(url)).body;
  const files = {};
  for (const file of [...manifest.output, ...manifest.error])
    files[file.type] = await download(client, file.url);
  return { url, manifest, files };
}

export async function bulkMatch(client, members, release = '2.2', operation = 'bulk-member-match') {
  const job = await finish(
    client,
    await client
      .post(`/v${release}/fhir/Group/$${operation}`, bulkBody(members))
      .set('Prefer', 'respond-async'),
  );
  return {
    ...job,
    groups: Object.fromEntries(job.files.Group.map((group) => [group.code.coding[0].code, group])),
  };
}

/** The ids of the submitted Patients in each Group. */
export const placed = (groups) =>
  Object.fromEntries(
    Object.entries(groups).map(([code, { member = [] }]) => [
      code,
      member.map(({ entity }) => entity.extension[0].valueReference.reference.slice(1)),
    ]),
  );

/** Gives the adult an authorization of each kind that sharing tells apart. */
export async function withHistory(payer) {
  const excluded = { service: hcpcs('A9270') };
  const requests = {
    approved: { items: [{ service: hcpcs('G0154'), servicedDate: '2030-03-01', quantity: { value: 2 } }] },
    partial: { items: [{}, excluded] },
    denied: { items: [excluded] },
    pended: { items: [PENDS] },
    sensitive: { diagnoses: ['F32.9'] },
  };
  const refs = {};
  for (const [name, options] of Object.entries(requests))
    refs[name] = refOf((await payer.submit(request(options))).body);
  return refs;
}
