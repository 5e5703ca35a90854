import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { mockServer } from './mock-server.js';
import { ADULT, CLINIC_NPI, codesOf, cpt, note } from './pas.js';

/** Pends, and asks for a history and physical note. A reviewer decides it even then. */
export const BYPASS = { service: cpt('33510') };

/** Is approved once a progress note has come. */
export const HIP = { service: cpt('27130') };
export const hipPolicy = (more = '') => ({
  'policies/hip.yaml': `name: Hip\nservices: {cpt: 27130}\nauthorization: required\ndocuments: {loinc: 11506-3, name: Progress note}\napprove: {days: 10}\nrepeatable: yes\nrecent_denial_days: 0\n${more}`,
});

export const UM_SECRET = 'a secret of more than 24 bytes';
export const settings = (more) => `name: Plan\npayer_id: DEMO\nplans: {demo-ppo: {name: PPO}}\n${more}`;
export const webhookAt = (name, url) => `${name}: {webhook: "${url}", secret_env: UM_SECRET}`;

/** A `$submit-attachment` body. Each of `contents` is a resource, or `{resource, lines, code}`. */
export function submission(
  tracking,
  contents = [note()],
  { member = ADULT.id, npi = CLINIC_NPI, attachTo = 'preauthorization', final, more = [] } = {},
) {
  const attachments = contents
    .map((content) => (content.resourceType ? { resource: content } : content))
    .map(({ resource, lines = [], code }) => ({
      name: 'Attachment',
      part: [
        ...lines.map((line) => ({ name: 'LineItem', valueString: String(line) })),
        ...(code ? [{ name: 'Code', valueCodeableConcept: code }] : []),
        { name: 'Content', resource },
      ],
    }));
  return {
    resourceType: 'Parameters',
    parameter: [
      { name: 'TrackingId', valueIdentifier: typeof tracking === 'string' ? { value: tracking } : tracking },
      { name: 'AttachTo', valueCode: attachTo },
      { name: 'OrganizationId', valueIdentifier: { system: SYSTEM.npi, value: npi } },
      { name: 'MemberId', valueIdentifier: { system: 'http://payer.example.org/member-id', value: member } },
      ...attachments,
      ...(attachTo === 'claim' ? [{ name: 'ServiceDate', valueDateTime: '2026-01-15' }] : []),
      ...(final === undefined ? [] : [{ name: 'Final', valueBoolean: final }]),
      ...more,
    ],
  };
}

export const attach = (client, ...given) => client.post('/fhir/$submit-attachment', submission(...given));

export const said = ({ body }) => body.issue[0].diagnostics;

/** The answer to a Task, as its provider would make it: from the Task alone. */
export function answerTo(task, contents, options) {
  const [patient, role] = task.contained;
  return submission(task.identifier[0], contents, {
    member: patient.identifier[0].value,
    npi: role.organization.identifier.value,
    attachTo: task.reasonCode.coding[0].code,
    ...options,
  });
}

export const file = (attachment, loinc = '34117-2') => ({ ...note(loinc), content: [{ attachment }] });

export const documentBundle = (loinc = '11506-3') => ({
  resourceType: 'Bundle',
  identifier: { system: 'urn:ietf:rfc:3986', value: `urn:uuid:${randomUUID()}` },
  type: 'document',
  timestamp: '2026-01-15T09:00:00Z',
  entry: [
    {
      fullUrl: `urn:uuid:${randomUUID()}`,
      resource: {
        resourceType: 'Composition',
        status: 'final',
        type: { coding: [{ system: SYSTEM.loinc, code: loinc }] },
        date: '2026-01-15',
        author: [{ display: 'Sample Clinic' }],
        title: 'A synthetic note',
      },
    },
  ],
});

export const currentCodes = async (client, reference) =>
  codesOf((await client.get(`/fhir/Bundle/${reference}`)).body);
export const tasksOf = async (client, query = '') =>
  ((await client.get(`/fhir/Task?${query}`)).body.entry ?? []).map(({ resource }) => resource);
export const attachmentsOf = async (client, query = '') =>
  (await client.get(`/admin/attachments?${query}`)).body.items;

export async function downloaded(client, url) {
  const response = await client
    .get(url)
    .buffer(true)
    .parse((stream, done) => {
      const chunks = [];
      stream.on('data', (chunk) => chunks.push(chunk)).on('end', () => done(null, Buffer.concat(chunks)));
    });
  expect(response.status).toBe(200);
  return response;
}

/** A provider's FHIR server, which keeps Tasks and knows nothing of If-None-Exist. `files` are served by path. */
export async function providerServer(cleanUp) {
  const [tasks, files] = [[], {}];
  const serve = ({ method, url, json }) => {
    const { pathname, searchParams } = new URL(url, 'http://provider');
    const known = tasks.find(({ id }) => pathname === `/fhir/Task/${id}`);
    if (files[url]) return files[url];
    if (method === 'POST' && pathname === '/fhir/Task') {
      tasks.push({ ...json, id: `t${tasks.length + 1}` });
      return { status: 201, headers: { location: `${mock.base}/Task/t${tasks.length}/_history/1` } };
    }
    if (pathname === '/fhir/Task') {
      const found = tasks.filter(({ identifier }) =>
        identifier.some(({ system, value }) => `${system}|${value}` === searchParams.get('identifier')),
      );
      return {
        body: { resourceType: 'Bundle', type: 'searchset', entry: found.map((resource) => ({ resource })) },
      };
    }
    return known
      ? { body: method === 'PUT' ? Object.assign(known, json) : known, headers: { etag: 'W/"1"' } }
      : { status: 404 };
  };
  const mock = await mockServer(serve, {}, cleanUp);
  return Object.assign(mock, { base: `${mock.url}/fhir`, tasks, files, serve });
}
