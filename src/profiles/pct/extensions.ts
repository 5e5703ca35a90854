import type { Rule } from '../../validation/definitions/definition.js';
import { complex, concept, only, type ProfileSet, part, required, simple, to, under } from '../notation.js';
import type { Amendment } from '../rule-set.js';
import { toProvider } from './shared.js';
import { COVERAGE_KIND, pct, pctExtension, pctSet } from './urls.js';

const EOB = 'ExplanationOfBenefit';

/** An extension, by name, whose value is required. */
const valued = (name: string, contexts: string, value: Rule): ProfileSet => ({
  [pctExtension(name)]: simple(contexts, ['1..', value]),
});

export const EXTENSIONS_1_1: ProfileSet = {
  ...valued('countrySubdivisionCode', 'Address', only('Coding')),
  ...valued('endpoint', 'Practitioner', to('Endpoint')),
  ...valued('gfeBillingProviderLineItemCtrlNum', 'Claim.item', only('Identifier')),
  ...valued('gfeConsentForBalanceBilling', 'Claim.provider', only('boolean')),
  ...valued('gfeDisclaimer', 'Claim', only('string')),
  ...valued('gfeReference', EOB, to(pct('gfe-bundle'))),
  ...valued('gfeSubmitter', 'Claim', toProvider),
  ...valued('inNetworkProviderOptionsLink', EOB, only('url')),
  ...valued('processNoteClass', `${EOB}.processNote`, concept(pctSet('PCTAEOBProcessNoteVS'))),
  ...valued('providerEventMethodology', 'Claim', only('string')),
  ...valued('providerTaxonomy', 'Claim.provider', only('CodeableConcept')),
  ...valued('referralNumber', 'Claim.referral', only('string')),
  ...valued('remaining-benefit', `${EOB}.benefitBalance.financial`, only('unsignedInt', 'Money')),
  ...valued('serviceDescription', `Claim.procedure Claim.item ${EOB} ${EOB}.item`, only('string')),
  ...valued(
    'subjectToMedicalMgmt',
    `${EOB}.adjudication ${EOB}.item.adjudication`,
    only('string', 'CodeableConcept'),
  ),
  [pctExtension('gfeServiceLinkingInfo')]: complex(
    'Claim',
    part('plannedPeriodOfService', '0..*', ['1..', only('date', 'Period')]),
    part('linkingIdentifier', '0..*', ['1..', only('string')]),
  ),
};

const INDEXED = 'Task DocumentReference';

export const EXTENSIONS_2_0: Readonly<Record<string, Amendment | null>> = {
  [pctExtension('countrySubdivisionCode')]: null,
  [pctExtension('endpoint')]: null,
  [pctExtension('gfeSubmitter')]: null,
  ...valued('estimateCondition', INDEXED, concept(pctSet('PCTDiagnosticCodes'))),
  ...valued('estimateProcedureOrService', INDEXED, concept(pctSet('USClaimMedicalProductOrServiceCodes'))),
  ...valued('requestInitiationTime', `${INDEXED} Composition`, only('instant')),
  ...valued('requestOriginationType', 'Composition', concept(pctSet('PCTGFERequestTypeVS'))),
  ...valued('selfPayDeclared', 'Coverage', only('boolean')),
  [pctExtension('gfeServiceLinkingInfo')]: {
    contexts: 'Claim Composition',
    elements: {
      ...part('linkingIdentifier', '0..1', ['1..', only('Identifier')]),
      ...under('extension:linkingIdentifier.value[x]', required('system', 'value')),
      ...part('anticipatedSubmittingProviderCount', '0..1', ['1..', only('unsignedInt')]),
    },
  },
  [COVERAGE_KIND]: simple('Coverage', ['1..', only('code')]),
};
