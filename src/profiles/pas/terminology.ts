import { hl7, SYSTEM, x12 } from '../../fhir/systems.js';
import type { CodeSet } from '../../validation/terminology/codes.js';
import { codes, valueSet } from '../notation.js';
import { PAS_CODES, pasSet } from './urls.js';

const at = (place: string): string => `https://valueset.x12.org/x217/005010/${place}`;

/** X12's value sets. Each URL gives a place in the 278 transaction, and ends in its data element number. */
export const X12_SET = {
  accidentCause: at('request/2000E/UM/1/05/01/1362'),
  admissionSource: at('request/2000E/CL1/1/02/00/1314'),
  admissionType: at('request/2000E/CL1/1/01/00/1315'),
  authorizedProviderType: at('response/2010EA/NM1/1/01/00/98'),
  calendarPattern: at('request/2000F/HSD/1/07/00/678'),
  certificationType: at('request/2000F/UM/1/02/00/1322'),
  claimProviderRole: at('request/2010EA/NM1/1/01/00/98'),
  claimProviderSpecialty: at('request/2010EA/PRV/1/03/00/127'),
  deliveryPattern: at('request/2000F/HSD/1/08/00/679'),
  encounterResidence: at('request/2000E/CL1/1/04/00/1345'),
  insurerType: at('request/2010A/NM1/1/01/00/98'),
  itemProviderRole: at('request/2010F/NM1/1/01/00/98'),
  itemProviderSpecialty: at('request/2010F/PRV/1/03/00/127'),
  itemResidence: at('request/2000F/SV2/1/09/00/1345'),
  levelOfCare: at('request/2000F/SV1/1/20/00/1337'),
  levelOfService: at('request/2000E/UM/1/06/00/1338'),
  militaryStatus: at('request/2010C/INS/1/08/00/584'),
  patientStatus: at('request/2000E/CL1/1/03/00/1352'),
  prognosis: at('request/2000E/CR6/1/01/00/923'),
  quantityUnit: at('request/2000F/HSD/1/01/00/673'),
  relationship: at('request/2000D/INS/1/02/00/1069'),
  reportType: at('response/2000D/PWK/1/01/00/755'),
  requestorType: at('response/2010B/NM1/1/01/00/98'),
  requestType: at('request/2000E/UM/1/01/00/1525'),
  reviewAction: at('response/2000F/HCR/1/01/00/306'),
  serviceType: at('request/2000F/UM/1/03/00/1365'),
  transmissionMethod: at('request/2000E/PWK/1/02/00/756'),
} as const;

const nubc = (list: string): string => `https://www.nubc.org/CodeSystem/${list}`;

/** Data elements that X12 fills from another body's list. */
const OUTSIDE_LISTS: Readonly<Record<number, string>> = {
  127: 'http://nucc.org/provider-taxonomy',
  1314: nubc('PointOfOrigin'),
  1315: nubc('PriorityTypeOfAdmitOrVisit'),
  1352: nubc('PatDischargeStatus'),
};

function x12Set(url: string): CodeSet {
  const element = Number(url.slice(url.lastIndexOf('/') + 1));
  const outside = OUTSIDE_LISTS[element];
  return valueSet(url, x12(element), ...(outside ? [outside] : []));
}

export const LOINC_ATTACHMENT_REQUESTS = 'http://loinc.org/vs/valid-hl7-attachment-requests';

const ICD9 = hl7('icd9cm');

export const PAS_SETS_2_0: readonly CodeSet[] = [
  ...Object.values(X12_SET).map(x12Set),
  valueSet(pasSet('AHANUBCRevenueCodes'), 'https://www.nubc.org/revenue-code'),
  valueSet(pasSet('AttachmentRequestCodes'), SYSTEM.loinc, x12(755)),
  valueSet(pasSet('PASInformationChangeMode'), codes(PAS_CODES, 'changed added')),
  valueSet(
    pasSet('PASTaskCodes'),
    codes(PAS_CODES, 'attachment-request-code attachment-request-questionnaire'),
  ),
  valueSet(pasSet('X12278ConditionCategory'), x12(1136)),
  valueSet(pasSet('X12278ConditionCode'), x12(1321)),
  valueSet(
    pasSet('X12278DiagnosisCodes'),
    SYSTEM.icd10cm,
    ICD9,
    'https://www.cms.gov/Medicare/Medicare-Fee-for-Service-Payment/AcuteInpatientPPS/MS-DRG-Classifications-and-Software',
    'http://uri.hddaccess.com/cs/apdrg',
    'http://uri.hddaccess.com/cs/aprdrg',
  ),
  valueSet(pasSet('X12278DiagnosisInformationType'), SYSTEM.loinc),
  valueSet(pasSet('X12278DiagnosisType'), codes(PAS_CODES, 'admitting principal patientreasonforvisit')),
  valueSet(pasSet('X12278FollowUpActionCodes'), x12(889)),
  valueSet(pasSet('X12278LocationType'), SYSTEM.placeOfService, nubc('TypeOfBill')),
  valueSet(pasSet('X12278NutritionEnteralFormulaType'), SYSTEM.hcpcs),
  valueSet(pasSet('X12278NutritionOralDietType'), SYSTEM.hcpcs),
  valueSet(pasSet('X12278RejectReasonCodes'), x12(901)),
  valueSet(pasSet('X12278RequestedServiceModifierType'), SYSTEM.cpt, SYSTEM.hcpcs),
  valueSet(
    pasSet('X12278RequestedServiceType'),
    SYSTEM.cpt,
    SYSTEM.hcpcs,
    x12(1365),
    SYSTEM.icd10pcs,
    ICD9,
    SYSTEM.ndc,
    codes(hl7('data-absent-reason'), 'not-applicable'),
  ),
  valueSet(pasSet('X12278ReviewDecisionReasonCode'), SYSTEM.reviewReason),
];

export const PAS_SETS_2_1: readonly CodeSet[] = [
  valueSet(pasSet('AHANUBCRevenueCodes'), SYSTEM.revenue),
  valueSet(
    pasSet('pas-loinc-attachment-codes'),
    codes(
      SYSTEM.loinc,
      `11485-0 11488-4 11502-2 11503-0 11504-8 11506-3 11514-7 11515-4 11516-2 11517-0 11518-8 11519-6 11520-4
       11521-2 11526-1 15508-5 18594-2 18682-5 18748-4 18761-7 18776-5 18823-5 18824-3 18825-0 18826-8 18842-5
       19002-5 19003-3 28011-5 28570-0 28629-4 28633-6 29206-0 34117-2 34133-9 46212-7 47420-5 52027-0 52028-8
       52029-6 52030-4 52031-2 52032-0 52033-8 52034-6 52035-3 52036-1 52037-9 52038-7 52039-5 52040-3 52041-1
       52042-9 52043-7 52044-5 52045-2 52046-0 52047-8 52048-6 52049-4 52050-2 52051-0 52052-8 52053-6 52054-4
       52055-1 52056-9 52057-7 52058-5 52059-3 52060-1 52061-9 52062-7 52063-5 52064-3 52065-0 52066-8 52067-6
       52068-4 52069-2 52070-0 52071-8 52072-6 52073-4 52075-9 52184-9 52459-5 53242-4 53243-2 53244-0 53245-7
       53246-5 53247-3 57073-9 57133-1 57828-6 67796-3 74030-8 74156-1 76641-0 77600-5 77601-3 80405-4 80565-5
       80785-9 80792-5 94093-2 94118-7 101657-5 103567-4 103595-5 103596-3 103597-1`,
    ),
  ),
];

export const PAS_SETS_2_2: readonly CodeSet[] = [
  valueSet(LOINC_ATTACHMENT_REQUESTS, SYSTEM.loinc),
  valueSet(pasSet('pas-pwk01-attachment-report-type-code'), x12(755)),
  valueSet(
    pasSet('ClaimResponseOutcome'),
    codes('http://hl7.org/fhir/remittance-outcome', 'complete error partial'),
  ),
  valueSet(pasSet('ClaimTypes'), codes(hl7('claim-type'), 'institutional professional oral')),
];
