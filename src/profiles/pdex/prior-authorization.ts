import { hl7, SYSTEM } from '../../fhir/systems.js';
import type { CodeGroup, CodeSet } from '../../validation/terminology/codes.js';
import { hrex } from '../hrex/urls.js';
import {
  type Cardinality,
  closedBy,
  codes,
  complex,
  concept,
  type Elements,
  from,
  holds,
  is,
  isCoded,
  only,
  type ProfileSet,
  part,
  profile,
  simple,
  slicedBy,
  to,
  under,
  valueSet,
} from '../notation.js';
import { X12_SET } from '../pas/terminology.js';
import { pasExtension } from '../pas/urls.js';
import type { Amendment } from '../rule-set.js';
import { r4Set, usCore, usCores } from '../us-core/urls.js';
import { ADJUDICATION_KINDS, pdex, pdexSet, pdexSystem } from './urls.js';

const AUTHORIZATION = pdex('pdex-priorauthorization');
const REVIEW_ACTION = pdex('extension-reviewAction');
const WHEN_ADJUDICATED = pdex('base-ext-when-adjudicated');
const AMOUNT_TYPES = pdexSet('PDexAdjudication');
const CATEGORIES = pdexSet('PDexAdjudicationCategoryDiscriminator');
const DENIAL_REASONS = pdexSet('X12ClaimAdjustmentReasonCodesCMSRemittanceAdviceRemarkCodes');

const provider = to(...usCores('practitioner practitionerrole organization'));

const adjudication: Elements = {
  adjudication: closedBy('pattern', 'category'),
  'adjudication.extension:reviewAction': holds('0..1', REVIEW_ACTION),
  'adjudication.category': from(CATEGORIES),
  'adjudication:adjudicationamounttype.category': from(AMOUNT_TYPES),
  'adjudication:adjudicationamounttype.amount': '1..',
};

const kind = (code: string, cardinality: Cardinality, elements: Elements): Elements =>
  under(`adjudication:${code}`, {
    '': cardinality,
    category: isCoded(ADJUDICATION_KINDS, code),
    ...elements,
  });

const denial = kind('denialreason', '0..*', { reason: ['1..', from(DENIAL_REASONS)] });

export const AUTHORIZATION_2_0: ProfileSet = {
  [pdex('PriorAuthorizationUtilization')]: simple('ExplanationOfBenefit.total', only('Quantity', 'Ratio')),
  [pdex('extension-levelOfServiceCode')]: simple('ExplanationOfBenefit', concept(X12_SET.levelOfService)),
  [pdex('extension-reviewActionCode')]: simple(
    'ExplanationOfBenefit.item.adjudication.extension',
    concept(X12_SET.reviewAction),
  ),
  [REVIEW_ACTION]: complex(
    'ExplanationOfBenefit.item.adjudication',
    { 'extension:code': holds('0..1', pdex('extension-reviewActionCode')) },
    part('number', '0..1', only('string')),
    part('reasonCode', '0..*', concept(pdexSet('X12278ReviewDecisionReasonCode'))),
    part('secondSurgicalOpinionFlag', '0..1', only('boolean')),
  ),
  [AUTHORIZATION]: profile('ExplanationOfBenefit', {
    'meta.profile': ['1..', slicedBy('pattern', '$this')],
    'meta.profile:supportedProfile': ['1..1', is(`${AUTHORIZATION}|2.0.0`)],
    'extension:levelOfServiceType': holds('0..1', pdex('extension-levelOfServiceCode')),
    use: is('preauthorization'),
    patient: to(usCore('patient')),
    enterer: to(...usCores('practitioner practitionerrole')),
    insurer: to(usCore('organization')),
    provider,
    priority: from(r4Set('process-priority')),
    facility: to(usCore('location')),
    preAuthRefPeriod: '..1',
    'careTeam.provider': provider,
    'insurance.coverage': to(hrex('coverage')),
    ...under('item', {
      'extension:itemTraceNumber': holds('0..*', pasExtension('itemTraceNumber')),
      'extension:preAuthIssueDate': holds('0..1', pasExtension('itemPreAuthIssueDate')),
      'extension:preAuthPeriod': holds('0..1', pasExtension('itemPreAuthPeriod')),
      'extension:previousAuthorizationNumber': holds('0..1', pasExtension('authorizationNumber')),
      'extension:administrationReferenceNumber': holds('0..1', pasExtension('administrationReferenceNumber')),
      'extension:authorizedItemDetail': holds('0..1', pasExtension('itemAuthorizedDetail')),
      'extension:authorizedProvider': holds('0..*', pasExtension('itemAuthorizedProvider')),
      category: from(pdexSet('PriorAuthServiceTypeCodes')),
      productOrService: from(pdexSet('PDexPAInstitutionalProcedureCodesVS')),
      encounter: to(usCore('encounter')),
      ...adjudication,
      ...kind('allowedunits', '0..1', { value: '1..' }),
      ...denial,
      ...kind('consumedunits', '0..1', { value: '1..' }),
    }),
    'addItem.provider': provider,
    ...adjudication,
    'adjudication:denialreason': '0..*',
    'total.extension:priorauth-utilization': holds('0..1', pdex('PriorAuthorizationUtilization')),
  }),
};

const dated: Elements = { 'adjudication.extension:adjudicationActionDate': holds('0..1', WHEN_ADJUDICATED) };
const ADJUDICATIONS = 'ExplanationOfBenefit.adjudication ExplanationOfBenefit.item.adjudication';

export const AUTHORIZATION_2_1: Readonly<Record<string, Amendment>> = {
  [WHEN_ADJUDICATED]: simple(ADJUDICATIONS, only('dateTime')),
  [REVIEW_ACTION]: { contexts: `${ADJUDICATIONS} ExplanationOfBenefit.addItem.adjudication` },
  [AUTHORIZATION]: {
    elements: {
      'meta.profile:supportedProfile': ['1..1', is(AUTHORIZATION)],
      ...under('item', dated),
      ...dated,
      ...denial,
    },
  },
};

/** The further kinds of amount moved from a code system of PDex's own to CARIN's. */
function adjudicationSets(amountSystem: string, ...more: CodeGroup[]): CodeSet[] {
  const amounts = [
    codes(hl7('adjudication'), 'submitted copay eligible deductible benefit'),
    codes(
      amountSystem,
      `coinsurance noncovered priorpayerpaid paidbypatient paidtopatient paidtoprovider memberliability discount
       drugcost`,
    ),
  ];
  const network = codes(pdexSystem('PDexPayerAdjudicationStatus'), 'innetwork outofnetwork other');
  return [valueSet(AMOUNT_TYPES, ...amounts), valueSet(CATEGORIES, ...amounts, network, ...more)];
}

export const AUTHORIZATION_SETS_2_0: readonly CodeSet[] = [
  ...adjudicationSets(pdexSystem('PDexAdjudicationCS')),
  valueSet(
    pdexSet('PDexPAInstitutionalProcedureCodesVS'),
    SYSTEM.cpt,
    'https://www.cms.gov/Medicare/Coding/HCPCSReleaseCodeSets',
    'https://www.cms.gov/Medicare/Medicare-Fee-for-Service-Payment/ProspMedicareFeeSvcPmtGen/HIPPSCodes',
    codes(hl7('data-absent-reason'), 'not-applicable'),
  ),
  valueSet(pdexSet('PriorAuthServiceTypeCodes'), 'https://x12.org/codes/service-type-codes'),
  valueSet(pdexSet('X12278ReviewDecisionReasonCode'), SYSTEM.reviewReason),
  valueSet(
    DENIAL_REASONS,
    'https://x12.org/codes/claim-adjustment-reason-codes',
    'https://x12.org/codes/remittance-advice-remark-codes',
  ),
];

const CARIN_AMOUNTS = 'http://hl7.org/fhir/us/carin-bb/CodeSystem/C4BBAdjudication';
const KINDS = codes(ADJUDICATION_KINDS, 'allowedunits consumedunits denialreason');

export const AUTHORIZATION_SETS_2_1: readonly CodeSet[] = adjudicationSets(
  CARIN_AMOUNTS,
  KINDS,
  codes(CARIN_AMOUNTS, 'paidbypatientcash paidbypatientother paidbypatienthealthaccount'),
);
