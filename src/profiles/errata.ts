import { listOf, valuesAt } from '../fhir/json.js';
import { CORE } from '../fhir/systems.js';
import type { Finding, Waiver } from '../validation/run.js';
import { hasHexHash } from './cdex/hex-hash.js';
import { ADMIN_REF_NUMBER } from './cdex/submission-checks.js';
import { CDEX_TEMP, cdex } from './cdex/urls.js';
import { ALTERNATE_REFERENCE, CODE_OPTIONS, PAYLOAD_CODE, PAYLOAD_CODE_2_0 } from './crd/borrowed.js';
import { BILLING_OPTIONS, COVERAGE_INFORMATION, crd } from './crd/urls.js';
import { comesFromCrdProfiles, isWithinPas, wasAllowedIn20 } from './crd/within-pas.js';
import { DTR, dtr } from './dtr/urls.js';
import type { Erratum } from './erratum.js';
import { PATIENT_REFERENCE } from './hrex/patient-references.js';
import { hrex } from './hrex/urls.js';
import { CLAIM_ENCOUNTER, INFO_CANCELLED, PAS_CODES, pas, pasExtension } from './pas/urls.js';
import { PCT_ERRATA, PCT_MISPLACED } from './pct/errata.js';
import { ADJUDICATION_KINDS, pdex } from './pdex/urls.js';
import { extensionValues } from './predicates.js';
import { sdc } from './sdc/urls.js';
import { r4Set, usCore, usCoreSet } from './us-core/urls.js';

const PDEX_ITEM = 'ExplanationOfBenefit.item';

/** Where the guides' profiles put an extension that its own definition does not allow there, in one release or more. */
export const MISPLACED: Readonly<Record<string, readonly string[]>> = {
  [INFO_CANCELLED]: ['Claim.supportingInfo'],
  [pasExtension('infoChanged')]: ['Claim.supportingInfo'],
  [pasExtension('authorizationNumber')]: ['Claim', PDEX_ITEM],
  [pasExtension('administrationReferenceNumber')]: ['Claim', 'ClaimResponse.item', PDEX_ITEM],
  [pasExtension('communicatedDiagnosis')]: ['ClaimResponse.item'],
  [pasExtension('itemAuthorizedProvider')]: ['ClaimResponse', PDEX_ITEM],
  [pasExtension('itemAuthorizedDetail')]: [PDEX_ITEM],
  [pasExtension('itemPreAuthIssueDate')]: [PDEX_ITEM],
  [pasExtension('itemPreAuthPeriod')]: [PDEX_ITEM],
  [pasExtension('itemTraceNumber')]: [PDEX_ITEM],
  [pasExtension('certificationType')]: ['ClaimResponse.addItem'],
  [pasExtension('serviceItemRequestType')]: ['ClaimResponse.addItem'],
  [pasExtension('revenueUnitRateLimit')]: ['ClaimResponse.addItem'],
  [pasExtension('productOrServiceCodeEnd')]: ['ClaimResponse.addItem', 'ServiceRequest'],
  [pasExtension('timingcalendarpattern')]: ['ServiceRequest.occurrence[x]', 'DeviceRequest.occurrence[x]'],
  [pasExtension('timingdeliverypattern')]: ['ServiceRequest.occurrence[x]', 'DeviceRequest.occurrence[x]'],
  [COVERAGE_INFORMATION]: ['Appointment', 'VisionPrescription'],
  [BILLING_OPTIONS]: [
    'CommunicationRequest.payload.extension.value[x]',
    'VisionPrescription.lensSpecification',
  ],
  [`${CORE}ordinalValue`]: ['QuestionnaireResponse.item.answer'],
  ...PCT_MISPLACED,
};

const UNPUBLISHED_SETS =
  /^(Claim\.careTeam:\w+\.(role|qualification)|Claim\.accident\.type|Encounter\.(type|hospitalization\.admitSource))$/;
const REVENUE_SYSTEMS: readonly unknown[] = [
  'https://www.nubc.org/revenue-code',
  'https://www.nubc.org/CodeSystem/RevenueCodes',
];
const NO_R4_ELEMENT =
  /^(Examples|Request|Claim-update)\b|^ExplanationOfBenefit\.(payload|error)$|^fhirpath CommunicationRequest\.payload\.content\./;
const LICENSED_SETS = /^https?:\/\/(valueset\.x12\.org|cts\.nlm\.nih\.gov|loinc\.org)\//;
const RACE_SETS = /^(omb-(race|ethnicity)-category|detailed-(race|ethnicity))$/;
const PRACTITIONERS: readonly unknown[] = [pas('practitioner'), crd('practitioner')];
const PRACTITIONER_IDENTIFIER = /^Practitioner\.identifier(:NPI|:tin)?\.(system|value)$/;
const FROM_LATER_VERSIONS = [
  CLAIM_ENCOUNTER,
  PAYLOAD_CODE,
  PAYLOAD_CODE_2_0,
  ALTERNATE_REFERENCE,
  CODE_OPTIONS,
  r4Set('subscription-notification-type'),
];
const FORM_EXTENSIONS = [`${DTR}/`, sdc('questionnaire-')];
const QUESTIONNAIRE_PLACES =
  /^(Bundle\.entry:questionnaire\.resource|QuestionnaireResponse\.contained|Parameters\.parameter:questionnaire\.value\[x\]:valueCanonical)$/;
const REQUESTED_FORMS = /^Task\.input:(QuestionnaireContext|questionnaire)\.value\[x\]:valueCanonical$/;
const CHANGED_IN_SDC_4 = /\.extension:(adheresTo|triggeredBy|itemWeight|ordinalValue)\b|\.source\.extension/;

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
    reason: "The guide's own profiles put this extension here, outside the context that it declares.",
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
    id: 'cancellation-without-items',
    reason: "PAS's text lets a whole request be cancelled without its items, and its profile requires one.",
    rules: ['min'],
    applies: ({ node, element }) =>
      element === 'Claim.item' &&
      extensionValues(node.object, pasExtension('certificationType')).some((type) =>
        valuesAt(type, 'coding.code').includes('3'),
      ),
  },
  {
    id: 'prior-claim-in-bundle',
    reason: 'PAS 2.0.1 has an update refer to the Claim before it, and its Bundle admits only one Claim.',
    rules: ['max'],
    applies: ({ node, element, message }) =>
      element === 'Bundle.entry:Claim' &&
      /at most 1 .*found 2\./.test(message) &&
      valuesAt(node.parent?.value, 'entry.resource.related').length > 0,
  },
  {
    id: 'subscription-status',
    reason: 'PAS 2.1.0 fixes the status to active, which a subscription cannot be before its handshake.',
    rules: ['fixed'],
    applies: ({ element }) => element === 'Subscription.status',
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
  {
    id: 'practitioner-identifier',
    reason:
      "US Core requires a system and a value on a practitioner's identifier, but the snapshots in PAS 2.0.1 and CRD lost both, so other validators let them go.",
    rules: ['min'],
    applies: ({ profile, element = '' }) =>
      PRACTITIONERS.includes(profile) && PRACTITIONER_IDENTIFIER.test(element),
    explains: ({ aspect, url, element, theirs }) =>
      aspect === 'min' &&
      PRACTITIONERS.includes(url) &&
      PRACTITIONER_IDENTIFIER.test(element) &&
      theirs === 0,
  },
  {
    id: 'crd-profiles-in-pas',
    reason:
      "CRD's coverage-information extension refers to CRD's profiles, but PAS states its own profiles for the same resources.",
    rules: ['min', 'max', 'type', 'fixed', 'binding', 'invariant', 'slicing', 'context', 'target'],
    applies: (finding) => comesFromCrdProfiles(finding) && isWithinPas(finding.node),
  },
  {
    id: 'earlier-coverage-information',
    reason:
      'PAS 2.1.0 names CRD 2.0.0, which allows this, though it is used beside CRD 2.1.0, which does not. An order keeps the answer that it was given.',
    rules: ['binding', 'invariant'],
    applies: (finding) => wasAllowedIn20(finding) && isWithinPas(finding.node),
    // The snapshots of PAS's orders repeat the invariants of CRD 2.0.0.
    explains: ({ aspect, url, element }) =>
      aspect === 'invariant' && url.startsWith(pas('')) && /^crd-ci-q[1-4]$/.test(element),
  },
  {
    id: 'member-references',
    reason:
      "The guides' own requests refer to the member by an absolute URL or by another id. The reference is taken to mean MemberPatient, and is not fetched.",
    rules: ['reference'],
    applies: ({ key }) => key === PATIENT_REFERENCE,
  },
  {
    id: 'empty-matched-group',
    reason:
      "PDex 2.2.0 wants a provider's matched Group even when nobody matched, and its profile requires a member.",
    rules: ['min'],
    applies: ({ profile, element }) =>
      profile === pdex('pdex-provider-member-match') && element === 'Group.member',
  },
  {
    id: 'adjudication-categories',
    reason:
      'PDex 2.0.0 fixes this category on a slice, and leaves it out of the value set that binds every slice.',
    rules: ['binding'],
    applies: ({ profile, element = '', node }) =>
      profile === pdex('pdex-priorauthorization') &&
      /\.adjudication:\w+\.category$/.test(element) &&
      valuesAt(node.value, 'coding.system').includes(ADJUDICATION_KINDS),
  },
  {
    id: 'log-without-questionnaire',
    reason:
      'Before 2.2.0, DTR applies dtr-1, a rule for package requests, to an error log too, whose questionnaire is optional.',
    rules: ['invariant'],
    applies: ({ profile, key }) => profile === dtr('dtr-log-errors-input-parameters') && key === 'dtr-1',
  },
  {
    id: 'no-packages',
    reason:
      'DTR 2.0.1 requires a package in the output, even when no questionnaire is needed or none has changed.',
    rules: ['min'],
    applies: ({ profile, element }) =>
      profile === dtr('dtr-qpackage-output-parameters') && element === 'Parameters.parameter:PackageBundle',
  },
  {
    id: 'dtr-extensions-in-pas',
    reason:
      "PAS does not hold a response to DTR's profile, and the form may have been filled in under another release.",
    rules: ['min', 'max', 'type', 'fixed', 'binding', 'invariant', 'slicing', 'context', 'target'],
    applies: ({ profile, key, node }) =>
      FORM_EXTENSIONS.some((start) => (profile ?? key)?.startsWith(start)) && isWithinPas(node),
  },
  {
    id: 'admin-ref-number',
    reason: 'CDex 2.1.0 allows no other parameters than its own, and its later drafts add this one.',
    rules: ['slicing'],
    applies: ({ profile, element, node }) =>
      profile === cdex('cdex-parameters-submit-attachment') &&
      element === 'Parameters.parameter' &&
      node.object.name === ADMIN_REF_NUMBER,
  },
  {
    id: 'hexadecimal-hash',
    reason:
      "CDex's own examples write the hash in hexadecimal, not base64. Read that way, it matches the data.",
    rules: ['range'],
    applies: ({ node, child }) =>
      child === 'hash' &&
      hasHexHash(node.object) &&
      /^(Task\.|Parameters\.parameter\[\d+\]\.part)/.test(node.path),
  },
  {
    id: 'reason-text',
    reason: "CDex binds the text of a Task's reason to the value set that is meant for its coding.",
    rules: ['binding'],
    applies: ({ profile, element }) =>
      profile === cdex('cdex-task-attachment-request') && element === 'Task.reasonCode.text',
  },
  {
    id: 'questionnaire-context-code',
    reason: "CDex fixes the code questionnaire-context, which PAS's temporary codes lack before 2.1.0.",
    rules: ['code'],
    applies: ({ node }) => node.object.system === PAS_CODES && node.object.code === 'questionnaire-context',
    // The rule sets do not list these codes, so only a loaded PAS 2.0.1 warns.
    explains: ({ aspect, message = '' }) =>
      aspect === 'official only' && message.includes(`${PAS_CODES}, found "questionnaire-context"`),
  },
  {
    id: 'contexts-outside-r4',
    reason: 'PAS and CRD list contexts that name no R4 element, such as Examples.item. They are left out.',
    explains: ({ aspect, element, ours }) => aspect === 'context' && !ours && NO_R4_ELEMENT.test(element),
  },
  {
    id: 'licensed-lists',
    reason:
      'The value sets of X12, VSAC and LOINC are in no package. A code is checked for its system, unless the operator loads the list.',
    explains: ({ aspect, url }) =>
      aspect === 'unpublished'
        ? LICENSED_SETS.test(url)
        : aspect === 'unexpandable' && RACE_SETS.test(url.replace(usCoreSet(''), '')),
  },
  {
    id: 'temporary-codes',
    reason:
      'The temporary codes of PAS and CDex are checked where a profile fixes or binds them, and not wherever else they appear.',
    explains: ({ aspect, url }) => aspect === 'missing' && (url === PAS_CODES || url === CDEX_TEMP),
  },
  {
    id: 'later-fhir-versions',
    reason:
      "The guides use elements of R5, R4B's notification types and two of HL7's newer extensions, which are in none of their packages, so the rule sets state them.",
    explains: ({ aspect, url }) => aspect === 'unpublished' && FROM_LATER_VERSIONS.includes(url),
  },
  {
    id: 'questionnaire-target',
    reason:
      "The Questionnaire that a response names is not in the request, so it is not held to SDC's profile.",
    explains: ({ aspect, element }) =>
      ['targets', 'missing'].includes(aspect) && element === 'QuestionnaireResponse.questionnaire',
  },
  {
    id: 'questionnaire-profiles',
    reason:
      "DTR's Questionnaire profiles are not built in. Where DTR 2.2.0 names one, the Questionnaire is held to base R4.",
    explains: ({ aspect, url, element }) =>
      url.startsWith(dtr('')) &&
      ['profiles', 'targets', 'invariants', 'missing', 'missed profile'].includes(aspect) &&
      QUESTIONNAIRE_PLACES.test(element),
  },
  {
    id: 'requested-questionnaire',
    reason: "A CDex Task names its Questionnaire only by URL, so that is not held to DTR's profiles.",
    explains: ({ aspect, url, element }) =>
      url.startsWith(cdex('')) &&
      ['targets', 'targetTypes', 'missing'].includes(aspect) &&
      REQUESTED_FORMS.test(element),
  },
  {
    id: 'one-us-core-version',
    reason:
      'CDex lets a target meet US Core 3.1.1, 6.1.0 or 7.0.0. A release has one version of a profile, and a contained target is held to that.',
    explains: ({ aspect, url, theirs }) =>
      aspect === 'version' && url.startsWith(cdex('')) && String(theirs).startsWith(usCore('')),
  },
  {
    id: 'one-sdc-version',
    reason:
      'DTR 2.2.0 builds its response on SDC 4.0.0, and US Core 7.0.0 on SDC 3.0.0. A release has one version of a profile, so what 4.0.0 adds is not checked.',
    explains: ({ aspect, url, element, ours, theirs }) =>
      url.startsWith(dtr('')) &&
      (aspect === 'invariants'
        ? String(ours) === String(listOf(theirs).filter((key) => key !== 'sdcqr-3' && key !== 'qrs-2'))
        : CHANGED_IN_SDC_4.test(element)),
  },
  {
    id: 'empty-dtr-bundles',
    reason:
      'The invariants dtrb-1 and dtrb-2 give no answer for a Bundle without entries. Such a Bundle is refused, as their text says.',
    explains: ({ aspect, element }) => aspect === 'built-in only' && /^dtrb-[12]$/.test(element),
  },
  {
    id: 'level-of-care-invariant',
    reason:
      'ImmediateLevelOfCare looks for a code directly on a CodeableConcept, so no valid item can break it. It is kept as published.',
    explains: ({ aspect, element }) => aspect === 'never false' && element === 'ImmediateLevelOfCare',
  },
  {
    id: 'lab-units-invariant',
    reason:
      'US Core 3.1.1 puts us-core-3 on the value, and then looks for valueQuantity inside that, so no result can break it. It is kept as published.',
    explains: ({ aspect, url, element }) =>
      aspect === 'never false' && url === usCore('observation-lab') && element === 'us-core-3',
  },
  {
    id: 'code-options-once',
    reason:
      'CRD 2.2.1 allows any number of codeOptions in the differential of its ServiceRequest, and one in the snapshot. The snapshot is followed.',
    explains: ({ aspect, url, element }) =>
      aspect === 'official missed max' &&
      url === crd('servicerequest') &&
      element.endsWith('.extension:codeOptions'),
  },
  {
    id: 'output-types',
    reason:
      'From 1.1.0, HRex types the outputs of a match by a required slice. A value of another type is refused either way: as a missing slice by the package, and as a wrong type here.',
    explains: ({ aspect, url }) =>
      aspect === 'official missed type' && url === hrex('parameters-member-match-out'),
  },
  {
    id: 'role-contact-invariant',
    reason:
      'US Core 3.1.1 writes pd-1 without exists(), so it gives no answer for a role with neither telecom nor endpoint. Such a role is refused, as its text says.',
    explains: ({ aspect, url, element }) =>
      ['never false', 'built-in only'].includes(aspect) &&
      [usCore('practitionerrole'), hrex('practitionerrole')].includes(url) &&
      element === 'pd-1',
  },
  ...PCT_ERRATA,
];

export const waiveErrata: Waiver = (finding) =>
  ERRATA.find(({ rules, applies }) => rules?.includes(finding.rule) && applies?.(finding))?.reason;

/** What a profile demands of a target is excused where that profile's own faults are. */
export const sparedByErrata = (node: Finding['node'], profile: string): boolean =>
  waiveErrata({ node, rule: 'target', message: '', profile }) !== undefined;
