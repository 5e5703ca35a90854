import { objectOf } from '../../fhir/json.js';
import { CORE, hl7, SYSTEM } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import type { CodeSet } from '../../validation/terminology/codes.js';
import {
  codes,
  type Elements,
  from,
  holds,
  isCoded,
  must,
  only,
  type ProfileSet,
  profile,
  type RuleSet,
  required,
  slicedBy,
  to,
  valueSet,
} from '../notation.js';
import { has, hasChoice, hasResult } from '../predicates.js';
import { sdc } from '../sdc/urls.js';
import { valued } from './extensions.js';
import { r4Set, usCore, usCoreSet, usCoreSystem, usCores } from './urls.js';

const patient = usCore('patient');
const encounter = to(usCore('encounter'));
const anySubject = to(patient, 'Group', 'Device', usCore('location'));
const categories = ['1..', slicedBy('pattern', '$this')] as const;
const requesters = [...usCores('practitioner organization patient relatedperson'), 'PractitionerRole'];

const inUcum = (quantity: unknown): boolean => (objectOf(quantity).system ?? SYSTEM.ucum) === SYSTEM.ucum;

const onceReported = (key: string, name: string): Rule =>
  must(
    key,
    `Expected ${name} on a report that has results`,
    (report) =>
      has(report, name) ||
      hasChoice(report, name) ||
      !['partial', 'preliminary', 'final', 'amended', 'corrected', 'appended'].some(
        (status) => status === report.status,
      ),
  );

const condition: Elements = {
  'extension:assertedDate': holds('..1', `${CORE}condition-assertedDate`),
  category: categories,
  code: '1..',
  subject: to(patient, 'Group'),
};

const resultOrReason = must(
  'us-core-2',
  'Expected a value, components, members or a dataAbsentReason',
  hasResult,
);

const toTheDay = must(
  'us-core-1',
  'Expected a date that gives at least the day',
  (_object, value) => typeof value !== 'string' || value.length >= 10,
);

const laboratory = ['1..1', isCoded(hl7('observation-category'), 'laboratory')] as const;

const report: Elements = {
  category: categories,
  subject: ['1..', anySubject],
  encounter,
  performer: to(...usCores('practitioner organization careteam practitionerrole')),
};

/** The US Core 3.1.1 profiles of the reasons for an order. 7.0.0 starts both afresh, so it is no delta on these. */
export const CLINICAL_3: RuleSet = {
  version: '3.1.1',
  sheets: {
    [usCore('condition')]: profile('Condition', { ...required('category', 'code'), subject: to(patient) }),
    [usCore('observation-lab')]: profile('Observation', {
      '': resultOrReason,
      category: categories,
      'category:Laboratory': laboratory,
      subject: ['1..', to(patient)],
      'effective[x]': [only('dateTime', 'Period'), toTheDay],
      // As published, us-core-3 looks for valueQuantity inside the value: see the errata.
      'value[x]': must('us-core-3', 'Expected UCUM as the system of a quantity', ({ valueQuantity }) =>
        inUcum(valueQuantity),
      ),
    }),
  },
  valueSets: [],
};

/** The US Core 7.0.0 profiles of the clinical facts that may support a request. */
export const CLINICAL_SHEETS: ProfileSet = {
  [usCore('allergyintolerance')]: profile('AllergyIntolerance', { code: '1..', patient: to(patient) }),
  [usCore('condition-encounter-diagnosis')]: profile('Condition', {
    ...condition,
    'category:us-core': ['1..1', isCoded(hl7('condition-category'), 'encounter-diagnosis')],
    encounter,
  }),
  [usCore('condition-problems-health-concerns')]: profile('Condition', {
    ...condition,
    'category:us-core': ['1..', from(usCoreSet('us-core-problem-or-health-concern'))],
    'category:screening-assessment': from(usCoreSet('us-core-screening-assessment-condition-category')),
  }),
  [usCore('diagnosticreport-lab')]: profile('DiagnosticReport', {
    '': [onceReported('us-core-8', 'effective'), onceReported('us-core-9', 'issued')],
    ...report,
    'category:LaboratorySlice': ['1..1', isCoded(hl7('v2-0074'), 'LAB')],
    result: to(usCore('observation-lab')),
  }),
  [usCore('diagnosticreport-note')]: profile('DiagnosticReport', {
    '': onceReported('us-core-10', 'effective'),
    ...report,
    'category:us-core': from(usCoreSet('us-core-diagnosticreport-category')),
    result: to(...usCores('observation-lab observation-clinical-result'), 'Observation'),
  }),
  [usCore('immunization')]: profile('Immunization', {
    patient: to(patient),
    encounter,
    location: to(usCore('location')),
  }),
  [usCore('observation-clinical-result')]: profile('Observation', {
    '': resultOrReason,
    category: categories,
    'category:us-core': from(usCoreSet('us-core-clinical-result-observation-category')),
    subject: ['1..', anySubject],
    encounter,
    'effective[x]': toTheDay,
    'value[x]': must('us-core-3', 'Expected UCUM as the system of a quantity', inUcum),
  }),
  [usCore('observation-lab')]: profile(usCore('observation-clinical-result'), {
    'category:us-core': laboratory,
    specimen: to(usCore('specimen')),
    referenceRange: must(
      'us-core-22',
      'Expected UCUM as the system of low and high',
      ({ low, high }) => inUcum(low) && inUcum(high),
    ),
  }),
  [usCore('simple-observation')]: profile('Observation', {
    category: categories,
    'category:us-core': from(usCoreSet('us-core-simple-observation-category')),
    subject: ['1..', anySubject],
    performer: to(...requesters, usCore('careteam')),
    derivedFrom: to(
      'Observation',
      'ImagingStudy',
      'Media',
      'MolecularSequence',
      ...usCores('documentreference questionnaireresponse'),
    ),
  }),
  [usCore('vital-signs')]: profile('vitalsigns', {
    subject: to(patient),
    // US Core makes extensible the binding to common units that R4's profile requires.
    'component.value[x]': { bindings: [] },
  }),
  [usCore('specimen')]: profile('Specimen', {
    type: '1..',
    subject: to(patient, 'Group', 'Device', 'Substance', usCore('location')),
  }),
  [usCore('procedure')]: profile('Procedure', {
    '': must(
      'us-core-7',
      'Expected performed[x] on a procedure that has begun',
      (procedure) =>
        hasChoice(procedure, 'performed') ||
        (procedure.status !== 'completed' && procedure.status !== 'in-progress'),
    ),
    basedOn: to(...usCores('careplan servicerequest')),
    code: '1..',
    subject: to(patient, 'Group'),
    encounter,
  }),
  [usCore('servicerequest')]: profile('ServiceRequest', {
    category: slicedBy('pattern', '$this'),
    'category:us-core': from(usCoreSet('us-core-servicerequest-category')),
    code: '1..',
    subject: anySubject,
    encounter,
    requester: to(...requesters, 'Device'),
  }),
  [usCore('careplan')]: profile('CarePlan', {
    'text.status': from(usCoreSet('us-core-narrative-status')),
    category: categories,
    'category:AssessPlan': ['1..1', isCoded(usCoreSystem('careplan-category'), 'assess-plan')],
    subject: to(patient, 'Group'),
  }),
  [usCore('careteam')]: profile('CareTeam', {
    subject: ['1..', to(patient, 'Group')],
    participant: '1..',
    'participant.role': '1..1',
    'participant.member': [
      '1..',
      to(...usCores('practitioner organization patient practitionerrole careteam relatedperson')),
    ],
  }),
  [usCore('extension-questionnaire-uri')]: valued('QuestionnaireResponse.questionnaire', only('uri')),
  [usCore('questionnaireresponse')]: profile(sdc('questionnaireresponse'), {
    'questionnaire.extension:url': holds('0..1', usCore('extension-questionnaire-uri')),
    subject: ['1..', to(patient, 'Resource')],
    author: to(...requesters, 'Device'),
  }),
};

const ASSESSMENTS = codes(
  usCoreSystem('us-core-category'),
  'sdoh functional-status disability-status cognitive-status treatment-intervention-preference care-experience-preference',
);

export const CLINICAL_SETS: readonly CodeSet[] = [
  valueSet(
    usCoreSet('us-core-narrative-status'),
    codes('http://hl7.org/fhir/narrative-status', 'additional generated'),
  ),
  valueSet(
    usCoreSet('us-core-problem-or-health-concern'),
    codes(hl7('condition-category'), 'problem-list-item'),
    codes(usCoreSystem('condition-category'), 'health-concern'),
  ),
  valueSet(
    usCoreSet('us-core-diagnosticreport-category'),
    codes(SYSTEM.loinc, 'LP29684-5 LP29708-2 LP7839-6'),
  ),
  valueSet(usCoreSet('us-core-screening-assessment-condition-category'), ASSESSMENTS),
  valueSet(usCoreSet('us-core-simple-observation-category'), ASSESSMENTS, hl7('observation-category')),
  valueSet(
    usCoreSet('us-core-clinical-result-observation-category'),
    codes(hl7('observation-category'), 'laboratory exam therapy imaging procedure vital-signs activity'),
  ),
  valueSet(
    usCoreSet('us-core-servicerequest-category'),
    ASSESSMENTS,
    codes(SYSTEM.snomed, '386053000 410606002'),
    { valueSets: [r4Set('servicerequest-category')] },
  ),
];
