import { type JsonObject, objectOf, valuesAt } from '../../fhir/json.js';
import { CORE, hl7, SYSTEM } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import {
  DATA_REQUEST_ELEMENTS,
  deliversOutput,
  explainsFailure,
  parties,
  REQUEST_ELEMENTS,
  typed,
} from '../hrex/task.js';
import { hrex } from '../hrex/urls.js';
import {
  type Cardinality,
  type Elements,
  exactly,
  from,
  holds,
  isTyped,
  meets,
  must,
  only,
  type ProfileSet,
  profile,
  reference,
  required,
  slicedBy,
  to,
  under,
} from '../notation.js';
import { PAS_CODES, pasExtension, pasSet } from '../pas/urls.js';
import { has, hasCode } from '../predicates.js';
import { SDC_TEMP, sdc } from '../sdc/urls.js';
import { usCore } from '../us-core/urls.js';
import { CLAIM_USES, DATA_REQUEST_CODES, WORK_QUEUES } from './terminology.js';
import { CDEX_TEMP, cdex } from './urls.js';

const PATIENT = cdex('cdex-patient-demographics');
const ROLE = cdex('cdex-practitionerrole');
const QUESTIONS: readonly unknown[] = ['data-query', 'data-code', 'questionnaire'];

/** CDex's invariants compare codes without their systems. */
const hasInput = (task: JsonObject, type: string): boolean => hasCode(task, 'input.type', type);

const needsInput = (key: string, element: string, code: string, type: string): Rule =>
  must(
    key,
    `Expected an input of the type ${type}, as the ${element} is ${code}`,
    (task) => !hasCode(task, element, code) || hasInput(task, type),
  );

const codedIn = (system: string, valueSet: string): Elements => ({
  code: ['1..', from(valueSet)],
  'code.coding.system': exactly(system),
  ...required('code.coding', 'code.coding.code'),
});

const containedAs = (element: string, id: string, target: string): Elements => ({
  [element]: ['1..', only({ ...reference(target), aggregation: ['contained'] })],
  [`${element}.reference`]: ['1..', exactly(`#${id}`)],
});

const questionnaire = (
  slice: string,
  cardinality: Cardinality,
  type: readonly [string, string],
): Elements => ({
  ...typed(slice, cardinality, type, only('canonical')),
  [`${slice}.value[x].extension:questionnaireDisplay`]: holds('0..1', `${CORE}display`),
});

const RESPONSE = to(cdex('cdex-sdc-questionnaireresponse'), sdc('questionnaireresponse-adapt'));

const TERMS: Elements = {
  ...typed('input:signature', '0..1', [CDEX_TEMP, 'signature-flag'], only('boolean')),
  ...typed('input:POU', '0..1', [CDEX_TEMP, 'purpose-of-use'], only('CodeableConcept')),
};

/** The profile does not slice these extensions, so a line number is the only one allowed. */
const LINE_NUMBERS: Elements = {
  'extension.url': exactly(pasExtension('paLineNumber')),
  'extension.value[x]': ['1..', only('integer')],
};

export const TASKS: ProfileSet = {
  [PATIENT]: profile('Patient', {
    id: ['1..', exactly('patient')],
    identifier: ['1..', slicedBy('value', '$this')],
    'identifier:mb': ['1..1', isTyped(hl7('v2-0203'), 'MB')],
    'identifier:pat': ['0..1', isTyped(SYSTEM.carinIdentifierType, 'pat')],
    name: '1..1',
    ...required('identifier.value', 'birthDate'),
  }),
  [ROLE]: profile('PractitionerRole', {
    '': must('cdex-3', 'Expected an identifier for the practitioner, the organization or both', (role) =>
      [role.practitioner, role.organization].some((party) => has(objectOf(party), 'identifier')),
    ),
    id: ['1..', exactly('practitionerrole')],
    practitioner: to(usCore('practitioner')),
    organization: to(hrex('organization')),
    ...required('practitioner.identifier', 'organization.identifier'),
  }),
  [cdex('cdex-task-attachment-request')]: profile('Task', {
    '': [
      needsInput('cdex-1', 'reasonCode', 'claim', 'service-date'),
      needsInput('cdex-4', 'code', 'attachment-request-code', 'attachments-needed'),
      needsInput('cdex-5', 'code', 'attachment-request-questionnaire', 'questionnaire-context'),
      must(
        'cdex-6',
        'Expected inputs of the type attachments-needed or questionnaire-context, but not both',
        (task) => !(hasInput(task, 'attachments-needed') && hasInput(task, 'questionnaire-context')),
      ),
      explainsFailure,
    ],
    ...REQUEST_ELEMENTS,
    contained: ['2..', slicedBy('type', '$this')],
    'contained:practitionerrole': ['1..1', meets('PractitionerRole', ROLE)],
    'contained:patient': ['1..1', meets('Patient', PATIENT)],
    identifier: ['1..', slicedBy('value', '$this')],
    'identifier:tracking-id': ['1..1', isTyped(CDEX_TEMP, 'tracking-id')],
    'identifier:tracking-id.value': '1..',
    ...codedIn(PAS_CODES, pasSet('PASTaskCodes')),
    ...containedAs('for', 'patient', PATIENT),
    ...containedAs('owner', 'practitionerrole', ROLE),
    requester: ['1..', to(hrex('organization'))],
    ...required('requester.identifier', 'reasonCode', 'reasonReference', 'reasonReference.identifier'),
    ...under('reasonCode', {
      coding: ['1..', slicedBy('value', '$this')],
      'coding:use': ['1..', from(CLAIM_USES.url)],
      'coding:use.code': '1..',
      text: from(CLAIM_USES.url),
    }),
    input: ['2..', slicedBy('value', 'type')],
    ...typed('input:AttachmentsNeeded', '0..*', [PAS_CODES, 'attachments-needed'], only('CodeableConcept')),
    ...under('input:AttachmentsNeeded', LINE_NUMBERS),
    ...questionnaire('input:QuestionnaireContext', '0..*', [PAS_CODES, 'questionnaire-context']),
    ...under('input:QuestionnaireContext', LINE_NUMBERS),
    ...typed('input:PayerUrl', '1..1', [PAS_CODES, 'payer-url'], only('url')),
    ...typed(
      'input:service-date',
      '0..1',
      [CDEX_TEMP, 'service-date'],
      [
        only('date'),
        must(
          'cdex-2',
          'Expected a date with its year, month and day',
          (_date, value) => String(value).length === 10,
        ),
      ],
    ),
    ...TERMS,
    ...typed('input:multiple-submits', '0..1', [CDEX_TEMP, 'multiple-submits-flag'], only('boolean')),
    ...typed('output:AttachmentsNeeded', '0..*', [PAS_CODES, 'attachments-needed'], only('Reference')),
    ...typed('output:QuestionnaireContext', '0..1', [PAS_CODES, 'questionnaire-context'], RESPONSE),
  }),
  [cdex('cdex-task-data-request')]: profile('Task', {
    '': [
      needsInput('cdex-7', 'code', 'data-request-code', 'data-code'),
      needsInput('cdex-8', 'code', 'data-request-questionnaire', 'questionnaire'),
      needsInput('cdex-12', 'code', 'data-request-query', 'data-query'),
      must(
        'cdex-9',
        'Expected exactly one input of the type data-query, data-code or questionnaire',
        (task) =>
          valuesAt(task, 'input.type.coding.code').filter((code) => QUESTIONS.includes(code)).length === 1,
      ),
      explainsFailure,
      deliversOutput,
    ],
    ...DATA_REQUEST_ELEMENTS,
    ...parties(hrex('organization')),
    'meta.tag': slicedBy('value', '$this'),
    ...required('meta.tag.system', 'meta.tag.code'),
    'meta.tag:work-queue': from(WORK_QUEUES.url),
    ...codedIn(CDEX_TEMP, DATA_REQUEST_CODES.url),
    reasonReference: to('Claim', 'Coverage', usCore('coverage')),
    ...questionnaire('input:questionnaire', '0..1', [SDC_TEMP, 'questionnaire']),
    ...TERMS,
    ...typed('output:response', '0..1', [SDC_TEMP, 'questionnaire-response'], RESPONSE),
  }),
};
