import { expect } from 'vitest';
import { hl7, SYSTEM, x12 } from '../../src/fhir/systems.js';
import { backport } from '../../src/profiles/backport/subscriptions.js';
import { INFO_CANCELLED, PAS_TOPIC, pasExtension } from '../../src/profiles/pas/urls.js';
import { CLINIC_NPI, concept, cpt, refOf, request } from './pas.js';

/** An item that no rule decides. */
export const PENDS = { service: cpt('27447') };
export const CANCELLED = { modifierExtension: [{ url: INFO_CANCELLED, valueBoolean: true }] };
export const CANCEL_ALL = {
  extension: [{ url: pasExtension('certificationType'), valueCodeableConcept: concept(x12(1322), '3') }],
};
export const ANY_SERVICE = concept(hl7('data-absent-reason'), 'not-applicable');

/** A request that continues an earlier one, and carries its Claim. */
export function update(earlier, options = {}) {
  const prior = structuredClone(earlier.entry[0]);
  const related = [
    {
      claim: { reference: prior.fullUrl },
      relationship: concept(hl7('ex-relatedclaimrelationship'), 'prior'),
    },
  ];
  const bundle = request({ ...options, claim: { related, ...options.claim } });
  return { ...bundle, entry: [...bundle.entry, prior] };
}

export const inquiry = (options = {}) =>
  request({ diagnoses: [], items: [{ service: ANY_SERVICE }], ...options });
export const byNumber = (valueString) => [
  { service: ANY_SERVICE, extension: [{ url: pasExtension('administrationReferenceNumber'), valueString }] },
];

export const inquire = (client, bundle, release = '2.1') =>
  client.post(`/v${release}/fhir/Claim/$inquire`, bundle);

/** The response Bundles in an inquiry's answer of any release, one for each ClaimResponse. */
export function matchesIn(answer) {
  const bundles =
    answer.resourceType === 'Parameters'
      ? (answer.parameter ?? []).map(({ resource }) => resource)
      : [answer];
  return bundles.flatMap(({ entry }) =>
    entry
      .filter(({ resource }) => resource.resourceType === 'ClaimResponse')
      .map((first) => ({ entry: [first] })),
  );
}

export const act = (client, reference, verb, body = {}) =>
  client.post(`/admin/authorizations/${reference}/${verb}`, { reviewer: 'Test reviewer', ...body });

export const decide = (client, reference, outcome = 'approved', more = {}) =>
  act(client, reference, 'decision', { items: [{ sequence: 1, outcome, ...more }] });

export async function pend(client, release = '2.1', options = {}) {
  const bundle = request({ items: [PENDS], ...options });
  return { bundle, reference: refOf((await client.submit(bundle, release)).body) };
}

export function subscription(
  endpoint,
  { content = 'full-resource', filter = `org-identifier=${SYSTEM.npi}|${CLINIC_NPI}`, channel, ...more } = {},
) {
  return {
    resourceType: 'Subscription',
    status: 'requested',
    reason: 'Decisions',
    criteria: PAS_TOPIC,
    _criteria: { extension: [{ url: backport('filter-criteria'), valueString: filter }] },
    channel: {
      type: 'rest-hook',
      endpoint,
      payload: 'application/fhir+json',
      _payload: { extension: [{ url: backport('payload-content'), valueCode: content }] },
      ...channel,
    },
    ...more,
  };
}

export async function subscribe(client, resource, release = '2.1') {
  const { status, body } = await client.post(`/v${release}/fhir/Subscription`, resource);
  expect(status, JSON.stringify(body)).toBe(201);
  return `/v${release}/fhir/Subscription/${body.id}`;
}

/** A notification's status, as plain values. */
export function statusIn(bundle) {
  const plain = (parameters) =>
    Object.fromEntries(
      parameters.map(({ name, part, ...value }) => [
        name,
        part ? plain(part) : (Object.values(value)[0].reference ?? Object.values(value)[0]),
      ]),
    );
  return plain(bundle.entry[0].resource.parameter);
}

export const accepted = (mock, type = 'event-notification') =>
  mock.requests
    .filter(({ json, status }) => status === 200 && json && statusIn(json).type === type)
    .map(({ json }) => json);
export const eventNumbers = (mock) =>
  accepted(mock).map((bundle) => Number(statusIn(bundle)['notification-event']['event-number']));

/** Waits for something that happens in the background. */
export const soon = (read) => expect.poll(read, { interval: 50, timeout: 45_000 });
