import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/api/modules.js';
import { SYSTEM } from '../../src/fhir/systems.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import {
  byNumber,
  CANCEL_ALL,
  decide,
  eventNumbers,
  inquire,
  inquiry,
  matchesIn,
  pend,
  soon,
  subscribe,
  subscription,
  update,
} from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { ADULT, CLINIC_NPI, cpt, refOf, request, resourceOf } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';
import { sample } from '../support/samples.js';

const payer = sharedPayer({ demo: false });

function byRole(practitionerNpi, organizationNpi) {
  const practitioner = {
    resourceType: 'Practitioner',
    id: 'doctor',
    identifier: [{ system: SYSTEM.npi, value: practitionerNpi }],
    name: [{ family: 'Sample' }],
  };
  const role = {
    resourceType: 'PractitionerRole',
    id: 'role',
    practitioner: { reference: 'Practitioner/doctor' },
    organization: organizationNpi && { reference: 'Organization/clinic' },
  };
  return request({
    npi: organizationNpi,
    claim: { provider: { reference: 'PractitionerRole/role' } },
    others: [practitioner, role],
  });
}

function withIdentifiers(change) {
  const bundle = request();
  change(bundle.entry[4].resource.identifier);
  return bundle;
}

test.each([
  ['itself', request(), 200],
  ['its own practitioner', byRole(OTHER_NPI, CLINIC_NPI), 200],
  ['itself as a practitioner', byRole(CLINIC_NPI), 200],
  ['another organization', request({ npi: OTHER_NPI }), 403],
  ['another practitioner', byRole(OTHER_NPI), 403],
  ['another organization, through a practitioner of its own', byRole(CLINIC_NPI, OTHER_NPI), 403],
  [
    'an organization without an NPI',
    withIdentifiers(([identifier]) => Object.assign(identifier, { system: 'urn:example:id' })),
    403,
  ],
])('a provider submitting as %s', async (_who, bundle, status) => {
  expect((await (await signIn(payer)).submit(bundle)).status).toBe(status);
});

test('a second NPI on the organization does not smuggle in another provider, even for a lenient client', async () => {
  const both = withIdentifiers((identifiers) => identifiers.push({ system: SYSTEM.npi, value: OTHER_NPI }));
  expect((await (await signIn(payer, { lenient: true })).submit(both)).status).toBe(403);
});

test("a clearinghouse acts for many, and its bytes are no resend of another client's", async () => {
  const [clinic, clearinghouse] = [
    await signIn(payer),
    await signIn(payer, { npis: [CLINIC_NPI, OTHER_NPI] }),
  ];
  const bundle = request();
  expect(refOf((await clearinghouse.submit(bundle)).body)).not.toBe(
    refOf((await clinic.submit(bundle)).body),
  );
  expect((await clearinghouse.submit(request({ npi: OTHER_NPI }))).status).toBe(200);
});

test("two providers go through every PAS route, and neither sees or changes the other's records", async () => {
  const own = await startPayer();
  const sides = [];
  for (const npi of [CLINIC_NPI, OTHER_NPI]) {
    const receiver = await mockServer();
    const client = await signIn(own, { npis: [npi], endpoints: [receiver.url] });
    // This filter names no provider, so only the client's own entitlement limits it.
    const wanted = subscription(receiver.url, { filter: 'Encounter.patient=Patient/1' });
    const id = (await subscribe(client, wanted, '2.0')).split('/').at(-1);
    const { bundle, reference } = await pend(client, '2.0', { npi, items: [{ service: cpt('33510') }] });
    const ids = {
      Subscription: id,
      Task: `${reference}-documents-1`,
      CommunicationRequest: `${reference}-ask-1`,
    };
    sides.push({
      npi,
      receiver,
      client,
      wanted,
      bundle,
      reference,
      idOf: (path) => ids[path.split('/')[1]] ?? reference,
    });
  }
  for (const { reference } of sides) await decide(own, reference);
  // Matches, Groups and forms have their own such tests, in test/members and test/dtr.
  const routes = OPERATIONS.filter(
    ({ id, path }) => id.startsWith('pas.') && !/\$(submit|inquire)/.test(path),
  );

  for (const [me, other] of [sides, sides.toReversed()]) {
    const secrets = new RegExp(`${other.reference}|${other.idOf('/Subscription')}|${other.npi}`);
    for (const { method, path } of routes.filter(
      (route) => route.path !== '/Subscription' || route.method !== 'post',
    )) {
      const call = (id, query = '') =>
        me.client[method](
          `/v2.0/fhir${path.replace('{id}', id).replace('{version}', '1')}${query}`,
          method === 'put' ? me.wanted : { resourceType: 'Parameters' },
        );
      if (path.includes('{id}')) {
        const [foreign, absent] = [await call(other.idOf(path)), await call('PA00000000000000')];
        expect([path, foreign.status, foreign.body]).toEqual([path, absent.status, absent.body]);
        if (method === 'get') expect([path, (await call(me.idOf(path))).status]).toEqual([path, 200]);
      } else {
        for (const query of [
          '',
          `?_id=${other.idOf(path)}`,
          `?identifier=${other.reference}`,
          `?patient.identifier=${ADULT.id}`,
        ]) {
          const { link, ...found } = (await call('', query)).body;
          expect(JSON.stringify(found)).not.toMatch(secrets);
        }
      }
    }
    const asked = await inquire(me.client, inquiry({ npi: me.npi, items: byNumber(other.reference) }));
    expect([matchesIn(asked.body), (await inquire(me.client, inquiry({ npi: other.npi }))).status]).toEqual([
      [],
      403,
    ]);
    expect(
      (
        await me.client.post(
          '/fhir/Subscription',
          subscription(me.receiver.url, { filter: `org-identifier=${other.npi}` }),
        )
      ).status,
    ).toBe(403);
    const perClaim = {
      resourceType: 'Subscription',
      status: 'requested',
      reason: 'r',
      criteria: `identifier=${other.reference}`,
      channel: { type: 'websocket' },
    };
    expect((await me.client.post('/fhir/Subscription', perClaim)).status).toBe(400);
    const insurance = [
      {
        sequence: 1,
        focal: true,
        coverage: { reference: 'Coverage/coverage' },
        preAuthRef: [other.reference],
      },
    ];
    const cancelled = await me.client.submit(
      update(other.bundle, { npi: me.npi, claim: { ...CANCEL_ALL, insurance } }),
    );
    expect(refOf(cancelled.body)).not.toBe(other.reference);
  }
  await soon(() => own.count('jobs')).toBe(0);
  for (const { receiver, reference, client } of sides) {
    expect([eventNumbers(receiver), receiver.requests.at(-1).text.includes(reference)]).toEqual([[1], true]);
    expect((await client.get(`/fhir/ClaimResponse/${reference}`)).body.disposition).toBe('Approved');
  }
});

test('a rendering provider may inquire, and neither read nor change [pas spec-52]', async () => {
  const npi = '1999999976';
  const [clinic, attending] = [await signIn(payer), await signIn(payer, { npis: [npi] })];
  const reference = refOf((await clinic.submit(sample('inpatient-stay'), '2.2')).body);
  const [match] = matchesIn((await inquire(attending, inquiry({ npi }), '2.2')).body);
  expect([refOf(match), resourceOf(match, 'ClaimResponse').request.reference]).toEqual([
    reference,
    undefined,
  ]);
  expect((await attending.get(`/fhir/ClaimResponse/${reference}`)).status).toBe(404);
});

test('a subscriber that is disabled gets nothing more', async () => {
  const own = await startPayer();
  const receiver = await mockServer();
  const client = await signIn(own, { endpoints: [receiver.url] });
  await subscribe(client, subscription(receiver.url));
  const { reference } = await pend(client);
  await soon(() => own.count('jobs')).toBe(0);
  await own.post(`/admin/clients/${client.clientId}/disable`, {});
  await decide(own, reference);
  expect([await own.count('jobs'), await own.count('subscription_events')]).toEqual([0, 0]);
});
