import type { JsonObject } from '../../fhir/json.js';
import { CORE, SYSTEM } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import {
  type Cardinality,
  type Elements,
  from,
  holds,
  is,
  isCoded,
  must,
  type Spec,
  to,
  under,
} from '../notation.js';
import { has, hasCode } from '../predicates.js';
import { r4Set, usCore } from '../us-core/urls.js';
import { ESTIMATE_TYPES, pct, pctCodes, pctExtension, pctSet } from './urls.js';

export const ABSENT_REASON = `${CORE}data-absent-reason`;

export const toOrganization = to(pct('organization'));
export const toProvider = to(pct('practitioner'), pct('organization'));

export const bound = (name: string): Rule => from(pctSet(name));
export const carries = (cardinality: Cardinality, name: string): Spec =>
  holds(cardinality, pctExtension(name));

/** The elements named, separated by spaces, must be absent. */
export const without = (names: string): Elements =>
  Object.fromEntries(names.split(' ').map((name) => [name, '..0']));

/** Whether a Claim or an ExplanationOfBenefit only sums up others. */
export const isSummary = (resource: object): boolean =>
  hasCode(resource as JsonObject, 'type', 'estimate-summary', ESTIMATE_TYPES);

/** What a Claim and an ExplanationOfBenefit have alike, as summaries or not. */
export const estimate = (patient: string): Elements => ({
  use: is('predetermination'),
  patient: to(patient),
  insurer: toOrganization,
  priority: from(r4Set('process-priority')),
  'insurance.coverage': to(pct('coverage')),
});

/** A summary has no provider and no items of its own. */
export const SUMMARY: Elements = {
  ...estimate(usCore('patient')),
  'extension:serviceDescription': carries('0..1', 'serviceDescription'),
  type: isCoded(ESTIMATE_TYPES, 'estimate-summary'),
  ...under('provider', {
    'extension:dataAbsentReason': holds('1..1', ABSENT_REASON),
    'extension:dataAbsentReason.value[x]': is('not-applicable'),
    ...without('reference type identifier display'),
  }),
  ...without('subType enterer fundsReserve prescription originalPrescription payee referral facility'),
  ...without('supportingInfo item'),
};

export const BILLED_SERVICE: Elements = {
  'item.productOrService': bound('USClaimMedicalProductOrServiceCodes'),
  'item.modifier': ['..4', bound('PCTGFEItemCptHcpcsVS')],
  'item.serviced[x]': '1..',
};

const cptDisplay = must(
  'pct-cpt-display',
  'Expected a display beside a CPT code',
  (coding) => coding.system !== SYSTEM.cpt || has(coding, 'display'),
);

export const CPT_DISPLAYS: Elements = {
  'item.productOrService.coding': cptDisplay,
  'item.modifier.coding': cptDisplay,
};

/** Up to PCT 1.1.0, the identifiers that an intermediary adds on the way. */
export const INTERMEDIARY_IDS: Elements = under('identifier:INTER', {
  '': '0..*',
  type: [
    '1..',
    is({
      coding: [
        { system: pctCodes('PCTIdentifierType'), code: 'INTER', display: 'Intermediary System Identifier' },
      ],
    }),
  ],
});
