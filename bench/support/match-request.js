const THO = 'http://terminology.hl7.org/CodeSystem/';
const POLICY = 'http://hl7.org/fhir/us/davinci-hrex/StructureDefinition-hrex-consent.html#';

export const OLD_PAYER = '9876543213';
export const NEW_PAYER = '1234567893';

const concept = (system, code) => ({ coding: [{ system: THO + system, code }] });
const byNpi = (value) => ({ identifier: { system: 'http://hl7.org/fhir/sid/us-npi', value } });
const memberNumber = (value) => ({
  type: concept('v2-0203', 'MB'),
  system: 'http://example.org/member-id',
  value,
});

function coverage({ memberId, subscriberId, code }, patient, payer) {
  return {
    resourceType: 'Coverage',
    identifier: memberId && [memberNumber(memberId)],
    status: 'active',
    subscriberId,
    beneficiary: patient,
    dependent: code,
    relationship: concept('subscriber-relationship', 'self'),
    payor: [byNpi(payer)],
  };
}

function consent(
  patient,
  {
    policy = 'sensitive',
    period = { start: '2020-01-01', end: '2099-12-31' },
    discloser = OLD_PAYER,
    recipient = NEW_PAYER,
    ...more
  },
) {
  return {
    resourceType: 'Consent',
    status: 'active',
    scope: concept('consentscope', 'patient-privacy'),
    category: [concept('v3-ActCode', 'IDSCL')],
    patient,
    performer: [patient],
    sourceReference: { reference: 'http://example.org/DocumentReference/consent' },
    policy: [{ uri: POLICY + policy }],
    provision: {
      type: 'permit',
      period,
      actor: [
        { role: concept('provenance-participant-type', 'performer'), reference: byNpi(discloser) },
        { role: concept('v3-ParticipationType', 'IRCP'), reference: byNpi(recipient) },
      ],
      action: [concept('consentaction', 'disclose')],
    },
    ...more,
  };
}

function attestation(patient, npi) {
  return {
    resourceType: 'Consent',
    status: 'active',
    scope: concept('consentscope', 'patient-privacy'),
    category: [concept('v3-ActCode', 'IDSCL')],
    patient,
    dateTime: '2024-01-01',
    performer: [byNpi(npi)],
    policy: [{ uri: 'http://example.org/treatment' }],
    provision: { type: 'permit' },
  };
}

/** One member's parameters, valid in every release. `terms: false` sends no Consent, and `attestedBy` a provider's. */
export function matchParts(person, { terms = {}, attestedBy, id = 'theirs' } = {}) {
  const { first, last, suffix, born } = person;
  const patient = { reference: `Patient/${id}` };
  const resources = {
    MemberPatient: {
      resourceType: 'Patient',
      id,
      identifier: [memberNumber('THEIRS-1')],
      name: [{ family: last, given: first.split(' ').filter(Boolean), suffix: suffix && [suffix] }],
      gender: 'unknown',
      birthDate: born,
    },
    CoverageToMatch: coverage(person, patient, OLD_PAYER),
    CoverageToLink: !attestedBy && coverage({ memberId: 'THEIRS-1' }, patient, NEW_PAYER),
    Consent: attestedBy ? attestation(patient, attestedBy) : terms && consent(patient, terms),
  };
  return JSON.parse(
    JSON.stringify(
      Object.entries(resources).flatMap(([name, resource]) => (resource ? [{ name, resource }] : [])),
    ),
  );
}

export const matchBody = (person, options) => ({
  resourceType: 'Parameters',
  parameter: matchParts(person, options),
});

export const bulkBody = (members) => ({
  resourceType: 'Parameters',
  parameter: members.map((part) => ({ name: 'MemberBundle', part })),
});
