import { objectsOf } from '../../fhir/json.js';
import { hl7 } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import { hrex } from '../hrex/urls.js';
import {
  type Cardinality,
  type Elements,
  from,
  is,
  isCoded,
  must,
  only,
  type ProfileSet,
  profile,
  required,
  slicedBy,
  to,
  under,
} from '../notation.js';
import { hasCode, hasExtension } from '../predicates.js';
import type { Amendment } from '../rule-set.js';
import { r4Set, usCore } from '../us-core/urls.js';
import {
  BILLED_SERVICE,
  bound,
  CPT_DISPLAYS,
  carries,
  estimate,
  INTERMEDIARY_IDS,
  SUMMARY,
  toProvider,
  without,
} from './shared.js';
import { pct, pctCodes, pctExtension } from './urls.js';

const STANDARD = hl7('adjudication');
const CATEGORIES = pctCodes('PCTAdjudicationCategoryCS');
const NETWORK = pctCodes('PCTNetworkStatusCS');

/** A slice that is named after the code of its category. */
const category =
  (list: string) =>
  (system: string, code: string, cardinality: Cardinality, more: Elements = {}): Elements =>
    under(`${list}:${code}`, { '': cardinality, category: isCoded(system, code), ...more });

const adjudication = category('adjudication');
const total = category('total');

const networkStatus = (code: string): Elements =>
  adjudication(CATEGORIES, code, '0..1', { reason: bound('PCTPayerBenefitPaymentStatusVS') });

const ADJUDICATIONS: Elements = {
  adjudication: slicedBy('value', 'category'),
  ...adjudication(CATEGORIES, 'medicalmanagement', '0..*', {
    'extension:subjectToMedicalMgmt': carries('1..1', 'subjectToMedicalMgmt'),
    ...without('amount value'),
  }),
  ...networkStatus('benefitpaymentstatus'),
  ...adjudication(CATEGORIES, 'adjustmentreason', '0..*', { reason: bound('PCTAdjustmentReasonVS') }),
  ...adjudication(CATEGORIES, 'memberliability', '0..1'),
  ...adjudication(STANDARD, 'submitted', '0..1'),
  ...adjudication(STANDARD, 'eligible', '0..1'),
  ...adjudication(STANDARD, 'benefit', '0..1'),
};

/** The notes, and the member's balances in amounts of these types. */
const explanation = (...amounts: string[]): Elements => ({
  'extension:outOfNetworkProviderInfo': carries('0..1', 'inNetworkProviderOptionsLink'),
  ...required('processNote', 'benefitPeriod', 'benefitBalance'),
  'processNote.extension:processNoteClass': carries('0..1', 'processNoteClass'),
  ...under('benefitBalance', {
    category: bound('PCTBenefitBalanceCategoryVS'),
    unit: ['1..', from(r4Set('benefit-unit'))],
    term: ['1..', from(r4Set('benefit-term'))],
    financial: '1..',
    'financial.extension:remaining': carries('0..1', 'remaining-benefit'),
    'financial.type': bound('PCTFinancialTypeVS'),
    'financial.allowed[x]': ['1..', only(...amounts)],
    'financial.used[x]': ['1..', only(...amounts)],
  }),
});

const adjudicated = (key: string, code: string): Rule =>
  must(key, `Expected an adjudication of the category ${code}, on the whole or on an item`, (aeob) =>
    ['adjudication', 'item.adjudication'].some((path) => hasCode(aeob, `${path}.category`, code)),
  );

const described = must('pct-aeob-1', 'Expected a serviceDescription, on the whole or on an item', (aeob) =>
  [aeob, ...objectsOf(aeob.item)].some((part) => hasExtension(part, pctExtension('serviceDescription'))),
);

export const AEOB_1_1: ProfileSet = {
  [pct('aeob')]: profile('ExplanationOfBenefit', {
    '': [described, adjudicated('pct-aeob-2', 'submitted'), adjudicated('pct-aeob-3', 'memberliability')],
    ...estimate(hrex('patient-demographics')),
    'extension:gfeReference': carries('1..*', 'gfeReference'),
    'extension:serviceDescription': carries('0..1', 'serviceDescription'),
    identifier: slicedBy('value', 'type'),
    ...INTERMEDIARY_IDS,
    'identifier:uniqueclaimid': '1..1',
    'identifier:uniqueclaimid.type': [
      '1..',
      is({ coding: [{ system: pctCodes('PCTIdentifierType'), code: 'uc', display: 'Unique Claim ID' }] }),
    ],
    type: bound('PCTAEOBTypeVS'),
    provider: toProvider,
    ...required('claim', 'claim.identifier', 'claim.identifier.value', 'item'),
    ...BILLED_SERVICE,
    ...under('item', {
      'extension:serviceDescription': carries('0..1', 'serviceDescription'),
      revenue: bound('PCTGFEItemRevenueVS'),
      ...ADJUDICATIONS,
      adjudication: ['1..', slicedBy('value', 'category')],
    }),
    ...ADJUDICATIONS,
    ...networkStatus('billingnetworkstatus'),
    ...networkStatus('renderingnetworkstatus'),
    total: slicedBy('value', 'category'),
    'total:adjudicationamounttype': '1..*',
    'total:adjudicationamounttype.category': bound('PCTAdjudication'),
    ...explanation('unsignedInt', 'Money'),
  }),
};

const SINCE_2_0: Elements = {
  total: slicedBy('value', 'category'),
  ...total(STANDARD, 'submitted', '1..1'),
  ...total(STANDARD, 'eligible', '1..1'),
  ...total(STANDARD, 'benefit', '0..1'),
  ...total(CATEGORIES, 'memberliability', '1..1'),
  ...total(pctCodes('PCTAdjudication'), 'noncovered', '0..1'),
  ...total(NETWORK, 'innetwork', '0..1'),
  ...total(NETWORK, 'outofnetwork', '0..1'),
  ...total(NETWORK, 'negotiated', '0..1'),
  'benefitBalance.category.text': '1..',
};

export const AEOB_2_0: Readonly<Record<string, Amendment>> = {
  [pct('aeob')]: {
    elements: {
      'identifier:INTER': null,
      'identifier:uniqueclaimid.type': ['1..', isCoded(hl7('v2-0203'), 'UCID')],
      type: from(r4Set('claim-type')),
      patient: to(usCore('patient')),
      ...CPT_DISPLAYS,
      'total:adjudicationamounttype': null,
      ...SINCE_2_0,
    },
  },
  [pct('aeob-summary')]: profile('ExplanationOfBenefit', {
    ...SUMMARY,
    billablePeriod: '1..',
    ...without(
      'fundsReserveRequested claim preAuthRef preAuthRefPeriod precedence addItem adjudication payment',
    ),
    ...explanation('Money'),
    ...SINCE_2_0,
  }),
};
