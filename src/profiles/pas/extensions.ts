import { complex, concept, from, meets, only, type ProfileSet, part, simple, to } from '../notation.js';
import { usCoreSet } from '../us-core/urls.js';
import { DATE_OR_PERIOD, extensions, fullDate, wholeDays } from './shared.js';
import { X12_SET } from './terminology.js';
import { CLAIM_ENCOUNTER, INFO_CANCELLED, pas, pasExtension, pasSet } from './urls.js';

export const SERVICE = concept(pasSet('X12278RequestedServiceType'));

export function byName<T>(sheets: Readonly<Record<string, T>>): Record<string, T> {
  return Object.fromEntries(Object.entries(sheets).map(([name, sheet]) => [pasExtension(name), sheet]));
}

const certificationDate = simple('Claim Claim.item', DATE_OR_PERIOD, wholeDays('value'));

/** The extensions of PAS 2.0.1. Contexts that name no R4 element, such as `Examples`, are left out. */
export const EXTENSIONS_2_0: ProfileSet = {
  [INFO_CANCELLED]: { ...simple('Claim.item', only('boolean')), modifier: true },
  // R5's Claim.encounter, by the rules for using an element across versions.
  [CLAIM_ENCOUNTER]: simple('Claim', ['1..', to('Encounter')]),
  ...byName({
    administrationReferenceNumber: simple('Claim.item ClaimResponse', only('string')),
    authorizationNumber: simple('Claim.item ClaimResponse.item', only('string')),
    careTeamClaimScope: simple('Claim.careTeam', only('boolean')),
    certificationType: simple('Claim Claim.item', concept(X12_SET.certificationType)),
    communicatedDiagnosis: simple('CommunicationRequest.payload', concept(pasSet('X12278DiagnosisCodes'))),
    conditionCode: complex(
      'Claim',
      part('category', '1..1', concept(pasSet('X12278ConditionCategory'))),
      part('indicator', '1..1', only('boolean')),
      part('code', '1..*', concept(pasSet('X12278ConditionCode'))),
    ),
    contentModifier: simple(
      'CommunicationRequest.payload',
      concept(pasSet('X12278DiagnosisInformationType')),
    ),
    diagnosisRecordedDate: simple('Claim.diagnosis', [only('date'), fullDate]),
    epsdtIndicator: simple('Claim.item ClaimResponse', only('boolean')),
    errorElement: simple('ClaimResponse.error', only('string')),
    errorFollowupAction: simple('ClaimResponse.error', concept(pasSet('X12278FollowUpActionCodes'))),
    errorPath: simple('ClaimResponse.error', only('string')),
    homeHealthCareInformation: complex(
      'Claim',
      part('prognosis', '1..1', concept(X12_SET.prognosis)),
      part('date', '1..1', [only('date'), fullDate]),
    ),
    identifierJurisdiction: simple('Identifier', concept(usCoreSet('us-core-usps-state'))),
    identifierSubDepartment: simple('Identifier', only('string')),
    infoChanged: simple('Claim.item', [only('code'), from(pasSet('PASInformationChangeMode'))]),
    itemAuthorizedDetail: complex(
      'ClaimResponse.item',
      part('productOrServiceCode', '0..1', SERVICE),
      part('modifier', '0..*', concept(pasSet('X12278RequestedServiceModifierType'))),
      part('unitPrice', '0..1', only('Money')),
      part('quantity', '0..1', meets('Quantity', 'SimpleQuantity')),
      part('revenue', '0..1', concept(pasSet('AHANUBCRevenueCodes'))),
      extensions({
        productOrServiceCodeEnd: '0..1',
        epsdtIndicator: '0..1',
        nursingHomeLevelOfCare: '0..1',
        revenueUnitRateLimit: '0..1',
        authorizedService: ['0..1', 'requestedService'],
      }),
    ),
    itemAuthorizedProvider: complex(
      'ClaimResponse.item',
      part('provider', '0..1', to(pas('practitioner'), pas('organization'))),
      part('providerType', '0..1', concept(X12_SET.authorizedProviderType)),
    ),
    itemCertificationEffectiveDate: certificationDate,
    itemCertificationExpirationDate: certificationDate,
    itemCertificationIssueDate: certificationDate,
    itemPreAuthIssueDate: simple('ClaimResponse.item', only('date')),
    itemPreAuthPeriod: simple('ClaimResponse.item', only('Period')),
    itemRequestedServiceDate: simple('ClaimResponse.item', only('dateTime', 'Period')),
    itemTraceNumber: simple('Claim.item ClaimResponse.item', meets('Identifier', pas('identifier'))),
    levelOfServiceCode: simple('Claim', concept(X12_SET.levelOfService)),
    militaryStatus: simple('Patient', concept(X12_SET.militaryStatus)),
    nursingHomeLevelOfCare: simple('Claim.item ClaimResponse', concept(X12_SET.levelOfCare)),
    nursingHomeResidentialStatus: simple('Claim.item Encounter', only('CodeableConcept')),
    paLineNumber: simple('Task.input', only('integer')),
    patientStatus: simple('Encounter', concept(X12_SET.patientStatus)),
    productOrServiceCodeEnd: simple('Claim.item ClaimResponse', SERVICE),
    requestedService: simple(
      'Claim.item ClaimResponse.item',
      to(...['medicationrequest', 'servicerequest', 'devicerequest', 'nutritionorder'].map(pas)),
    ),
    revenueUnitRateLimit: simple('Claim.item ClaimResponse', only('decimal')),
    reviewAction: complex(
      'Claim.item ClaimResponse.item.adjudication',
      extensions({ code: ['0..1', 'reviewActionCode'] }),
      part('number', '0..1', only('string')),
      part('reasonCode', '0..*', concept(pasSet('X12278ReviewDecisionReasonCode'))),
      part('secondSurgicalOpinionFlag', '0..1', only('boolean')),
    ),
    reviewActionCode: simple(
      'Claim.item ClaimResponse.item.adjudication ClaimResponse.item.adjudication.extension',
      concept(X12_SET.reviewAction),
    ),
    serviceItemRequestType: simple('Claim.item', concept(X12_SET.requestType)),
    serviceLineNumber: simple('CommunicationRequest.payload', only('positiveInt')),
    timingcalendarpattern: simple('Dosage.timing', concept(X12_SET.calendarPattern)),
    timingdeliverypattern: simple('Dosage.timing', concept(X12_SET.deliveryPattern)),
  }),
};
