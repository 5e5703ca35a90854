import { objectOf } from '../../fhir/json.js';
import { isValidNpi } from '../../fhir/npi.js';
import { hl7, SYSTEM } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import {
  complex,
  from,
  holds,
  is,
  isCoded,
  must,
  only,
  profile,
  profiled,
  type RuleSet,
  reference,
  required,
  slicedBy,
  to,
  valueSet,
} from '../notation.js';
import { extensionValues, has, hasAny } from '../predicates.js';
import { amend } from '../rule-set.js';
import { CLINICAL_SETS, CLINICAL_SHEETS } from './clinical.js';
import { COVERAGE_ELEMENTS } from './coverage.js';
import { valued, valuedPart } from './extensions.js';
import { CLIA, RACE_AND_ETHNICITY, r4Set, USPS, usCore, usCoreSet, usCoreSystem, usCores } from './urls.js';
import { nameOrReason, telecomOrEndpoint, US_CORE_3 } from './v3.js';

const PERSONS = 'Patient RelatedPerson Person Practitioner';
const KIN = `${PERSONS} FamilyMemberHistory`;
const BIRTH_SEX = 'http://cts.nlm.nih.gov/fhir/ValueSet/2.16.840.1.113762.1.4.1021.24';

const format = (key: string, message: string, pattern: RegExp): Rule =>
  must(key, message, ({ value }) => typeof value !== 'string' || pattern.test(value));

const npi = [
  is({ system: SYSTEM.npi }),
  format('us-core-16', 'Expected an NPI of ten digits', /^\d{10}$/),
  must(
    'us-core-17',
    'Expected an NPI with a valid check digit',
    ({ value }) => typeof value !== 'string' || !/^\d{10}$/.test(value) || isValidNpi(value),
  ),
];

const actors = usCores('practitioner organization patient practitionerrole relatedperson');
const subject = to(usCore('patient'), 'Group');

/** The parts of US Core 7.0.0 that the 2.1 and 2.2 guides build on. */
export const US_CORE_7: RuleSet = amend(
  { ...US_CORE_3, valueSets: US_CORE_3.valueSets.filter(({ url }) => url !== usCoreSet('birthsex')) },
  '7.0.0',
  {
    ...CLINICAL_SHEETS,
    [usCore('birthsex')]: { elements: { 'value[x]': ['1..1', only('code'), from(BIRTH_SEX)] } },
    [usCore('sex')]: valued('Patient', ['1..1', only('code')]),
    [usCore('genderIdentity')]: valued(PERSONS, only('CodeableConcept')),
    [usCore('ethnicity')]: { contexts: KIN },
    [usCore('race')]: {
      contexts: KIN,
      elements: {
        '': must('us-core-23', 'Expected no other ombCategory beside ASKU or UNK', (race) => {
          const categories = extensionValues(race, 'ombCategory').map((coding) => objectOf(coding).code);
          return categories.length === 1 || !categories.some((code) => code === 'ASKU' || code === 'UNK');
        }),
        'extension:ombCategory': '0..6',
      },
    },
    [usCore('tribal-affiliation')]: complex(
      KIN,
      valuedPart('tribalAffiliation', '1..1', ['1..1', only('CodeableConcept')]),
      valuedPart('isEnrolled', '0..1', ['1..1', only('boolean')]),
    ),
    [usCore('medication-adherence')]: complex(
      'MedicationRequest',
      valuedPart('medicationAdherence', '1..1', ['1..1', only('CodeableConcept')]),
      valuedPart('dateAsserted', '1..1', ['1..1', only('dateTime')]),
      valuedPart('informationSource', '0..*', ['1..1', only('CodeableConcept')]),
    ),
    [usCore('patient')]: {
      elements: {
        'extension:tribalAffiliation': holds('0..*', usCore('tribal-affiliation')),
        'extension:sex': holds('0..1', usCore('sex')),
        'extension:genderIdentity': holds('0..*', usCore('genderIdentity')),
        name: ['1..', nameOrReason('us-core-6')],
      },
    },
    [usCore('relatedperson')]: profile('RelatedPerson', {
      '': must('us-core-14', 'Expected a name or a relationship', hasAny('name', 'relationship')),
      active: '1..',
      patient: to(usCore('patient')),
    }),
    [usCore('organization')]: {
      elements: {
        'identifier:NPI': npi,
        'identifier:CLIA': [
          is({ system: CLIA }),
          format('us-core-18', 'Expected a CLIA number such as 12D4567890', /^\d{2}D\d{7}$/),
        ],
        'identifier:NAIC': [
          is({ system: SYSTEM.naic }),
          format('us-core-19', 'Expected a NAIC code of five digits', /^\d{5}$/),
        ],
      },
    },
    [usCore('practitioner')]: { elements: { 'identifier:NPI': npi, 'address.line': '..4' } },
    [usCore('practitionerrole')]: {
      elements: {
        '': [
          telecomOrEndpoint,
          must('us-core-13', 'Expected a practitioner, organization, healthcareService or location', (role) =>
            ['practitioner', 'organization', 'healthcareService', 'location'].some((name) => has(role, name)),
          ),
        ],
        practitioner: to(usCore('practitioner')),
        organization: to(usCore('organization')),
        location: to(usCore('location')),
      },
    },
    [usCore('coverage')]: profile('Coverage', {
      ...COVERAGE_ELEMENTS,
      identifier: slicedBy('pattern', 'type'),
      'identifier:memberid': '0..1',
      'identifier:memberid.type': ['1..', isCoded(hl7('v2-0203'), 'MB')],
      beneficiary: to(usCore('patient')),
      ...required('relationship'),
      payor: ['..1', to(...usCores('organization patient relatedperson'))],
    }),
    [usCore('encounter')]: {
      elements: {
        subject: ['1..', subject],
        'participant.individual': to(...usCores('practitioner practitionerrole relatedperson')),
        reasonReference: to(
          ...usCores('condition-problems-health-concerns condition-encounter-diagnosis procedure'),
          'Observation',
          'ImmunizationRecommendation',
        ),
        'location.location': to(usCore('location')),
        serviceProvider: to(usCore('organization')),
      },
    },
    [usCore('medicationrequest')]: {
      elements: {
        '': must(
          'us-core-21',
          'Expected a requester on an order',
          (request) =>
            has(request, 'requester') ||
            typeof request.intent !== 'string' ||
            !request.intent.endsWith('order'),
        ),
        'extension:medicationAdherence': holds('0..*', usCore('medication-adherence')),
        category: slicedBy('pattern', '$this'),
        'category:us-core': from(r4Set('medicationrequest-category')),
        'reported[x]': only('boolean', reference(...actors)),
        subject,
        encounter: to(usCore('encounter')),
        authoredOn: null,
        requester: to(...actors, 'Device'),
        'dosageInstruction.doseAndRate.dose[x]': [
          only(profiled('Quantity', 'SimpleQuantity'), 'Range'),
          from(r4Set('ucum-units')),
        ],
      },
    },
    [usCore('documentreference')]: {
      elements: {
        category: ['1..', slicedBy('pattern', '$this')],
        'category:uscore': from(usCoreSet('us-core-documentreference-category')),
        subject: ['1..', to(usCore('patient'), 'Practitioner', 'Group', 'Device')],
        author: to(...actors, 'Device'),
        custodian: null,
        'content.attachment.contentType': null,
      },
    },
  },
  [
    ...CLINICAL_SETS,
    // These draw on VSAC, which needs a licence, so only their systems are stated.
    valueSet(BIRTH_SEX, hl7('v3-AdministrativeGender'), hl7('v3-NullFlavor'), hl7('data-absent-reason')),
    ...['omb-race-category', 'omb-ethnicity-category', 'detailed-race', 'detailed-ethnicity'].map((name) =>
      valueSet(usCoreSet(name), RACE_AND_ETHNICITY, hl7('v3-NullFlavor'), hl7('data-absent-reason')),
    ),
    valueSet(usCoreSet('us-core-usps-state'), USPS),
    valueSet(usCoreSet('us-core-documentreference-category'), {
      system: usCoreSystem('us-core-documentreference-category'),
      codes: ['clinical-note'],
    }),
  ],
);
