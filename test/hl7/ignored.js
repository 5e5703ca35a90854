// Every error of HAPI's that the check lets through. Each entry must match the message's id, its path and its
// whole text, and `ignored.test.ts` fails for one that is not needed in every release that it names.
// `reasons.test.ts` holds the entries that blame a guide or a missing code list to what the packages say.

const ALL = ['2.0', '2.1', '2.2'];
const PAS = 'http://hl7.org/fhir/us/davinci-pas';
const PDEX = 'http://hl7.org/fhir/us/davinci-pdex';
const X12 = 'https://codesystem.x12.org';
const SINCE_2_1 = ['2.1', '2.2'];
const CPT = 'http://www.ama-assn.org/go/cpt';
const ICD_10 = 'http://hl7.org/fhir/sid/icd-10-cm';
const LOINC = 'http://loinc.org';
const ATTACHMENT_REQUESTS = 'http://loinc.org/vs/valid-hl7-attachment-requests';
const ATTACHMENT_CODES = ['11506-3', '34117-2'];

const NOT_OFFLINE = 'is licensed and in no package, so HAPI cannot look the code up offline.';

/** The three ways in which HAPI says that it lacks one code system. A code from any other still fails. */
function unknownSystem({ system, valueSet, ...entry }) {
  const messages = [
    ['Terminology_PassThrough_TX_Message', `CodeSystem is unknown and can't be validated: ${system} for '*'`],
    [
      'Terminology_PassThrough_TX_Message',
      `Unable to expand ValueSet because CodeSystem could not be found: ${system}`,
    ],
    ['Terminology_TX_NoValid_1_CC', `None of the codings * (${valueSet}|*), * (codes = ${system}#*)`],
  ];
  return messages.map(([id, text]) => ({ ...entry, id, text, system, valueSet }));
}

/** In `text`, `*` stands for anything. `path` starts at the nearest resource, and has no indexes. */
export const IGNORED = [
  ...[
    [['2.0'], 'q2', 'NutritionOrder'],
    [['2.0'], 'q2', 'ServiceRequest'],
    [SINCE_2_1, 'q4', 'DeviceRequest'],
    [SINCE_2_1, 'q4', 'MedicationRequest'],
  ].map(([releases, key, type]) => ({
    releases,
    id: `http://hl7.org/fhir/us/davinci-crd/StructureDefinition/ext-coverage-information#crd-ci-${key}`,
    path: `${type}.extension`,
    text: `Constraint failed: crd-ci-${key}: *`,
    reason:
      'CRD leaves exists() off this invariant’s condition, so where the condition does not hold it gives no answer, which HAPI takes for false.',
  })),
  {
    releases: ['2.0'],
    id: 'Terminology_PassThrough_TX_Message',
    path: 'Task.input.type',
    text: `Unknown code '${PAS}/CodeSystem/PASTempCodes#questionnaire-context'`,
    reason: "CDex's profile fixes this code of PAS 2.1.0, and release 2.0 has PAS 2.0.1.",
  },
  {
    releases: ALL,
    id: 'Terminology_TX_ValueSet_NotFound_CS',
    path: 'ExplanationOfBenefit.priority',
    text: "Found a reference to a CodeSystem '*/processpriority' where a ValueSet belongs",
    reason: 'R4 itself binds this element to a code system in place of a value set.',
  },
  ...['itemPreAuthIssueDate', 'itemPreAuthPeriod'].map((name) => ({
    releases: ['2.0', '2.1'],
    id: 'Extension_EXTP_Context_Wrong',
    path: 'ExplanationOfBenefit.item',
    text: `The extension ${PAS}/StructureDefinition/extension-${name} is not allowed to be used at this point *`,
    reason: "PDex's profile puts this PAS extension on the item, where its own definition does not allow it.",
  })),
  ...[
    [
      'Terminology_PassThrough_TX_Message',
      "CodeSystem is unknown and can't be validated: https://x12.org/codes/service-type-codes for '*'",
    ],
    [
      'Terminology_TX_NoValid_1_CC',
      'None of the codings * (codes = https://x12.org/codes/service-type-codes#*, */data-absent-reason#not-applicable)',
    ],
  ].map(([id, text]) => ({
    releases: ALL,
    id,
    path: 'ExplanationOfBenefit.item.productOrService',
    text,
    reason: `The value set has not-applicable, but cannot be expanded without CPT. X12's list of service types ${NOT_OFFLINE}`,
  })),
  {
    releases: ['2.2'],
    id: 'Terminology_TX_System_Unknown',
    path: 'Questionnaire.extension.value',
    text: "Unknown Code System 'http://hl7.org/fhir/version-algorithm'",
    reason: 'SDC 4.0.0 requires a code from this R5 system, which no package at hand holds.',
  },
  ...[
    'Questionnaire',
    'Questionnaire.item',
    'QuestionnaireResponse',
    'QuestionnaireResponse.item.answer',
  ].map((holder) => ({
    releases: ['2.2'],
    id: 'SLICING_CANNOT_BE_EVALUATED',
    path: `${holder}.extension`,
    text: 'Slicing cannot be evaluated: *CanonicalType[http://hl7.org/fhir/*StructureDefinition/*]*',
    reason: "SDC 4.0.0 slices by extensions from HL7's extensions pack, which is not at hand offline.",
  })),
  {
    releases: ALL,
    id: 'Terminology_PassThrough_TX_Message',
    path: 'Questionnaire.item.extension.value.extension.value.language',
    text: "Unknown code 'http://hl7.org/fhir/expression-language#application/elm+json'",
    reason:
      'DTR prescribes this language for the ELM beside an expression (spec-96), and the binding is extensible.',
  },
  ...['bdl-3', 'bdl-4'].map((key) => ({
    releases: ['2.0'],
    id: `http://hl7.org/fhir/StructureDefinition/Bundle#${key}`,
    path: 'Parameters.parameter.resource',
    text: `Constraint failed: ${key}: *`,
    reason:
      "DTR 2.0.1 repeats the Bundle's invariants on the parameter, where %resource is the Parameters. `bare_package_in_2_0` avoids it.",
  })),
  {
    releases: ['2.0'],
    id: 'Terminology_TX_NoValid_1_CC',
    path: 'ExplanationOfBenefit.item.adjudication.category',
    text: `None of the codings * (${PDEX}/ValueSet/PDexAdjudicationCategoryDiscriminator|2.0.0), * (codes = ${PDEX}/CodeSystem/PDexAdjudicationDiscriminator#*)`,
    reason:
      'PDex 2.0.0 fixes this category on a slice, and leaves it out of the value set that binds every slice.',
  },
  ...[
    [
      'item.category',
      'https://x12.org/codes/service-type-codes',
      'PriorAuthServiceTypeCodes',
      "X12's list of service types",
    ],
    [
      'item.productOrService',
      'https://www.cms.gov/Medicare/Coding/HCPCSReleaseCodeSets',
      'PDexPAInstitutionalProcedureCodesVS',
      'HCPCS',
    ],
    [
      'item.adjudication.reason',
      'https://x12.org/codes/claim-adjustment-reason-codes',
      'X12ClaimAdjustmentReasonCodesCMSRemittanceAdviceRemarkCodes',
      "X12's list of adjustment reasons",
    ],
    ['item.productOrService', CPT, 'PDexPAInstitutionalProcedureCodesVS', 'CPT'],
    [
      'item.adjudication.extension.extension.value',
      `${X12}/external/886`,
      'X12278ReviewDecisionReasonCode',
      "X12's list of decision reasons",
    ],
  ].flatMap(([path, system, valueSet, name]) =>
    unknownSystem({
      releases: ALL,
      path: `ExplanationOfBenefit.${path}`,
      system,
      valueSet: `${PDEX}/ValueSet/${valueSet}`,
      reason: `${name} ${NOT_OFFLINE}`,
    }),
  ),
  ...unknownSystem({
    releases: ALL,
    path: 'ClaimResponse.item.adjudication.extension.extension.value',
    system: `${X12}/external/886`,
    valueSet: `${PAS}/ValueSet/X12278ReviewDecisionReasonCode`,
    reason: `X12's list of decision reasons ${NOT_OFFLINE}`,
  }),
  ...unknownSystem({
    releases: ALL,
    path: 'ClaimResponse.error.code',
    system: `${X12}/005010/901`,
    valueSet: `${PAS}/ValueSet/X12278RejectReasonCodes`,
    reason: `X12's list of reject reasons ${NOT_OFFLINE}`,
  }),
  ...unknownSystem({
    releases: ALL,
    path: 'ClaimResponse.error.extension.value',
    system: `${X12}/005010/889`,
    valueSet: `${PAS}/ValueSet/X12278FollowUpActionCodes`,
    reason: `X12's list of follow-up actions ${NOT_OFFLINE}`,
  }),
  ...unknownSystem({
    releases: SINCE_2_1,
    path: 'ClaimResponse.addItem.productOrService',
    system: CPT,
    valueSet: `${PAS}/ValueSet/X12278RequestedServiceType`,
    reason: `CPT ${NOT_OFFLINE}`,
  }),
  ...unknownSystem({
    releases: ['2.0'],
    path: 'Task.input.value',
    system: LOINC,
    valueSet: `${PAS}/ValueSet/AttachmentRequestCodes`,
    reason: `LOINC ${NOT_OFFLINE}`,
  }),
  ...[
    [SINCE_2_1, 'ClaimResponse.addItem.productOrService', `${X12}/005010/1365`, 'X12278RequestedServiceType'],
    [SINCE_2_1, 'ClaimResponse.addItem.extension.value', `${X12}/005010/1365`, 'X12278RequestedServiceType'],
    [
      SINCE_2_1,
      'ClaimResponse.addItem.extension.value',
      'https://www.nubc.org/CodeSystem/RevenueCodes',
      'AHANUBCRevenueCodes',
    ],
    [
      SINCE_2_1,
      'ClaimResponse.addItem.modifier',
      'http://www.cms.gov/Medicare/Coding/HCPCSReleaseCodeSets',
      'X12278RequestedServiceModifierType',
    ],
    [['2.2'], 'ClaimResponse.addItem.extension.value', CPT, 'X12278RequestedServiceType'],
    [['2.2'], 'ServiceRequest.extension.value', CPT, 'X12278RequestedServiceType'],
    [ALL, 'ClaimResponse.item.extension.extension.value', CPT, 'X12278RequestedServiceType'],
    [ALL, 'ClaimResponse.item.extension.value', ICD_10, 'X12278DiagnosisCodes'],
    [ALL, 'CommunicationRequest.payload.extension.value', ICD_10, 'X12278DiagnosisCodes'],
    [ALL, 'CommunicationRequest.payload.extension.value', LOINC, 'X12278DiagnosisInformationType'],
    [['2.2'], 'Task.input.extension.value', LOINC, 'X12278DiagnosisInformationType'],
  ].flatMap(([releases, path, system, name]) =>
    unknownSystem({
      releases,
      path,
      system,
      valueSet: `${PAS}/ValueSet/${name}`,
      reason: `No package lists the codes of ${system}, so HAPI cannot look the code up offline.`,
    }),
  ),
  ...ATTACHMENT_CODES.flatMap((code) => [
    {
      releases: ['2.1'],
      id: 'Terminology_PassThrough_TX_Message',
      path: 'Task.input.value',
      text: `CodeSystem is unknown and can't be validated: ${LOINC} for '${LOINC}#${code}'`,
      reason: `LOINC ${NOT_OFFLINE}`,
    },
    {
      releases: ['2.2'],
      id: 'Terminology_TX_NoValid_1_CC',
      path: 'Task.input.value',
      text: `None of the codings * (${ATTACHMENT_REQUESTS}), * (codes = ${LOINC}#${code})`,
      reason: "Only LOINC can expand this value set. The code is in PAS's own list of attachment codes.",
    },
  ]),
  ...[
    ...ATTACHMENT_CODES.map((code) => [code, "The code is in PAS's own list of attachment codes."]),
    ['102089-0', 'PAS requires this code for a questionnaire (ainfo-3).'],
  ].map(([code, why]) => ({
    releases: ['2.2'],
    id: 'Terminology_TX_NoValid_16',
    path: 'CommunicationRequest.payload.content',
    text: `The value provided ('${code}') was not found in * (${ATTACHMENT_REQUESTS}), *`,
    reason: `Only LOINC can expand this value set. ${why}`,
  })),
  {
    releases: ALL,
    id: 'Reference_REF_CantMatchChoice',
    path: 'ClaimResponse.communicationRequest',
    text: `Unable to find a profile match for */CommunicationRequest/* among choices: ${PAS}/StructureDefinition/profile-communicationrequest*`,
    reason:
      'Follows from the LOINC and ICD-10 codes. The target claims this profile, so its other faults are still reported.',
  },
  {
    releases: SINCE_2_1,
    id: 'Reference_REF_CantMatchChoice',
    path: 'ClaimResponse.addItem.extension.value',
    text: `Unable to find a profile match for http://provider.example.org/fhir/ServiceRequest/servicerequest among choices: *${PAS}/StructureDefinition/profile-servicerequest*`,
    reason: "Follows from the X12 service type on the sample's order, which is echoed.",
  },
  {
    releases: ['2.2'],
    id: 'Reference_REF_CantMatchChoice',
    path: 'ClaimResponse.addItem.extension.value',
    text: `Unable to find a profile match for http://clinic.test/fhir/ServiceRequest/therapy among choices: *${PAS}/StructureDefinition/profile-servicerequest*`,
    reason: "Follows from the CPT code and the end of its range on the preset's order, which is echoed.",
  },
  ...[
    ['2106-3', 'omb-race-category'],
    ['2135-2', 'omb-ethnicity-category'],
  ].map(([code, valueSet]) => ({
    releases: ['2.2'],
    id: 'Terminology_TX_NoValid_12',
    path: 'Patient.extension.extension.value',
    text: `The Coding provided (urn:oid:2.16.840.1.113883.6.238#${code}) was not found in */${valueSet}|7.0.0), *`,
    reason:
      "US Core 7 builds this value set from VSAC's, which are in no package. The code is Inferno's, echoed.",
  })),
  {
    releases: ['2.2'],
    id: 'Reference_REF_CantMatchChoice',
    path: 'ClaimResponse.patient',
    text: `Unable to find a profile match for http://davinci-pas.org/fhir/Patient/SubscriberExample among choices: ${PAS}/StructureDefinition/profile-beneficiary*`,
    reason: "Follows from the race and ethnicity codes of Inferno's patient.",
  },
  ...[
    [['2.0'], 'ClaimResponse.item', 'administrationReferenceNumber'],
    [ALL, 'ClaimResponse.item', 'communicatedDiagnosis'],
    [SINCE_2_1, 'ClaimResponse.addItem', 'productOrServiceCodeEnd'],
    [SINCE_2_1, 'ClaimResponse.addItem', 'revenueUnitRateLimit'],
    [['2.2'], 'ClaimResponse.addItem', 'certificationType'],
    [['2.2'], 'ClaimResponse.addItem', 'serviceItemRequestType'],
    [['2.2'], 'ClaimResponse', 'itemAuthorizedProvider'],
    [['2.2'], 'ServiceRequest', 'productOrServiceCodeEnd'],
  ].map(([releases, path, name]) => ({
    releases,
    id: 'Extension_EXTP_Context_Wrong',
    path,
    text: `The extension ${PAS}/StructureDefinition/extension-${name} is not allowed to be used at this point *`,
    reason: "PAS's own profile puts this extension here, outside the context that it declares.",
  })),
  {
    releases: ['2.0'],
    id: 'Extension_EXTP_Context_Wrong',
    path: 'Appointment',
    text: 'The extension http://hl7.org/fhir/us/davinci-crd/StructureDefinition/ext-coverage-information is not allowed to be used at this point *',
    reason: "CRD 2.0.1's Appointment profile has this extension, whose context leaves Appointment out.",
  },
];
