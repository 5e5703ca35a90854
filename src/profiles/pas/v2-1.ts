import { objectOf } from '../../fhir/json.js';
import { hl7, SYSTEM } from '../../fhir/systems.js';
import { backport } from '../backport/subscriptions.js';
import {
  concept,
  type Elements,
  from,
  holds,
  is,
  isCoded,
  isTyped,
  meets,
  must,
  only,
  profile,
  type RuleSet,
  required,
  simple,
  slicedBy,
  to,
  under,
} from '../notation.js';
import { extensionValues, has, hasCode, hasExtension } from '../predicates.js';
import { amend } from '../rule-set.js';
import { usCore } from '../us-core/urls.js';
import { ADJUDICATION, DECIDED_ITEM, SERVICE_CODES, SUBMITTED } from './claims.js';
import { byName } from './extensions.js';
import { extensions, fullDate, wholeDays } from './shared.js';
import { PAS_SETS_2_1, X12_SET } from './terminology.js';
import { INFO_CANCELLED, PAS_TOPIC, pas, pasExtension, pasSet } from './urls.js';
import { ATTACHMENT_INPUT, IDENTIFIER, inputFor, lineInput, PAS_2_0 } from './v2-0.js';

const QUANTITY = meets('Quantity', pas('quantity'));
const RESPONSE_ITEMS = 'ClaimResponse.item ClaimResponse.addItem';

// As published, this invariant looks for a code directly on a CodeableConcept, so valid JSON always meets it.
const immediateLevelOfCare = must(
  'ImmediateLevelOfCare',
  'Expected a level of service on an immediate appeal',
  (item) =>
    !extensionValues(item, pasExtension('certificationType')).some((type) => objectOf(type).code === '1') ||
    hasExtension(item, pasExtension('levelOfServiceCode')),
);

const submitted: Elements = {
  ...SUBMITTED,
  identifier: '1..2',
  'supportingInfo:AdditionalInformation.value[x]': [
    '1..',
    to(usCore('documentreference'), usCore('questionnaireresponse'), 'Resource'),
  ],
  item: ['1..', immediateLevelOfCare],
  ...required('item.extension:requestType', 'item.extension:certificationType', 'item.location[x]'),
};

const memberNumber = (cardinality: '0..1' | '1..1'): Elements => ({
  identifier: slicedBy('value', 'type'),
  'identifier:memberIdentifier': cardinality,
  'identifier:memberIdentifier.type': ['1..', isCoded(hl7('v2-0203'), 'MB')],
});

export const PAS_2_1: RuleSet = amend(
  { ...PAS_2_0, valueSets: PAS_2_0.valueSets.filter(({ url }) => url !== pasSet('AttachmentRequestCodes')) },
  '2.1.0',
  {
    [INFO_CANCELLED]: { contexts: 'Claim.item ExplanationOfBenefit' },
    ...byName({
      administrationReferenceNumber: { contexts: `Claim.item ${RESPONSE_ITEMS} ExplanationOfBenefit` },
      authorizationNumber: { contexts: `Claim.item ${RESPONSE_ITEMS} ExplanationOfBenefit` },
      authorizedProviderType: simple(
        'ClaimResponse.addItem.provider ClaimResponse.item.extension',
        concept(X12_SET.authorizedProviderType),
      ),
      careTeamClaimScope: { contexts: 'Claim.careTeam ExplanationOfBenefit' },
      certificationType: { contexts: 'Claim Claim.item ExplanationOfBenefit' },
      communicatedDiagnosis: { contexts: 'CommunicationRequest.payload Claim.item ExplanationOfBenefit' },
      epsdtIndicator: { contexts: 'Claim.item ClaimResponse ClaimResponse.addItem' },
      infoChanged: { contexts: 'Claim.item ExplanationOfBenefit' },
      itemAuthorizedDetail: {
        contexts: 'ClaimResponse.item ExplanationOfBenefit',
        elements: {
          'extension:quantity.value[x]': QUANTITY,
          'extension:revenue.url': null,
          'extension:revenue.extension': null,
          'extension:revenue.value[x]': null,
          ...extensions({ revenue: ['0..1', 'revenueCode'] }),
        },
      },
      itemAuthorizedProvider: {
        contexts: 'ClaimResponse.item ExplanationOfBenefit',
        elements: {
          'extension:providerType.url': null,
          'extension:providerType.extension': null,
          'extension:providerType.value[x]': null,
          ...extensions({ providerType: ['0..1', 'authorizedProviderType'] }),
        },
      },
      itemPreAuthIssueDate: { contexts: `${RESPONSE_ITEMS} ExplanationOfBenefit` },
      itemPreAuthPeriod: { contexts: `${RESPONSE_ITEMS} ExplanationOfBenefit` },
      itemRequestedServiceDate: { contexts: RESPONSE_ITEMS },
      itemTraceNumber: { contexts: `Claim.item ${RESPONSE_ITEMS} ExplanationOfBenefit` },
      nursingHomeLevelOfCare: { contexts: 'Claim.item ClaimResponse ClaimResponse.addItem' },
      nursingHomeResidentialStatus: { contexts: 'Claim.item Encounter ClaimResponse.addItem' },
      requestedService: { contexts: `Claim.item ${RESPONSE_ITEMS}` },
      revenueCode: simple('ClaimResponse.addItem', concept(pasSet('AHANUBCRevenueCodes'))),
      reviewAction: {
        contexts:
          'ClaimResponse.adjudication ClaimResponse.item.adjudication ClaimResponse.addItem.adjudication ExplanationOfBenefit',
      },
      reviewActionCode: {
        contexts:
          'Claim.item ClaimResponse.item.adjudication.extension ClaimResponse.addItem.adjudication.extension ExplanationOfBenefit',
      },
    }),

    [pas('pas-request-bundle')]: {
      elements: {
        'entry:Claim': '1..2',
        'entry:Claim.resource': meets('Claim', pas('claim'), pas('claim-update')),
      },
    },
    [pas('claim-base')]: {
      elements: {
        identifier: IDENTIFIER,
        'accident.date': fullDate,
        item: '0..',
        ...under('item', { ...wholeDays('serviced'), quantity: QUANTITY }),
      },
    },
    [pas('claim')]: { elements: { ...submitted, related: '..0' } },
    [pas('claim-update')]: {
      base: pas('claim-base'),
      elements: {
        ...submitted,
        ...extensions({ certificationType: '0..1' }),
        ...under('related', {
          '': '1..1',
          claim: '1..',
          relationship: ['1..', isCoded(hl7('ex-relatedclaimrelationship'), 'prior')],
        }),
      },
    },
    [pas('claim-inquiry')]: { elements: { identifier: '1..1' } },
    [pas('claimresponse-base')]: {
      elements: {
        request: ['1..', to(pas('claim'))],
        ...under('adjudication', ADJUDICATION),
        ...under('addItem', {
          ...DECIDED_ITEM,
          ...extensions({
            epsdtIndicator: '0..1',
            nursingHomeResidentialStatus: '0..1',
            nursingHomeLevelOfCare: '0..1',
            productOrServiceCodeEnd: '0..1',
            revenue: ['0..1', 'revenueCode'],
            revenueUnitRateLimit: '0..1',
            requestedService: '0..1',
          }),
          itemSequence: '1..1',
          provider: to(pas('practitioner'), pas('organization')),
          ...under('provider', extensions({ providerType: ['0..1', 'authorizedProviderType'] })),
          ...SERVICE_CODES,
          quantity: QUANTITY,
          ...under('adjudication', ADJUDICATION),
        }),
      },
    },
    [pas('claimresponse')]: { elements: required('processNote.number') },

    [pas('identifier')]: { elements: required('system', 'value') },
    [pas('quantity')]: profile('SimpleQuantity', { code: from(X12_SET.quantityUnit) }),
    [pas('beneficiary')]: { elements: memberNumber('0..1') },
    [pas('subscriber')]: { elements: memberNumber('1..1') },
    [pas('coverage')]: {
      base: usCore('coverage'),
      elements: {
        '': must(
          'self-beneficiary',
          'Expected a subscriber, unless the relationship has the X12 code 18 (self)',
          (coverage) => has(coverage, 'subscriber') || hasCode(coverage, 'relationship', '18'),
        ),
      },
    },
    [pas('organization')]: {
      elements: {
        'identifier:TIN.system': null,
        'identifier:PI': ['0..1', isTyped(SYSTEM.carinIdentifierType, 'payerid')],
      },
    },
    [pas('encounter')]: { elements: { 'location.location': null } },
    [pas('servicerequest')]: { elements: { 'quantity[x]': QUANTITY } },
    [pas('task')]: {
      elements: {
        '': [
          ATTACHMENT_INPUT,
          inputFor('QuestionnaireContext', 'attachment-request-questionnaire', 'questionnaire-context'),
        ],
        requester: '0..',
        owner: '0..',
        'input:AttachmentsNeeded.value[x]': concept(pasSet('pas-loinc-attachment-codes')),
        'input:QuestionnairesNeeded': null,
        ...lineInput('QuestionnaireContext', 'questionnaire-context', only('string')),
      },
    },
    [pas('subscription')]: profile('Subscription', {
      status: is('active'),
      criteria: is(PAS_TOPIC),
      'criteria.extension:filterCriteria': holds('1..1', backport('filter-criteria')),
      'channel.type': is('rest-hook'),
      'channel.payload.extension:payloadContent': holds('1..1', backport('payload-content')),
      'channel.payload.extension:payloadContent.value[x]:valueCode': is('full-resource'),
    }),
  },
  PAS_SETS_2_1,
);
