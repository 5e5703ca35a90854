import { hl7, SYSTEM, x12 } from '../../fhir/systems.js';
import { hrex } from '../hrex/urls.js';
import {
  concept,
  type Elements,
  from,
  holds,
  is,
  isCoded,
  meets,
  only,
  profile,
  profiled,
  type RuleSet,
  reference,
  simple,
  slicedBy,
  slicedByEach,
  to,
  under,
  valueSet,
} from '../notation.js';
import { amend } from '../rule-set.js';
import { usCore, usCoreSet, usCores } from '../us-core/urls.js';
import {
  ALTERNATE_REFERENCE,
  CODE_OPTIONS,
  PACK_EXTENSIONS,
  PAYLOAD_CODE,
  PAYLOAD_CODE_2_0,
  payloadCode,
} from './borrowed.js';
import { COVERAGE_INFO_2_2, COVERAGE_INFO_SETS_2_2 } from './coverage-information.js';
import { codedPayload, patient } from './shared.js';
import { BILLING_OPTIONS, COVERAGE_INFORMATION, crd, crdSet, crds, REQUEST_CATEGORY } from './urls.js';
import { CRD_2_1 } from './v2-1.js';

const ENCOUNTER_TYPES = 'http://terminology.hl7.org/ValueSet/v3-ActEncounterCode';
const SERVICE_TYPES = crdSet('X12ServiceType');

const clinicians = [crd('practitioner'), hrex('practitionerrole')];
const clinician = to(...clinicians);
const correspondent = to(...clinicians, crd('organization'));
const conditions = usCores('condition-problems-health-concerns condition-encounter-diagnosis');
const timing = meets('Timing', crd('timing'));
const byCode = slicedBy('value', '$this');

const request: Elements = {
  requester: ['1..', clinician],
  reasonReference: to(
    ...conditions,
    ...usCores('diagnosticreport-lab diagnosticreport-note documentreference'),
    'Observation',
  ),
};

const billable: Elements = { 'extension:BillingOptions': holds('0..*', BILLING_OPTIONS) };

const categories = (element: string): Elements => ({
  [`${element}:encounterType`]: ['0..1', from(ENCOUNTER_TYPES)],
  [`${element}:serviceType`]: ['0..1', from(SERVICE_TYPES)],
});

/** The same two categories, for an order that has no element to hold them. */
const categoryExtensions: Elements = {
  extension: slicedBy('value', 'url', 'value'),
  'extension:EncounterCategory': holds('0..1', REQUEST_CATEGORY),
  'extension:EncounterCategory.value[x]': concept(ENCOUNTER_TYPES),
  'extension:ServiceCategory': holds('0..1', REQUEST_CATEGORY),
  'extension:ServiceCategory.value[x]': concept(SERVICE_TYPES),
};

/** CRD 2.2.1, which adds categories and billing options. */
export const CRD_2_2: RuleSet = amend(
  CRD_2_1,
  '2.2.1',
  {
    [COVERAGE_INFORMATION]: COVERAGE_INFO_2_2,
    [PAYLOAD_CODE_2_0]: null,
    [PAYLOAD_CODE]: payloadCode,
    ...PACK_EXTENSIONS,
    [BILLING_OPTIONS]: simple(
      [
        'Appointment.serviceType Device DeviceRequest.codeCodeableConcept Encounter.serviceType',
        'Medication.code MedicationRequest.medicationCodeableConcept NutritionOrder ServiceRequest.code',
        'VisionPrescription.lensSpecification.product',
      ].join(' '),
      only('CodeableConcept'),
    ),
    [REQUEST_CATEGORY]: simple('DeviceRequest NutritionOrder VisionPrescription', only('CodeableConcept')),
    [crd('timing')]: profile('Timing', {}),
    [crd('patient')]: { elements: { identifier: null } },
    [crd('practitioner')]: profile(usCore('practitioner'), {
      'identifier:tin': ['0..1', is({ system: SYSTEM.einOid })],
    }),
    [crd('location')]: { elements: { address: '0..' } },
    [crd('device')]: { elements: billable },
    [crd('medication')]: profile(usCore('medication'), under('code', billable)),
    [crd('coverage')]: { elements: { payor: to(crd('organization')) } },
    [crd('encounter')]: {
      elements: {
        ...under('serviceType', billable),
        'diagnosis.condition': to(...conditions, usCore('procedure')),
      },
    },
    [crd('appointment-base')]: {
      elements: {
        participant: ['2..', slicedByEach({ type: 'value', 'actor.resolve()': 'profile' })],
        'participant.actor': null,
        'participant:Patient': '1..1',
        'participant:Patient.actor': patient,
        ...under('participant:PrimaryPerformer', {
          '': '1..*',
          type: ['1..1', isCoded(hl7('v3-ParticipationType'), 'PPRF')],
          actor: to(...clinicians, crd('location')),
        }),
      },
    },
    [crd('appointment-with-order')]: {
      elements: under('basedOn.extension:AlternateReference', {
        '': holds('0..1', ALTERNATE_REFERENCE),
        'value[x]': to(...crds('medicationrequest devicerequest')),
      }),
    },
    [crd('appointment-no-order')]: {
      elements: {
        serviceCategory: byCode,
        'serviceCategory:us-core': from(usCoreSet('us-core-servicerequest-category')),
        ...categories('serviceCategory'),
        ...under('serviceType', billable),
      },
    },
    [crd('communicationrequest')]: {
      elements: {
        ...request,
        ...codedPayload(PAYLOAD_CODE),
        ...under('payload.extension:codeableConcept.value[x]', billable),
        recipient: correspondent,
        sender: correspondent,
      },
    },
    [crd('devicerequest')]: {
      elements: {
        ...request,
        ...categoryExtensions,
        ...under('code[x]:codeCodeableConcept', billable),
        performer: clinician,
      },
    },
    [crd('medicationrequest')]: {
      elements: {
        ...categories('category'),
        'reported[x]': only('boolean', reference(...crds('patient practitioner organization'))),
        'medication[x]': only('CodeableConcept', reference(crd('medication'))),
        ...under('medication[x]:medicationCodeableConcept', billable),
        requester: ['1..', to(crd('practitioner'))],
        performer: clinician,
        'dosageInstruction.timing': timing,
        'dispenseRequest.performer': to(crd('organization')),
      },
    },
    [crd('nutritionorder')]: {
      elements: {
        ...categoryExtensions,
        orderer: ['1..', clinician],
        allergyIntolerance: to(usCore('allergyintolerance')),
        'oralDiet.schedule': timing,
        'supplement.schedule': timing,
        'enteralFormula.administration.schedule': timing,
      },
    },
    [crd('servicerequest')]: {
      elements: {
        ...request,
        ...categories('category'),
        ...under('code', billable),
        'occurrence[x]': only('Period', 'dateTime', profiled('Timing', crd('timing'))),
        'performerType.extension:codeOptions': holds('0..1', CODE_OPTIONS),
        performer: to(...clinicians, hrex('organization')),
        'locationCode.coding': byCode,
        'locationCode.coding:cms': ['0..1', from(crdSet('cmslocationcodes'))],
        'locationCode.coding:nubc': ['0..1', from(crdSet('NUBCTypeOfBill'))],
        'locationCode.coding:nucc': from(crdSet('NUCCCareProviderTaxonomyNonIndividual')),
        'reasonCode.coding': byCode,
        'reasonCode.coding:ICD10': ['0..1', from(crdSet('ICD10CM'))],
      },
    },
    [crd('task-dispatch')]: { elements: { owner: to(...clinicians, usCore('organization')) } },
    [crd('visionprescription')]: {
      elements: { ...categoryExtensions, prescriber: clinician, ...under('lensSpecification', billable) },
    },
  },
  [
    ...COVERAGE_INFO_SETS_2_2,
    valueSet(SERVICE_TYPES, x12(1365)),
    valueSet(crdSet('cmslocationcodes'), SYSTEM.placeOfService),
    valueSet(crdSet('NUBCTypeOfBill'), 'https://www.nubc.org/CodeSystem/TypeOfBill'),
    // CRD picks these by NUCC's groupings, which no package holds.
    valueSet(crdSet('NUCCCareProviderTaxonomyNonIndividual'), 'http://nucc.org/provider-taxonomy'),
    valueSet(crdSet('ICD10CM'), SYSTEM.icd10cm),
  ],
);
