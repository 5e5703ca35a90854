import { randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import { hl7, SYSTEM } from '../../src/fhir/systems.js';
import { COVERAGE_INFORMATION } from '../../src/profiles/crd/urls.js';
import { mockServer } from './mock-server.js';
import { ADULT, concept, hcpcs } from './pas.js';

const subject = { reference: 'Patient/member' };
const doctor = { reference: 'Practitioner/doctor' };

export const patient = (member = ADULT) => ({
  resourceType: 'Patient',
  id: 'member',
  identifier: [
    { type: concept(hl7('v2-0203'), 'MR'), system: 'http://provider.example.org/mrn', value: 'MRN-1' },
  ],
  name: [{ family: member.family, given: [member.given] }],
  gender: member.gender,
  birthDate: member.birthDate,
});

export const coverage = (member = ADULT, more = {}) => ({
  resourceType: 'Coverage',
  id: 'coverage',
  identifier: [
    { type: concept(hl7('v2-0203'), 'MB'), system: 'http://payer.example.org/member-id', value: member.id },
  ],
  status: 'active',
  subscriberId: member.subscriberId,
  beneficiary: subject,
  relationship: concept(hl7('subscriber-relationship'), 'self'),
  payor: [{ reference: 'Organization/payer' }],
  ...more,
});

export const payor = (value = 'DEMO') => ({
  resourceType: 'Organization',
  id: 'payer',
  identifier: [{ system: 'http://payer.example.org/payer-id', value }],
  active: true,
  name: 'The plan',
  telecom: [{ system: 'phone', value: '800-555-0100' }],
  address: [
    { line: ['1 Main Street'], city: 'Springfield', state: 'MA', postalCode: '01101', country: 'US' },
  ],
});

const order = (resourceType, fields, more) => ({
  resourceType,
  id: 'order',
  status: 'draft',
  intent: 'order',
  subject,
  authoredOn: '2026-01-15',
  requester: doctor,
  ...fields,
  ...more,
});

export const OXYGEN = hcpcs('E0424');
export const service = (code = OXYGEN, more = {}) => order('ServiceRequest', { code }, more);
export const device = (code = OXYGEN, more = {}) =>
  order('DeviceRequest', { codeCodeableConcept: code }, more);
export const drug = (code = concept(SYSTEM.rxnorm, '327361'), more = {}) =>
  order('MedicationRequest', { medicationCodeableConcept: code }, more);
export const diet = (code) => ({
  resourceType: 'NutritionOrder',
  id: 'diet',
  status: 'draft',
  intent: 'order',
  patient: subject,
  dateTime: '2026-01-15',
  orderer: doctor,
  enteralFormula: { baseFormulaType: code },
});

export const appointment = (more = {}) => {
  const when = { start: '2030-01-15T09:00:00Z', end: '2030-01-15T10:00:00Z' };
  const participant = [
    { actor: subject, status: 'accepted' },
    { type: [concept(hl7('v3-ParticipationType'), 'PPRF')], actor: doctor, status: 'accepted' },
  ];
  return {
    resourceType: 'Appointment',
    id: 'visit',
    status: 'proposed',
    ...when,
    requestedPeriod: [when],
    participant,
    ...more,
  };
};

export const encounter = (more = {}) => ({
  resourceType: 'Encounter',
  id: 'stay',
  status: 'in-progress',
  class: { system: hl7('v3-ActCode'), code: 'AMB' },
  type: [concept(SYSTEM.cpt, '99213')],
  subject,
  ...more,
});

export const listOf = (resources, type = 'searchset', link = undefined) => ({
  resourceType: 'Bundle',
  type,
  link,
  entry: resources.length ? resources.map((resource) => ({ resource })) : undefined,
});

/** A call of any hook about these resources, with a complete prefetch unless `prefetch` says otherwise. */
export function hookCall(
  hook,
  resources,
  { member = ADULT, release = '2.1', prefetch = {}, context = {}, ...more } = {},
) {
  const names = resources.map(({ resourceType, id }) => `${resourceType}/${id}`);
  const own = {
    'order-select': { draftOrders: listOf(resources, 'collection'), selections: names },
    'order-sign': { draftOrders: listOf(resources, 'collection') },
    'order-dispatch': {
      performer: 'Organization/supplier',
      ...(release === '2.0' ? { order: names[0] } : { dispatchedOrders: names }),
    },
    'appointment-book': { appointments: listOf(resources, 'collection') },
  }[hook] ?? { encounterId: resources[0].id };
  const given =
    own.draftOrders || own.appointments
      ? {}
      : {
          [hook === 'order-dispatch' ? 'order' : 'encounter']:
            resources.length > 1 ? listOf(resources) : resources[0],
        };
  return {
    hook,
    hookInstance: randomUUID(),
    context: { userId: doctor.reference, patientId: 'member', ...own, ...context },
    prefetch: { patient: patient(member), coverage: listOf([coverage(member)]), ...given, ...prefetch },
    ...more,
  };
}

export const callHook = (client, call, release = '2.1') =>
  client.post(`${release ? `/v${release}` : ''}/cds-services/${call.hook}`, call);
export const sign = (client, orders, options = {}) =>
  callHook(client, hookCall('order-sign', orders, options), options.release);

/** Each repetition of the extension on a resource, as plain values. A name that repeats gives a list. */
export function informationOn(resource) {
  return (resource.extension ?? [])
    .filter(({ url }) => url === COVERAGE_INFORMATION)
    .map(({ extension }) => {
      const plain = {};
      for (const { url, ...rest } of extension)
        plain[url] = url in plain ? [plain[url], Object.values(rest)[0]].flat() : Object.values(rest)[0];
      return plain;
    });
}

export const informationIn = ({ body }) =>
  (body.systemActions ?? []).flatMap(({ resource }) => informationOn(resource));
export const verdictsIn = (response) =>
  informationIn(response).map((said) =>
    [said.covered, said['pa-needed'], said.reason.coding?.[0].code].filter(Boolean).join(' '),
  );

export const EHR_TOKEN = 'a-token-of-the-ehr';

/** An EHR's FHIR server with these resources. `access` goes into a call. */
export async function mockEhr(resources = []) {
  const serve = ({ url }) => {
    const [, type, id] = /^\/fhir\/(\w+)(?:\/([\w.-]+))?/.exec(url);
    const found = resources.filter(
      (resource) => resource.resourceType === type && (!id || resource.id === id),
    );
    return id ? { status: found[0] ? 200 : 404, body: found[0] } : { body: listOf(found) };
  };
  const ehr = await mockServer(serve);
  const fhirAuthorization = {
    access_token: EHR_TOKEN,
    token_type: 'Bearer',
    expires_in: 30,
    scope: 'user/*.rs',
    subject: 'payer',
  };
  return Object.assign(ehr, { serve, access: { fhirServer: `${ehr.url}/fhir`, fhirAuthorization } });
}

/** A JWT as a CDS client signs it. */
export function hookJwt({ key }, iss, aud, claims = {}, header = {}) {
  const now = Math.floor(Date.now() / 1000);
  return new SignJWT({ iss, aud, iat: now, exp: now + 300, jti: randomUUID(), ...claims })
    .setProtectedHeader({ alg: key.alg, kid: key.kid, typ: 'JWT', ...header })
    .sign(key.privateKey);
}
