// The member, the clinic and the insurer, each with every must-support element of its PAS profile.
import { CLINIC, concept, hl7, PLAN, parts, to, US_CORE, x12 } from './fhir.js';

export const CLINIC_NPI = '1999999984';
const DOCTOR_NPI = '1999999976';
const INSURER_NPI = '1234567893';

/** Each release has a member of its own, so that no suite's inquiries find another suite's requests. */
export const MEMBERS = {
  '2.0': { id: 'TEST2001', given: 'Alpha' },
  2.2: { id: 'TEST2201', given: 'Bravo' },
};
export const STRANGER = { id: 'NOBODY', given: 'Unknown' };

const npi = (value) => ({ system: 'http://hl7.org/fhir/sid/us-npi', value });
const phone = (use) => [{ system: 'phone', value: '555-555-0100', use }];
export const ADDRESS = {
  line: ['1 Sample Street'],
  city: 'Sampleton',
  district: 'Sample County',
  state: 'MA',
  postalCode: '02100',
  country: 'US',
  period: { start: '2020-01-01' },
};

const memberNumber = ({ id }) => ({ type: hl7('v2-0203', 'MB'), system: `${PLAN}/member-id`, value: id });

const declined = (name) => ({
  url: `${US_CORE}/StructureDefinition/us-core-${name}`,
  ...parts({ text: { valueString: 'Declined to say' } }),
});

export const patient = (member) => ({
  resourceType: 'Patient',
  id: member.id,
  extension: [
    declined('race'),
    declined('ethnicity'),
    { url: `${US_CORE}/StructureDefinition/us-core-birthsex`, valueCode: 'F' },
  ],
  identifier: [
    memberNumber(member),
    { type: hl7('v2-0203', 'MR'), system: `${CLINIC}/mrn`, value: member.id },
  ],
  name: [{ family: 'Testcase', given: [member.given], prefix: ['Ms'], suffix: ['II'] }],
  telecom: phone('home'),
  gender: 'female',
  birthDate: '1961-04-12',
  address: [ADDRESS],
  multipleBirthInteger: 1,
  communication: [{ language: concept('urn:ietf:bcp:47', 'en') }],
});

export const coverage = (member) => ({
  resourceType: 'Coverage',
  id: member.id,
  identifier: [memberNumber(member)],
  status: 'active',
  type: concept('https://nahdo.org/sopt', '512'),
  subscriber: to(`Patient/${member.id}`),
  subscriberId: member.id,
  beneficiary: to(`Patient/${member.id}`),
  relationship: { coding: [...hl7('subscriber-relationship', 'self').coding, ...x12(1069, '18').coding] },
  period: { start: '2000-01-01' },
  payor: [to('Organization/insurer')],
  class: [
    { type: hl7('coverage-class', 'group'), value: 'test-group', name: 'Test Group' },
    { type: hl7('coverage-class', 'plan'), value: 'test-ppo', name: 'Test PPO' },
  ],
});

const organization = (id, name, type, [ownNpi, tin, payerId]) => ({
  resourceType: 'Organization',
  id,
  identifier: [
    npi(ownNpi),
    { system: 'http://terminology.hl7.org/NamingSystem/USEIN', value: tin },
    {
      type: concept('http://hl7.org/fhir/us/carin-bb/CodeSystem/C4BBIdentifierType', 'payerid'),
      system: `${PLAN}/payer-id`,
      value: payerId,
    },
  ],
  active: true,
  type: [x12(98, type)],
  name,
  telecom: phone('work'),
  address: [ADDRESS],
  contact: [{ name: { text: 'Authorization desk' }, telecom: phone('work') }],
});

export const INSURER = organization('insurer', 'Conformance Test Plan', 'PR', [
  INSURER_NPI,
  '000000001',
  'TEST',
]);
const REQUESTOR = organization('clinic', 'Sample Clinic', '1P', [CLINIC_NPI, '000000002', 'CLINIC']);

export const SPECIALTY = concept('http://nucc.org/provider-taxonomy', '208100000X');

const ROLE = {
  resourceType: 'PractitionerRole',
  id: 'attending',
  practitioner: to('Practitioner/doctor'),
  organization: to('Organization/clinic'),
  code: [hl7('practitioner-role', 'doctor')],
  specialty: [SPECIALTY],
  location: [to('Location/ward')],
  telecom: phone('work'),
  endpoint: [to('Endpoint/clinic')],
};

export const PROVIDERS = [
  REQUESTOR,
  ROLE,
  // Without its organization, the role stands for the doctor alone, who is then not the submitter.
  { ...ROLE, id: 'doctor-alone', organization: undefined },
  {
    resourceType: 'Practitioner',
    id: 'doctor',
    identifier: [npi(DOCTOR_NPI)],
    name: [{ family: 'Sample', given: ['Doctor'] }],
    telecom: phone('work'),
    address: [ADDRESS],
  },
  { resourceType: 'Location', id: 'ward', status: 'active', name: 'Sample Ward', address: ADDRESS },
  {
    resourceType: 'Endpoint',
    id: 'clinic',
    status: 'active',
    connectionType: hl7('endpoint-connection-type', 'hl7-fhir-rest').coding[0],
    payloadType: [hl7('endpoint-payload-type', 'any')],
    address: CLINIC,
  },
];
