import { CORE } from '../../fhir/systems.js';
import { backport } from '../backport/subscriptions.js';
import {
  complex,
  concept,
  type Elements,
  exactly,
  from,
  holds,
  is,
  must,
  only,
  part,
  profile,
  type RuleSet,
  required,
  simple,
  to,
  under,
} from '../notation.js';
import { firstResourceType, has, hasCode } from '../predicates.js';
import { type Amendment, amend } from '../rule-set.js';
import { r4Set, usCore, usCores } from '../us-core/urls.js';
import { byName } from './extensions.js';
import { DATE_OR_PERIOD, extensions, fullDate, wholeDays } from './shared.js';
import { LOINC_ATTACHMENT_REQUESTS, PAS_SETS_2_2, X12_SET } from './terminology.js';
import { CLAIM_ENCOUNTER, INFO_CANCELLED, pas, pasSet } from './urls.js';
import { IDENTIFIER } from './v2-0.js';
import { PAS_2_1 } from './v2-1.js';

const RESPONSE_ITEMS = 'ClaimResponse.item ClaimResponse.addItem';
const text = only('string');

const ledBy = (type: string, more: Elements = {}): Amendment => ({
  elements: {
    '': must(
      `${type}First`,
      `Expected a ${type} as the first entry`,
      (bundle) => firstResourceType(bundle) === type,
    ),
    ...more,
  },
});

const supportingDocuments: Amendment = {
  elements: under('supportingInfo:AdditionalInformation', {
    ...extensions({ documentInformation: '1..1' }),
    'value[x]': [
      '1..',
      to(
        pas('documentreference'),
        ...usCores(
          'questionnaireresponse allergyintolerance condition-encounter-diagnosis condition-problems-health-concerns diagnosticreport-lab immunization',
        ),
        ...usCores(
          'medicationrequest procedure servicerequest observation-clinical-result simple-observation vital-signs',
        ),
        'NutritionOrder',
        'DeviceRequest',
        'Bundle',
      ),
    ],
  }),
};

const transmission = extensions({ transmissionIdentifiers: ['0..1', 'TransmissionIdentifiers'] });
const stay = extensions({ admissionDates: '0..1', dischargeDate: '0..1' });
const line = extensions({ paLineNumber: ['1..1', 'serviceLineNumber'] });

export const PAS_2_2: RuleSet = amend(
  PAS_2_1,
  '2.2.1',
  {
    [INFO_CANCELLED]: { contexts: 'Claim.item' },
    [CLAIM_ENCOUNTER]: { elements: { 'value[x]': to('Encounter') } },
    ...byName<Amendment | null>({
      TransmissionIdentifiers: complex(
        'Claim ClaimResponse',
        part('applicationSenderCode', '1..1', text),
        part('applicationReceiverCode', '1..1', text),
        part('interchangeSenderID', '0..1', text),
        part('interchangeReceiverID', '0..1', text),
      ),
      administrationReferenceNumber: { contexts: `Claim.item ${RESPONSE_ITEMS} ExplanationOfBenefit.item` },
      admissionDates: simple(RESPONSE_ITEMS, DATE_OR_PERIOD, wholeDays('value')),
      authorizationNumber: { contexts: `Claim.item ${RESPONSE_ITEMS} ExplanationOfBenefit.item` },
      careTeamClaimScope: { contexts: 'Claim.careTeam' },
      claimResponseReviewer: complex(
        'ClaimResponse',
        part('wasHumanReviewedFlag', '1..1', only('boolean')),
        part('reviewerNPI', '0..1', IDENTIFIER),
        part('reviewerSpecialty', '0..1', only('CodeableConcept')),
      ),
      communicatedDiagnosis: {
        contexts: 'CommunicationRequest.payload Claim.item ExplanationOfBenefit.item',
      },
      contentModifier: { contexts: 'CommunicationRequest.payload Task.input' },
      dischargeDate: simple(RESPONSE_ITEMS, [only('date'), fullDate]),
      documentInformation: complex(
        'Claim.supportingInfo',
        part('reportTypeCode', '1..1', concept(pasSet('pas-pwk01-attachment-report-type-code'))),
        part('transmissionMethod', '0..1', concept(X12_SET.transmissionMethod)),
        part('controlNumber', '0..1', text),
        part('description', '0..1', text),
      ),
      errorElement: {
        elements: {
          extension: null,
          'value[x]': '..0',
          ...part('processNote', '0..1', only('positiveInt')),
          ...part('error', '0..1', text),
        },
      },
      infoChanged: { contexts: 'Claim.item' },
      itemAuthorizedDetail: { contexts: 'ClaimResponse.item ExplanationOfBenefit ExplanationOfBenefit.item' },
      itemAuthorizedProvider: {
        contexts: 'ClaimResponse.item ExplanationOfBenefit ExplanationOfBenefit.item',
        elements: {
          ...part('role', '0..1', concept(r4Set('claim-careteamrole'))),
          ...part('qualification', '0..1', only('CodeableConcept')),
        },
      },
      itemCategory: simple('ClaimResponse.addItem', concept(X12_SET.serviceType)),
      itemPreAuthIssueDate: { contexts: `${RESPONSE_ITEMS} ExplanationOfBenefit.item` },
      itemPreAuthPeriod: { contexts: `${RESPONSE_ITEMS} ExplanationOfBenefit.item` },
      itemTraceNumber: { contexts: `Claim.item ${RESPONSE_ITEMS} ExplanationOfBenefit.item` },
      paLineNumber: null,
      reviewAction: {
        contexts:
          'ClaimResponse.adjudication ClaimResponse.item.adjudication ClaimResponse.addItem.adjudication',
      },
      reviewActionCode: {
        contexts:
          'Claim.item ClaimResponse.item.adjudication.extension ClaimResponse.addItem.adjudication.extension',
      },
      serviceLineNumber: { contexts: 'CommunicationRequest Task.input' },
    }),

    [pas('pas-request-bundle')]: ledBy('Claim'),
    [pas('pas-inquiry-request-bundle')]: ledBy('Claim'),
    [pas('pas-response-bundle')]: ledBy('ClaimResponse', required('identifier')),
    [pas('pas-inquiry-response-bundle')]: ledBy('ClaimResponse'),
    [pas('claim-base')]: {
      elements: {
        ...transmission,
        ...extensions({ authorizationNumber: '0..1', administrationReferenceNumber: '0..1' }),
        type: from(pasSet('ClaimTypes')),
        'supportingInfo:DischargeDates.timing[x]': ['1..', only('date'), fullDate],
        'supportingInfo:DischargeDates.timing[x]:timingDate': null,
        'supportingInfo:DischargeDates.timing[x]:timingPeriod': null,
      },
    },
    [pas('claim')]: supportingDocuments,
    [pas('claim-update')]: supportingDocuments,
    [pas('claimresponse-base')]: {
      elements: {
        ...transmission,
        ...extensions({
          claimResponseReviewer: '0..1',
          authorizedProvider: ['0..*', 'itemAuthorizedProvider'],
        }),
        'request.extension:DataAbsentReason': holds('0..1', `${CORE}data-absent-reason`),
        outcome: from(pasSet('ClaimResponseOutcome')),
        ...under('item', stay),
        ...under('addItem', {
          ...stay,
          ...extensions({
            requestType: ['0..1', 'serviceItemRequestType'],
            certificationType: '0..1',
            category: ['0..1', 'itemCategory'],
          }),
        }),
        ...required('processNote.number'),
      },
    },

    [pas('quantity')]: { elements: required('value') },
    [pas('beneficiary')]: { elements: { identifier: null } },
    [pas('subscriber')]: { elements: { identifier: null } },
    [pas('coverage')]: { elements: required('identifier:memberid') },
    [pas('insurer')]: { elements: { active: is(true) } },
    [pas('requestor')]: { elements: { active: is(true) } },
    [pas('practitionerrole')]: { base: usCore('practitionerrole') },
    [pas('location')]: { elements: { status: is('active') } },
    [pas('medicationrequest')]: { elements: { status: exactly('active') } },
    [pas('documentreference')]: profile(usCore('documentreference'), {
      'content.attachment.data': '1..',
      'content.attachment.url': '..0',
    }),
    [pas('communicationrequest')]: {
      elements: {
        '': must(
          'IdentifierUnlessVO',
          'Expected an identifier, unless the medium is VO (voice)',
          (request) => has(request, 'identifier') || hasCode(request, 'medium', 'VO'),
        ),
        ...extensions({ serviceLineNumber: '0..1' }),
        identifier: '..1',
        category: ['..1', from(X12_SET.reportType)],
        medium: '..1',
        payload: '..1',
        'payload.extension:serviceLineNumber': null,
        'payload.content[x]': [text, from(LOINC_ATTACHMENT_REQUESTS)],
      },
    },
    [pas('task')]: {
      elements: {
        ...under('input:AttachmentsNeeded', {
          ...line,
          ...extensions({ contentModifier: '0..*' }),
          'value[x]': concept(LOINC_ATTACHMENT_REQUESTS),
        }),
        ...under('input:QuestionnaireContext', line),
      },
    },
    [pas('subscription')]: {
      base: backport('subscription'),
      elements: {
        status: null,
        'criteria.extension': null,
        'channel.endpoint': '1..',
        'channel.payload.extension:payloadContent': null,
        'channel.payload.extension:content.value[x]:valueCode': is('full-resource'),
      },
    },
  },
  PAS_SETS_2_2,
);
