import { hl7 } from '../../fhir/systems.js';
import { hrex } from '../hrex/urls.js';
import {
  type Cardinality,
  concept,
  type Elements,
  from,
  holds,
  is,
  isCoded,
  only,
  type ProfileSet,
  profile,
  required,
  slicedBy,
  to,
  under,
} from '../notation.js';
import type { Amendment } from '../rule-set.js';
import { r4Set, usCore } from '../us-core/urls.js';
import {
  ANESTHESIA,
  CODED_1_1,
  CODED_2_0,
  institutionalCare,
  OTHER_PROCEDURES,
  professionalCare,
} from './claim-parts.js';
import {
  ABSENT_REASON,
  BILLED_SERVICE,
  bound,
  CPT_DISPLAYS,
  carries,
  estimate,
  INTERMEDIARY_IDS,
  SUMMARY,
  toOrganization,
  toProvider,
} from './shared.js';
import { pct, pctCodes, pctSet } from './urls.js';

const information = (name: string, cardinality: Cardinality, code: string, more: Elements): Elements =>
  under(`supportingInfo:${name}`, {
    '': cardinality,
    category: isCoded(pctCodes('PCTSupportingInfoType'), code),
    ...more,
  });

const ANY_CLAIM: Elements = {
  'extension:gfeDisclaimer': carries('0..*', 'gfeDisclaimer'),
  'accident.location[x]': only('Address'),
  'accident.location[x].country': from(r4Set('iso3166-1-2')),
  total: '1..',
};

const PRICED_CLAIM: Elements = {
  ...ANY_CLAIM,
  ...estimate(hrex('patient-demographics')),
  'extension:gfeSubmitter': carries('1..1', 'gfeSubmitter'),
  'extension:gfeServiceLinkingInfo': carries('0..1', 'gfeServiceLinkingInfo'),
  'extension:providerEventMethodology': carries('0..1', 'providerEventMethodology'),
  identifier: slicedBy('value', 'type'),
  ...under('identifier:PLAC', {
    '': '1..1',
    type: ['1..', is({ coding: [{ system: hl7('v2-0203'), code: 'PLAC', display: 'Placer Identifier' }] })],
    value: '1..',
  }),
  ...INTERMEDIARY_IDS,
  insurer: ['1..', toOrganization],
  'provider.extension:providerTaxonomy': carries('1..1', 'providerTaxonomy'),
  'provider.extension:consentForBalanceBilling': carries('0..1', 'gfeConsentForBalanceBilling'),
  'payee.party': toProvider,
  'referral.extension:referralNumber': carries('1..1', 'referralNumber'),
  supportingInfo: slicedBy('value', 'category'),
  ...information('serviceFacility', '0..1', 'servicefacility', { 'value[x]': ['1..', toOrganization] }),
  ...BILLED_SERVICE,
  ...under('item', {
    'extension:gfeBillingProviderLineItemCtrlNum': carries('0..1', 'gfeBillingProviderLineItemCtrlNum'),
    'extension:serviceDescription': carries('1..1', 'serviceDescription'),
    'extension:ProviderEventMethodology': carries('0..1', 'providerEventMethodology'),
    ...required('quantity', 'net'),
  }),
};

const placeOfService = concept(pctSet('PCTGFECMSPOS'));

export const CLAIMS_1_1: ProfileSet = {
  [pct('gfe-professional')]: profile('Claim', {
    ...PRICED_CLAIM,
    ...professionalCare(CODED_1_1),
    type: isCoded(hl7('claim-type'), 'professional'),
    provider: toProvider,
    ...information('claimFrequency', '0..1', 'claimFrequency', { code: ['1..', bound('PCTGFEFrequencyVS')] }),
    'insurance.preAuthRef': '..2',
    item: '1..50',
    'item.extension:referralNumber': carries('0..11', 'referralNumber'),
    'item.location[x]': ['1..', placeOfService],
    'item.unitPrice': '1..',
    'item.detail.productOrService': bound('USClaimMedicalProductOrServiceCodes'),
  }),
  [pct('gfe-institutional')]: profile('Claim', {
    ...PRICED_CLAIM,
    ...institutionalCare(CODED_1_1),
    type: isCoded(hl7('claim-type'), 'institutional'),
    provider: toOrganization,
    ...information('typeOfBill', '1..1', 'typeofbill', { code: ['1..', bound('PCTGFETypeOfBillVS')] }),
    ...information('drg', '0..1', 'drg', { code: bound('USClaimDRGCodes') }),
    ...information('pointoforigin', '0..1', 'pointoforigin', { code: bound('AHANUBCPointOfOriginVS') }),
    ...information('admtype', '0..1', 'admtype', { code: bound('AHANUBCPriorityTypeOfAdmissionOrVisitVS') }),
    'insurance.preAuthRef': '..1',
    item: '1..999',
    'item.revenue': ['1..', bound('PCTGFEItemRevenueVS')],
    'item.location[x]': slicedBy('type', '$this'),
    'item.location[x]:locationCodeableConcept': ['0..1', placeOfService],
    'item.detail.productOrService': bound('PCTGFEItemNDCVS'),
  }),
};

const PRICED_CLAIM_2_0: Amendment['elements'] = {
  'extension:gfeSubmitter': null,
  'identifier:INTER': null,
  patient: to(usCore('patient')),
  insurer: toOrganization,
  'insurance.coverage.extension:dataAbsentReason': holds('0..1', ABSENT_REASON),
  ...CPT_DISPLAYS,
};

export const CLAIMS_2_0: Readonly<Record<string, Amendment>> = {
  [pct('gfe-professional')]: {
    elements: {
      ...PRICED_CLAIM_2_0,
      ...professionalCare(CODED_2_0),
      ...OTHER_PROCEDURES,
      'supportingInfo:claimFrequency.code': ['1..', bound('PCTGFETypeOfBillVS')],
    },
  },
  [pct('gfe-institutional')]: { elements: { ...PRICED_CLAIM_2_0, ...institutionalCare(CODED_2_0) } },
  [pct('gfe-summary')]: profile('Claim', {
    ...ANY_CLAIM,
    ...SUMMARY,
    ...institutionalCare(CODED_2_0),
    ...ANESTHESIA,
    'insurance.preAuthRef': '..0',
  }),
};
