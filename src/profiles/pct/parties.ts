import type { JsonObject } from '../../fhir/json.js';
import { hl7, SYSTEM } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import { hrex } from '../hrex/urls.js';
import {
  from,
  holds,
  is,
  isCoded,
  must,
  type ProfileSet,
  profile,
  required,
  slicedBy,
  to,
  under,
} from '../notation.js';
import { extensionValues, has } from '../predicates.js';
import type { Amendment } from '../rule-set.js';
import { r4Set, usCore, usCores } from '../us-core/urls.js';
import { ABSENT_REASON, carries, toOrganization } from './shared.js';
import { COPAY_TYPES, QUALIFICATIONS } from './terminology.js';
import { COVERAGE_KIND, pct, pctCodes } from './urls.js';

const ID_TYPES = hl7('v2-0203');
const OWN_ID_TYPES = pctCodes('PCTOrgIdentifierTypeCS');

const typed = (system: string, code: string, more: JsonObject = {}): Rule =>
  is({ ...more, type: { coding: [{ system, code }] } });

const npi = typed(ID_TYPES, 'NPI', { system: SYSTEM.npi });

export const PARTIES_1_1: ProfileSet = {
  [pct('coverage')]: profile(hrex('coverage'), {
    ...required('subscriber.display', 'subscriberId', 'relationship', 'period', 'class', 'class.name'),
    payor: toOrganization,
    'class:plan': '0..1',
    'class:plan.type': isCoded(hl7('coverage-class'), 'plan'),
    'class:plan.type.coding': '1..',
    'costToBeneficiary.type': from(COPAY_TYPES),
  }),
  [pct('organization')]: profile(hrex('organization'), {
    'identifier:NPI': npi,
    'identifier:tin': typed(ID_TYPES, 'TAX', { system: SYSTEM.einOid }),
    'identifier:ETIN': ['0..1', typed(OWN_ID_TYPES, 'ETIN')],
    'identifier:payerid': ['0..1', typed(OWN_ID_TYPES, 'payerid')],
    'identifier:naiccode': ['0..1', typed(OWN_ID_TYPES, 'naiccode')],
    'identifier:naiccode.system': is(SYSTEM.naic),
    ...required('type', 'identifier:payerid.value', 'identifier:naiccode.value'),
    'address.extension:countrySubdivisionCode': carries('0..1', 'countrySubdivisionCode'),
    'address.country': from(r4Set('iso3166-1-2')),
    contact: slicedBy('value', 'purpose'),
    ...under('contact:gfeServiceHotline', {
      '': '0..1',
      purpose: ['1..', isCoded(pctCodes('PCTOrgContactPurposeType'), 'GFERELATED')],
      ...required('name', 'telecom'),
    }),
  }),
  [pct('practitioner')]: profile(hrex('practitioner'), {
    'identifier:NPI': npi,
    'identifier:ETIN': ['0..1', typed(OWN_ID_TYPES, 'ETIN')],
    'identifier:tin': ['0..1', typed(ID_TYPES, 'TAX')],
    'name.given': '1..1',
    'qualification.code': from(QUALIFICATIONS),
  }),
};

const ifInsured = (key: string, name: string): Rule =>
  must(
    key,
    `Expected a ${name}, because the kind of coverage is insurance`,
    (coverage) => has(coverage, name) || !extensionValues(coverage, COVERAGE_KIND).includes('insurance'),
  );

export const PARTIES_2_0: Readonly<Record<string, Amendment>> = {
  [pct('coverage')]: {
    base: usCore('coverage'),
    elements: {
      '': [ifInsured('pct-coverage-1', 'class'), ifInsured('pct-coverage-2', 'period')],
      'extension:coverage-kind': holds('1..1', COVERAGE_KIND),
      'extension:self-pay-declared': carries('0..1', 'selfPayDeclared'),
      subscriber: null,
      'subscriberId.extension:dataAbsentReason': holds('0..1', ABSENT_REASON),
      'subscriberId.extension:dataAbsentReason.value[x]': is('not-applicable'),
      period: null,
      payor: to(pct('organization'), ...usCores('patient relatedperson')),
      class: null,
      'class.name': '1..',
    },
  },
  [pct('organization')]: {
    elements: {
      'identifier:NPI': '..1',
      'identifier:CLIA': '..1',
      'identifier:ETIN': ['0..1', typed(ID_TYPES, 'ETIN')],
      'identifier:payerid': ['0..1', typed(ID_TYPES, 'PAYERID')],
      'identifier:naiccode': null,
      'address.extension': null,
    },
  },
  [pct('practitioner')]: {
    base: usCore('practitioner'),
    elements: { 'identifier:NPI': '..1', 'identifier:ETIN': ['0..1', typed(ID_TYPES, 'ETIN')] },
  },
};
