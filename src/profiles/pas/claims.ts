import { hl7 } from '../../fhir/systems.js';
import {
  concept,
  type Elements,
  exactly,
  from,
  holds,
  is,
  isCoded,
  meets,
  only,
  type ProfileSet,
  profile,
  slicedBy,
  to,
  under,
} from '../notation.js';
import { usCore } from '../us-core/urls.js';
import { extensions, supportingInfo, wholeDays } from './shared.js';
import { X12_SET } from './terminology.js';
import { CLAIM_ENCOUNTER, INFO_CANCELLED, pas, pasExtension, pasSet } from './urls.js';

const parties: Elements = {
  status: is('active'),
  use: is('preauthorization'),
  patient: to(pas('beneficiary')),
};

const requestor = to(pas('requestor'), pas('practitionerrole'));
const dated: Elements = { '': '0..1', 'timing[x]': '1..', ...wholeDays('timing'), 'value[x]': '..0' };

const careTeam = (slice: string, wholeClaim: boolean, role: string, specialty: string): Elements =>
  under(`careTeam:${slice}`, {
    ...extensions({ careTeamClaimScope: '1..1' }),
    'extension:careTeamClaimScope.value[x]': exactly(wholeClaim),
    role: from(role),
    qualification: from(specialty),
  });

/** What a submitted Claim has and an inquiry has not. */
export const SUBMITTED: Elements = {
  'extension:encounter': holds('0..1', CLAIM_ENCOUNTER),
  'extension:encounter.value[x]': to(pas('encounter')),
  identifier: '1..',
  ...supportingInfo('AdditionalInformation', 'additionalInformation', {
    'timing[x]': '..0',
    'value[x]': ['1..', to(usCore('documentreference'), 'Resource')],
  }),
  ...supportingInfo('MessageText', 'freeFormMessage', {
    'timing[x]': '..0',
    'value[x]': ['1..', only('string')],
  }),
  ...under('diagnosis', extensions({ recordedDate: ['0..1', 'diagnosisRecordedDate'] })),
  ...under('item', {
    ...extensions({
      epsdtIndicator: '0..1',
      nursingHomeResidentialStatus: '0..1',
      nursingHomeLevelOfCare: '0..1',
      revenueUnitRateLimit: '0..1',
      requestedService: '0..1',
    }),
    'extension:nursingHomeResidentialStatus.value[x]': from(X12_SET.itemResidence),
    category: '1..',
  }),
};

const changeFlags: Elements = {
  ...extensions({ infoChanged: '0..1' }),
  'modifierExtension:infoCancelledFlag': holds('0..1', INFO_CANCELLED),
};

export const ADJUDICATION: Elements = {
  ...extensions({ reviewAction: '0..1' }),
  category: isCoded(hl7('adjudication'), 'submitted'),
};

export const DECIDED_ITEM: Elements = extensions({
  itemTraceNumber: '0..*',
  preAuthIssueDate: ['0..1', 'itemPreAuthIssueDate'],
  preAuthPeriod: ['0..1', 'itemPreAuthPeriod'],
  previousAuthorizationNumber: ['0..1', 'authorizationNumber'],
  administrationReferenceNumber: '0..1',
});

export const SERVICE_CODES: Elements = {
  productOrService: from(pasSet('X12278RequestedServiceType')),
  modifier: from(pasSet('X12278RequestedServiceModifierType')),
};

/** The Claim and ClaimResponse profiles of PAS 2.0.1. */
export const CLAIMS_2_0: ProfileSet = {
  [pas('claim-base')]: profile('Claim', {
    ...extensions({
      levelOfServiceType: ['0..1', 'levelOfServiceCode'],
      conditionCode: '0..*',
      homeHealthCareInformation: '0..1',
    }),
    identifier: ['..1', meets('Identifier', pas('identifier'))],
    ...parties,
    insurer: ['1..', to(pas('insurer'))],
    provider: requestor,
    careTeam: slicedBy('value', `extension('${pasExtension('careTeamClaimScope')}').value.ofType(boolean)`),
    ...under('careTeam', {
      ...extensions({ careTeamClaimScope: '1..1' }),
      provider: to(pas('organization'), pas('practitionerrole')),
    }),
    ...careTeam('OverallClaimMember', true, X12_SET.claimProviderRole, X12_SET.claimProviderSpecialty),
    ...careTeam('ItemClaimMember', false, X12_SET.itemProviderRole, X12_SET.itemProviderSpecialty),
    supportingInfo: slicedBy('value', 'category'),
    ...supportingInfo('PatientEvent', 'patientEvent', dated),
    ...supportingInfo('AdmissionDates', 'admissionDates', dated),
    ...supportingInfo('DischargeDates', 'dischargeDates', dated),
    'diagnosis.diagnosis[x]': concept(pasSet('X12278DiagnosisCodes')),
    'diagnosis.type': ['..1', from(pasSet('X12278DiagnosisType'))],
    'insurance.focal': is(true),
    'insurance.coverage': to(pas('coverage')),
    'accident.type': from(X12_SET.accidentCause),
    'accident.location[x]': only('Address'),
    ...under('item', {
      '': '1..',
      ...extensions({
        itemTraceNumber: '0..*',
        authorizationNumber: '0..1',
        administrationReferenceNumber: '0..1',
        requestType: ['0..1', 'serviceItemRequestType'],
        certificationType: '0..1',
        productOrServiceCodeEnd: '0..1',
      }),
      revenue: from(pasSet('AHANUBCRevenueCodes')),
      category: from(X12_SET.serviceType),
      ...SERVICE_CODES,
      'location[x]': concept(pasSet('X12278LocationType')),
    }),
  }),
  [pas('claim')]: profile(pas('claim-base'), SUBMITTED),
  [pas('claim-update')]: profile(pas('claim'), {
    ...under('supportingInfo', changeFlags),
    ...under('item', changeFlags),
  }),
  [pas('claim-inquiry')]: profile(pas('claim-base'), {
    ...extensions({ certificationType: '0..1' }),
    ...under(
      'item',
      extensions({
        certIssueDate: ['0..1', 'itemCertificationIssueDate'],
        certExpirationDate: ['0..1', 'itemCertificationExpirationDate'],
        certEffectiveDate: ['0..1', 'itemCertificationEffectiveDate'],
        reviewActionCode: '0..1',
      }),
    ),
  }),
  [pas('claimresponse-base')]: profile('ClaimResponse', {
    identifier: meets('Identifier', pas('identifier')),
    ...parties,
    insurer: to(pas('insurer')),
    requestor,
    request: to(pas('claim')),
    ...under('item', {
      ...DECIDED_ITEM,
      ...extensions({
        requestedServiceDate: ['0..1', 'itemRequestedServiceDate'],
        authorizedItemDetail: ['0..1', 'itemAuthorizedDetail'],
        authorizedProvider: ['0..*', 'itemAuthorizedProvider'],
      }),
      ...under('adjudication', ADJUDICATION),
    }),
    ...under('error', {
      ...extensions({
        followupAction: ['0..1', 'errorFollowupAction'],
        errorElement: '0..1',
        errorPath: '0..1',
      }),
      code: from(pasSet('X12278RejectReasonCodes')),
    }),
  }),
  [pas('claimresponse')]: profile(pas('claimresponse-base'), {
    ...under('item', extensions({ communicatedDiagnosis: '0..*' })),
    communicationRequest: to(pas('communicationrequest')),
  }),
  [pas('claiminquiryresponse')]: profile(
    pas('claimresponse-base'),
    under('item', extensions({ communicatedDiagnosis: '0..1' })),
  ),
};
