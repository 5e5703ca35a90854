import { valuesAt } from '../fhir/json.js';
import type { RuleKind } from '../validation/issue.js';
import type { Finding, Waiver } from '../validation/run.js';
import { INFO_CANCELLED, pas, pasExtension } from './pas/urls.js';

/** A defect in a guide. What it would make an error is a warning. */
export type Erratum = Readonly<{
  id: string;
  reason: string;
  rules: readonly RuleKind[];
  applies: (finding: Finding) => boolean;
}>;

/** Where PAS's profiles put an extension that its own definition does not allow there, in one release or more. */
export const MISPLACED: Readonly<Record<string, readonly string[]>> = {
  [INFO_CANCELLED]: ['Claim.supportingInfo'],
  [pasExtension('infoChanged')]: ['Claim.supportingInfo'],
  [pasExtension('authorizationNumber')]: ['Claim'],
  [pasExtension('administrationReferenceNumber')]: ['Claim', 'ClaimResponse.item'],
  [pasExtension('communicatedDiagnosis')]: ['ClaimResponse.item'],
  [pasExtension('itemAuthorizedProvider')]: ['ClaimResponse'],
  [pasExtension('certificationType')]: ['ClaimResponse.addItem'],
  [pasExtension('serviceItemRequestType')]: ['ClaimResponse.addItem'],
  [pasExtension('revenueUnitRateLimit')]: ['ClaimResponse.addItem'],
  [pasExtension('productOrServiceCodeEnd')]: ['ClaimResponse.addItem', 'ServiceRequest'],
  [pasExtension('timingcalendarpattern')]: ['ServiceRequest.occurrence[x]', 'DeviceRequest.occurrence[x]'],
  [pasExtension('timingdeliverypattern')]: ['ServiceRequest.occurrence[x]', 'DeviceRequest.occurrence[x]'],
};

const UNPUBLISHED_SETS =
  /^(Claim\.careTeam:\w+\.(role|qualification)|Claim\.accident\.type|Encounter\.(type|hospitalization\.admitSource))$/;
const REVENUE_SYSTEMS: readonly unknown[] = [
  'https://www.nubc.org/revenue-code',
  'https://www.nubc.org/CodeSystem/RevenueCodes',
];

export const ERRATA: readonly Erratum[] = [
  {
    id: 'unpublished-x12-sets',
    reason:
      'PAS binds this element to an X12 value set that is not published, and shows no code system for it.',
    rules: ['binding'],
    applies: ({ element = '', profile }) =>
      UNPUBLISHED_SETS.test(element) || profile === pasExtension('patientStatus'),
  },
  {
    id: 'misplaced-extensions',
    reason: "PAS's own profiles put this extension here, outside the context that it declares.",
    rules: ['context'],
    applies: ({ key = '', element = '' }) => MISPLACED[key]?.includes(element) ?? false,
  },
  {
    id: 'renamed-revenue-codes',
    reason: 'PAS 2.1.0 changed the URL of the NUBC revenue codes, and both are in use.',
    rules: ['binding'],
    applies: ({ node, message }) =>
      message.includes('AHANUBCRevenueCodes') &&
      valuesAt(node.value, 'coding.system').some((system) => REVENUE_SYSTEMS.includes(system)),
  },
  {
    id: 'document-by-url',
    reason:
      "PAS 2.2.1 wants a document inline, while US Core allows a URL and the guide's test kit sends one. The URL is not fetched.",
    rules: ['min', 'max'],
    applies: ({ profile, element = '' }) =>
      profile === pas('documentreference') && /\.attachment\.(data|url)$/.test(element),
  },
  {
    id: 'document-information',
    reason:
      'PAS 2.2.1 requires this extension only to fill an X12 segment, and tells servers not to refuse for what they do not use (conf-14).',
    rules: ['min'],
    applies: ({ element = '' }) => element.endsWith('AdditionalInformation.extension:documentInformation'),
  },
];

export const waiveErrata: Waiver = (finding) =>
  ERRATA.find(({ rules, applies }) => rules.includes(finding.rule) && applies(finding))?.reason;
