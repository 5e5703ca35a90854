// The rule sets of US Core 3.1.1 and 7.0.0, as far as the Da Vinci guides build on them.
import { CORE, hl7, SYSTEM } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import {
  codes,
  complex,
  from,
  holds,
  is,
  must,
  only,
  profile,
  type RuleSet,
  reference,
  required,
  slicedBy,
  to,
  valueSet,
} from '../notation.js';
import { has, hasAny, hasExtension } from '../predicates.js';
import { valued, valuedPart } from './extensions.js';
import { RACE_SETS } from './race.js';
import { CLIA, USPS, usCore, usCoreSet, usCores } from './urls.js';

export const nameOrReason = (key: string): Rule =>
  must(
    key,
    'Expected a family or given name, or else a data-absent-reason extension',
    (name) => (has(name, 'family') || has(name, 'given')) !== hasExtension(name, `${CORE}data-absent-reason`),
  );

export const telecomOrEndpoint = must(
  'pd-1',
  'Expected a telecom or an endpoint',
  hasAny('telecom', 'endpoint'),
);

const category = (name: string): Rule[] => [{ min: 1 }, only('Coding'), from(usCoreSet(name))];

const people = usCores('practitioner organization patient');

/** The parts of US Core 3.1.1 that the 2.0 guides build on. */
export const US_CORE_3: RuleSet = {
  version: '3.1.1',
  sheets: {
    [usCore('birthsex')]: valued('Patient', ['1..1', only('code'), from(usCoreSet('birthsex'))]),
    [usCore('direct')]: valued('ContactPoint', ['1..1', only('boolean')]),
    [usCore('race')]: complex(
      'Patient',
      valuedPart('ombCategory', '0..5', category('omb-race-category')),
      valuedPart('detailed', '0..*', category('detailed-race')),
      valuedPart('text', '1..1', ['1..1', only('string')]),
    ),
    [usCore('ethnicity')]: complex(
      'Patient',
      valuedPart('ombCategory', '0..1', category('omb-ethnicity-category')),
      valuedPart('detailed', '0..*', category('detailed-ethnicity')),
      valuedPart('text', '1..1', ['1..1', only('string')]),
    ),
    [usCore('patient')]: profile('Patient', {
      'extension:race': holds('0..1', usCore('race')),
      'extension:ethnicity': holds('0..1', usCore('ethnicity')),
      'extension:birthsex': holds('0..1', usCore('birthsex')),
      name: ['1..', nameOrReason('us-core-8')],
      ...required(
        'identifier',
        'identifier.system',
        'identifier.value',
        'gender',
        'telecom.system',
        'telecom.value',
      ),
    }),
    [usCore('organization')]: profile('Organization', {
      identifier: slicedBy('pattern', '$this'),
      'identifier:NPI': ['0..1', is({ system: SYSTEM.npi })],
      'identifier:CLIA': ['0..1', is({ system: CLIA })],
      'address.line': '..4',
      ...required('active', 'name'),
    }),
    [usCore('practitioner')]: profile('Practitioner', {
      identifier: ['1..', slicedBy('pattern', '$this')],
      'identifier:NPI': ['0..1', is({ system: SYSTEM.npi })],
      ...required('identifier.system', 'identifier.value', 'name', 'name.family'),
    }),
    [usCore('practitionerrole')]: profile('PractitionerRole', {
      '': telecomOrEndpoint,
      practitioner: ['1..', to(usCore('practitioner'))],
      organization: ['1..', to(usCore('organization'))],
      ...required('telecom.system', 'telecom.value'),
    }),
    [usCore('location')]: profile('Location', {
      name: '1..',
      managingOrganization: to(usCore('organization')),
    }),
    [usCore('encounter')]: profile('Encounter', {
      subject: ['1..', to(usCore('patient'))],
      'participant.individual': to(usCore('practitioner')),
      ...required('identifier.system', 'identifier.value', 'type'),
    }),
    [usCore('medication')]: profile('Medication', required('code')),
    [usCore('medicationrequest')]: profile('MedicationRequest', {
      'reported[x]': only('boolean', reference(...people)),
      'medication[x]': only('CodeableConcept', reference(usCore('medication'))),
      subject: to(usCore('patient')),
      authoredOn: '1..',
      requester: ['1..', to(...people)],
    }),
    [usCore('documentreference')]: profile('DocumentReference', {
      type: ['1..', from(usCoreSet('us-core-documentreference-type'))],
      category: '1..',
      subject: ['1..', to(usCore('patient'))],
      author: to(...people),
      custodian: to(usCore('organization')),
      'content.attachment': must('us-core-6', 'Expected data or a url', hasAny('data', 'url')),
      'content.attachment.contentType': '1..',
      'context.encounter': ['..1', to(usCore('encounter'))],
    }),
  },
  valueSets: [
    valueSet(
      usCoreSet('birthsex'),
      codes(hl7('v3-AdministrativeGender'), 'F M'),
      codes(hl7('v3-NullFlavor'), 'UNK'),
    ),
    ...RACE_SETS,
    valueSet(usCoreSet('us-core-documentreference-type'), codes(hl7('v3-NullFlavor'), 'UNK'), SYSTEM.loinc),
    valueSet(
      usCoreSet('us-core-usps-state'),
      codes(
        USPS,
        `AK AL AR AS AZ CA CO CT DC DE FL FM GA GU HI IA ID IL IN KS KY LA MA MD ME MH MI MN MO MP
         MS MT NC ND NE NH NJ NM NV NY OH OK OR PA PR PW RI SC SD TN TX UT VA VI VT WA WI WV WY`,
      ),
    ),
  ],
};
