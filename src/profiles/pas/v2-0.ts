// The rule sets of PAS (Prior Authorization Support), and the rules for the bodies of its operations.
// Each later version amends the one before it.
import { SYSTEM } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import { COVERAGE_INFORMATION } from '../crd/urls.js';
import { TASK_STATUSES } from '../hrex/task.js';
import {
  type Cardinality,
  concept,
  type Elements,
  exactly,
  from,
  holds,
  is,
  isCoded,
  meets,
  must,
  only,
  type ProfileRules,
  profile,
  type RuleSet,
  required,
  slicedBy,
  to,
  under,
} from '../notation.js';
import { hasCode } from '../predicates.js';
import { usCore } from '../us-core/urls.js';
import { CLAIMS_2_0 } from './claims.js';
import { EXTENSIONS_2_0, SERVICE } from './extensions.js';
import { extensions, fullDate } from './shared.js';
import { PAS_SETS_2_0, X12_SET } from './terminology.js';
import { PAS_CODES, pas, pasSet } from './urls.js';

export const IDENTIFIER = meets('Identifier', pas('identifier'));

const beneficiary = to(pas('beneficiary'));
const timing = meets('Timing', pas('datatype-timing'));
const order: Elements = {
  'extension:coverage': holds('0..1', COVERAGE_INFORMATION),
  intent: exactly('order'),
};

function bundle(type: string, cardinality: Cardinality, led: string, own: Elements): ProfileRules {
  return profile('Bundle', {
    ...own,
    timestamp: '1..',
    entry: ['1..', slicedBy('type', 'resource')],
    ...under('entry', { fullUrl: '1..', resource: '1..', search: '..0', request: '..0', response: '..0' }),
    [`entry:${type}`]: cardinality,
    [`entry:${type}.resource`]: meets(type, pas(led)),
  });
}

const ofRequest: Elements = { identifier: '1..', type: is('collection') };
const ofResponse: Elements = { type: exactly('collection') };

export const inputFor = (key: string, taskCode: string, input: string): Rule =>
  must(
    key,
    `Expected an input of type ${input} on a Task coded ${taskCode}`,
    (task) => !hasCode(task, 'code', taskCode) || hasCode(task, 'input.type', input),
  );

export const ATTACHMENT_INPUT = inputFor('AttachmentNeeded', 'attachment-request-code', 'attachments-needed');

export const lineInput = (slice: string, type: string, value: Rule): Elements =>
  under(`input:${slice}`, {
    ...extensions({ paLineNumber: '1..1' }),
    type: isCoded(PAS_CODES, type),
    'value[x]': value,
  });

export const PAS_2_0: RuleSet = {
  version: '2.0.1',
  valueSets: PAS_SETS_2_0,
  sheets: {
    ...EXTENSIONS_2_0,
    ...CLAIMS_2_0,
    [pas('pas-request-bundle')]: bundle('Claim', '1..1', 'claim-update', ofRequest),
    [pas('pas-inquiry-request-bundle')]: bundle('Claim', '1..1', 'claim-inquiry', ofRequest),
    [pas('pas-response-bundle')]: bundle('ClaimResponse', '1..1', 'claimresponse', ofResponse),
    [pas('pas-inquiry-response-bundle')]: bundle('ClaimResponse', '0..*', 'claiminquiryresponse', ofResponse),

    [pas('identifier')]: profile(
      'Identifier',
      extensions({
        subDepartment: ['0..1', 'identifierSubDepartment'],
        jurisdiction: ['0..1', 'identifierJurisdiction'],
      }),
    ),
    [pas('datatype-timing')]: profile('Timing', {
      ...extensions({
        calendarPattern: ['0..1', 'timingcalendarpattern'],
        deliveryPattern: ['0..1', 'timingdeliverypattern'],
      }),
      'repeat.bounds[x]': only('Duration'),
    }),

    [pas('beneficiary')]: profile(usCore('patient'), { birthDate: fullDate }),
    [pas('subscriber')]: profile(usCore('patient'), {
      ...extensions({ militaryStatus: '0..1' }),
      birthDate: fullDate,
    }),
    [pas('coverage')]: profile('Coverage', {
      status: is('active'),
      subscriber: to(pas('subscriber')),
      beneficiary,
      'relationship.coding': slicedBy('value', '$this'),
      'relationship.coding:X12Code': ['0..1', from(X12_SET.relationship)],
      payor: to(pas('insurer')),
    }),
    [pas('organization')]: profile(usCore('organization'), {
      identifier: IDENTIFIER,
      'identifier:TIN': ['0..1', is({ system: SYSTEM.ein })],
      'identifier:TIN.system': '1..',
    }),
    [pas('insurer')]: profile(pas('organization'), { type: from(X12_SET.insurerType) }),
    [pas('requestor')]: profile(pas('organization'), { type: from(X12_SET.requestorType) }),
    [pas('practitioner')]: profile(usCore('practitioner'), { identifier: IDENTIFIER }),
    [pas('practitionerrole')]: profile('PractitionerRole', {
      practitioner: ['1..', to(pas('practitioner'))],
      organization: to(pas('organization')),
    }),
    [pas('location')]: profile(usCore('location'), required('address')),
    [pas('encounter')]: profile(usCore('encounter'), {
      ...extensions({ patientStatus: '0..1', nursingHomeResidentialStatus: '0..1' }),
      'extension:nursingHomeResidentialStatus.value[x]': from(X12_SET.encounterResidence),
      status: exactly('planned'),
      type: from(X12_SET.admissionType),
      subject: beneficiary,
      'hospitalization.admitSource': from(X12_SET.admissionSource),
      'location.location': to(usCore('location')),
    }),

    [pas('servicerequest')]: profile('ServiceRequest', {
      ...order,
      ...extensions({ serviceCodeEnd: ['0..1', 'productOrServiceCodeEnd'] }),
      code: SERVICE,
      'quantity[x]': only('Quantity'),
      subject: beneficiary,
      'occurrence[x]': timing,
    }),
    [pas('devicerequest')]: profile('DeviceRequest', {
      ...order,
      'code[x]': SERVICE,
      subject: beneficiary,
      'occurrence[x]': timing,
    }),
    [pas('medicationrequest')]: profile(usCore('medicationrequest'), {
      ...order,
      subject: beneficiary,
      'dosageInstruction.timing': timing,
    }),
    [pas('nutritionorder')]: profile('NutritionOrder', {
      ...order,
      patient: beneficiary,
      'oralDiet.type': from(pasSet('X12278NutritionOralDietType')),
      'enteralFormula.baseFormulaType': from(pasSet('X12278NutritionEnteralFormulaType')),
    }),

    [pas('communicationrequest')]: profile('CommunicationRequest', {
      status: exactly('active'),
      category: from(X12_SET.reportType),
      ...under('payload', {
        ...extensions({ serviceLineNumber: '0..1', communicatedDiagnosis: '0..*', contentModifier: '0..*' }),
        'content[x]': only('string'),
      }),
      requester: to(pas('insurer')),
      recipient: to(pas('practitioner'), pas('organization')),
      sender: to(pas('requestor')),
    }),
    [pas('task')]: profile('Task', {
      '': [
        ATTACHMENT_INPUT,
        inputFor('QuestionnaireNeeded', 'attachment-request-questionnaire', 'questionnaires-needed'),
      ],
      ...required('identifier', 'requester', 'requester.identifier', 'owner', 'owner.identifier'),
      status: from(TASK_STATUSES.url),
      intent: is('order'),
      code: ['1..', from(pasSet('PASTaskCodes'))],
      for: ['1..', beneficiary],
      reasonCode: ['1..', isCoded(PAS_CODES, 'priorAuthorization')],
      reasonReference: ['1..', to(pas('claim'))],
      input: ['2..', slicedBy('value', 'type')],
      ...under('input:PayerURL', {
        '': '1..1',
        type: isCoded(PAS_CODES, 'payer-url'),
        'value[x]': only('url'),
      }),
      ...lineInput('AttachmentsNeeded', 'attachments-needed', concept(pasSet('AttachmentRequestCodes'))),
      ...lineInput('QuestionnairesNeeded', 'questionnaires-needed', IDENTIFIER),
    }),
  },
};
