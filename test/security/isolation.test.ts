import { expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { CLINIC_NPI, refOf, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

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
