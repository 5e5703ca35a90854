import { randomUUID } from 'node:crypto';
import { hl7, SYSTEM, x12 } from '../../src/fhir/systems.js';
import { PAS_CODES, pasExtension } from '../../src/profiles/pas/urls.js';

export const BASE = 'http://provider.example.org/fhir';
export const CLINIC_NPI = '1999999984';

export const concept = (system, code) => ({ coding: [{ system, code }] });
export const cpt = (code) => concept(SYSTEM.cpt, code);
export const hcpcs = (code) => concept(SYSTEM.hcpcs, code);
export const CONSULTATION = concept(x12(1365), '3');

const memberNumber = (value) => ({
  type: concept(hl7('v2-0203'), 'MB'),
  system: 'http://payer.example.org/member-id',
  value,
});

export const ADULT = {
  id: 'DEMO1001',
  subscriberId: 'DEMO1000',
  given: 'Adult',
  family: 'Sample',
  birthDate: '1961-04-12',
  gender: 'female',
};
export const CHILD = { ...ADULT, id: 'DEMO1002', given: 'Child', birthDate: '2018-09-30', gender: 'male' };
export const LAPSED = {
  ...ADULT,
  id: 'DEMO2001',
  subscriberId: 'DEMO2000',
  given: 'Lapsed',
  birthDate: '1979-11-05',
  gender: 'male',
};

function item({ service = CONSULTATION, order, place = '11', extension = [], ...rest }, index) {
  return {
    extension: [
      { url: pasExtension('serviceItemRequestType'), valueCodeableConcept: concept(x12(1525), 'HS') },
      { url: pasExtension('certificationType'), valueCodeableConcept: concept(x12(1322), 'I') },
      ...(order
        ? [
            {
              url: pasExtension('requestedService'),
              valueReference: { reference: `${order.resourceType}/${order.id}` },
            },
          ]
        : []),
      ...extension,
    ],
    sequence: index + 1,
    category: concept(x12(1365), '1'),
    productOrService: service,
    locationCodeableConcept: concept(SYSTEM.placeOfService, place),
    ...rest,
  };
}

function supporting({ resourceType, id }, index) {
  const reportType = { url: 'reportTypeCode', valueCodeableConcept: concept(x12(755), 'M1') };
  return {
    extension: [{ url: pasExtension('documentInformation'), extension: [reportType] }],
    sequence: index + 1,
    category: concept(PAS_CODES, 'additionalInformation'),
    valueReference: { reference: `${resourceType}/${id}` },
  };
}

export const organization = (id, name, type, identifier) => ({
  resourceType: 'Organization',
  id,
  identifier,
  active: true,
  type: [concept(x12(98), type)],
  name,
});

export const bundleOf = (resources, trace = randomUUID()) => ({
  resourceType: 'Bundle',
  identifier: { system: 'http://provider.example.org/transaction', value: trace },
  type: 'collection',
  timestamp: '2026-01-15T09:30:00-05:00',
  entry: resources.map((resource) => ({
    fullUrl: `${BASE}/${resource.resourceType}/${resource.id}`,
    resource,
  })),
});

/** A request that is valid in every release. No two are alike, unless they are given the same `trace`. */
export function request({
  items = [{}],
  member = ADULT,
  diagnoses = ['M54.50'],
  evidence = [],
  type = 'professional',
  npi = CLINIC_NPI,
  insurer,
  claim,
  others = [],
  trace = randomUUID(),
} = {}) {
  const payerId = {
    type: concept(SYSTEM.carinIdentifierType, 'payerid'),
    system: 'http://payer.example.org/payer-id',
    value: 'DEMO',
  };
  const resources = [
    {
      resourceType: 'Claim',
      id: trace,
      identifier: [{ system: 'http://provider.example.org/request', value: trace }],
      status: 'active',
      type: concept(hl7('claim-type'), type),
      use: 'preauthorization',
      patient: { reference: 'Patient/member' },
      created: '2026-01-15T09:30:00-05:00',
      insurer: { reference: 'Organization/payer' },
      provider: { reference: 'Organization/clinic' },
      priority: concept(hl7('processpriority'), 'normal'),
      supportingInfo: evidence.length ? evidence.map(supporting) : undefined,
      diagnosis: diagnoses.length
        ? diagnoses.map((code, index) => ({
            sequence: index + 1,
            diagnosisCodeableConcept: concept(SYSTEM.icd10cm, code),
          }))
        : undefined,
      insurance: [{ sequence: 1, focal: true, coverage: { reference: 'Coverage/coverage' } }],
      item: items.map(item),
      ...claim,
    },
    {
      resourceType: 'Patient',
      id: 'member',
      identifier: [memberNumber(member.id)],
      name: [{ family: member.family, given: [member.given] }],
      gender: member.gender,
      birthDate: member.birthDate,
    },
    {
      resourceType: 'Coverage',
      id: 'coverage',
      identifier: [memberNumber(member.id)],
      status: 'active',
      subscriberId: member.subscriberId,
      beneficiary: { reference: 'Patient/member' },
      relationship: {
        coding: [
          { system: hl7('subscriber-relationship'), code: 'self' },
          { system: x12(1069), code: '18' },
        ],
      },
      payor: [{ reference: 'Organization/payer' }],
    },
    organization('payer', 'Demo Health Plan', 'PR', [insurer ?? payerId]),
    organization('clinic', 'Sample Clinic', '1P', [{ system: SYSTEM.npi, value: npi }]),
    ...items.flatMap(({ order }) => order ?? []),
    ...evidence,
    ...others,
  ];
  return JSON.parse(JSON.stringify(bundleOf(resources, trace)));
}

const subject = { reference: 'Patient/member' };

export const note = (loinc = '34117-2', text = 'A synthetic note.') => ({
  resourceType: 'DocumentReference',
  id: `note-${loinc}`,
  status: 'current',
  type: concept(SYSTEM.loinc, loinc),
  category: [
    concept('http://hl7.org/fhir/us/core/CodeSystem/us-core-documentreference-category', 'clinical-note'),
  ],
  subject,
  content: [{ attachment: { contentType: 'text/plain', data: Buffer.from(text).toString('base64') } }],
});

export const OXYGEN_FORM = 'http://demoplan.test/Questionnaire/home-oxygen';

export const answers = (values, questionnaire = OXYGEN_FORM) => ({
  resourceType: 'QuestionnaireResponse',
  id: 'answers',
  questionnaire,
  status: 'completed',
  subject,
  authored: '2026-01-15T09:00:00-05:00',
  item: Object.entries(values).map(([linkId, value]) => ({
    linkId,
    answer: [
      typeof value === 'object'
        ? value
        : {
            [{ boolean: 'valueBoolean', number: 'valueDecimal', string: 'valueString' }[typeof value]]: value,
          },
    ],
  })),
});

const order = (resourceType, fields) => ({
  resourceType,
  id: resourceType.toLowerCase(),
  status: 'active',
  intent: 'order',
  ...fields,
});

export const orders = {
  service: (code, more) => order('ServiceRequest', { code, subject, ...more }),
  device: (code) => order('DeviceRequest', { codeCodeableConcept: code, subject }),
  medication: (code) =>
    order('MedicationRequest', {
      medicationCodeableConcept: code,
      subject,
      authoredOn: '2026-01-15',
      requester: { reference: 'Organization/clinic' },
    }),
  nutrition: (code) =>
    order('NutritionOrder', {
      patient: subject,
      dateTime: '2026-01-15',
      enteralFormula: { baseFormulaType: code },
    }),
};

export const resourcesOf = (bundle, type) =>
  bundle.entry.map(({ resource }) => resource).filter((resource) => resource?.resourceType === type);
export const resourceOf = (bundle, type) => resourcesOf(bundle, type)[0];
export const extensionIn = (element, name) =>
  element.extension?.find(({ url }) => url === name || url === pasExtension(name));

/** What a response says of each item. */
export function decisions(bundle) {
  const response = resourceOf(bundle, 'ClaimResponse');
  return (response.item ?? []).map((decided) => {
    const action = extensionIn(decided.adjudication[0], 'reviewAction');
    return {
      sequence: decided.itemSequence,
      code: extensionIn(action, 'reviewActionCode').valueCodeableConcept.coding[0].code,
      number: extensionIn(action, 'number')?.valueString,
      reason: extensionIn(action, 'reasonCode')?.valueCodeableConcept.coding[0].code,
      period: extensionIn(decided, 'itemPreAuthPeriod')?.valuePeriod,
      note: response.processNote?.find(({ number }) => decided.noteNumber?.includes(number))?.text,
    };
  });
}

export const codesOf = (bundle) => decisions(bundle).map(({ code }) => code);
export const refOf = (bundle) => resourceOf(bundle, 'ClaimResponse').preAuthRef;
export const errorCodeOf = (bundle) => resourceOf(bundle, 'ClaimResponse').error?.[0].code.coding[0].code;
export const faultsOf = (outcome) => outcome.issue.filter(({ severity }) => severity === 'error');
export const faultPaths = (outcome) => faultsOf(outcome).map(({ expression }) => expression?.[0]);
