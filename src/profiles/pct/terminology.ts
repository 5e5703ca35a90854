import { hl7, SYSTEM } from '../../fhir/systems.js';
import type { CodeSet } from '../../validation/terminology/codes.js';
import { codes, valueSet } from '../notation.js';
import { usCoreSet } from '../us-core/urls.js';
import { pctCodes, pctSet, REQUEST_TYPES, SERVICE_TYPES } from './urls.js';

const hl7Set = (name: string): string => `http://terminology.hl7.org/ValueSet/${name}`;
const nubc = (list: string): string => `https://www.nubc.org/CodeSystem/${list}`;

export const COPAY_TYPES = hl7Set('coverage-copay-type');
export const DIAGNOSIS_TYPES = hl7Set('diagnosistype');
export const QUALIFICATIONS = hl7Set('v3-NUCCProviderCodes');
export const PROVIDER_ROLES = usCoreSet('us-core-provider-role');

const NUCC = 'http://nucc.org/provider-taxonomy';
const MEDICARE = 'https://www.cms.gov/Medicare/Medicare-Fee-for-Service-Payment';
const BILLABLE = [
  SYSTEM.cpt,
  SYSTEM.hcpcs,
  `${MEDICARE}/ProspMedicareFeeSvcPmtGen/HIPPSCodes`,
  codes(hl7('data-absent-reason'), 'not-applicable'),
];

/** A value set of codes from one of PCT's own systems. */
const own = (name: string, system: string, list: string): CodeSet =>
  valueSet(pctSet(name), codes(pctCodes(system), list));

/** NUBC's lists for an admission, under the URLs that they have up to PCT 2.0.0. */
export const EARLIER_NUBC_SETS: readonly CodeSet[] = [
  valueSet(
    pctSet('AHANUBCPointOfOriginVS'),
    hl7('AHANUBCPointOfOriginNonnewborn'),
    hl7('AHANUBCPointOfOriginNewborn'),
  ),
  valueSet(pctSet('AHANUBCPriorityTypeOfAdmissionOrVisitVS'), hl7('AHANUBCPriorityTypeOfAdmitOrVisit')),
];

/** What only PCT 1.1.0 binds. */
export const SETS_ONLY_1_1: readonly CodeSet[] = [
  valueSet(pctSet('PCTAEOBTypeVS'), hl7('claim-type')),
  valueSet(
    pctSet('PCTAdjudication'),
    codes(hl7('adjudication'), 'submitted eligible deductible copay benefit'),
    codes(pctCodes('PCTAdjudication'), 'coinsurance discount memberliability noncovered'),
  ),
  valueSet(
    pctSet('PCTDiagnosisTypeVS'),
    codes(hl7('ex-diagnosistype'), 'admitting principal'),
    codes(pctCodes('PCTDiagnosisType'), 'externalCauseOfInjury patientReasonForVisit other'),
  ),
  own('PCTGFEFrequencyVS', 'PCTGFEFrequency', '1 7 8'),
];

export const SETS_1_1: readonly CodeSet[] = [
  ...EARLIER_NUBC_SETS,
  valueSet(COPAY_TYPES, hl7('coverage-copay-type')),
  valueSet(QUALIFICATIONS, NUCC),
  valueSet(PROVIDER_ROLES, NUCC),
  valueSet(pctSet('ICD10ProcedureCodes'), SYSTEM.icd10pcs),
  own('PCTAEOBProcessNoteVS', 'PCTAEOBProcessNoteCS', 'adjudication-note disclaimer other'),
  valueSet(
    pctSet('PCTAdjustmentReasonVS'),
    'https://x12.org/codes/claim-adjustment-reason-codes',
    'https://x12.org/codes/remittance-advice-remark-codes',
  ),
  valueSet(pctSet('PCTBenefitBalanceCategoryVS'), SERVICE_TYPES),
  valueSet(
    pctSet('PCTCareTeamRoleVS'),
    codes(hl7('claimcareteamrole'), 'primary supervisor'),
    codes(
      pctCodes('PCTCareTeamRole'),
      'attending operating otheroperating purchasedservice referring rendering',
    ),
  ),
  valueSet(pctSet('PCTDiagnosticCodes'), SYSTEM.icd10cm),
  own(
    'PCTFinancialTypeVS',
    'PCTFinancialType',
    'allowed coinsurance copay deductible eligible memberliability noncovered out-of-pocket-maximum penalty visit',
  ),
  valueSet(pctSet('PCTGFECMSPOS'), SYSTEM.placeOfService),
  valueSet(pctSet('PCTGFEItemCptHcpcsVS'), SYSTEM.cpt, SYSTEM.hcpcs),
  valueSet(pctSet('PCTGFEItemNDCVS'), SYSTEM.ndc),
  valueSet(pctSet('PCTGFEItemRevenueVS'), SYSTEM.revenue),
  valueSet(pctSet('PCTGFETypeOfBillVS'), nubc('TypeOfBill')),
  own('PCTPayerBenefitPaymentStatusVS', 'PCTNetworkStatusCS', 'innetwork outofnetwork other'),
  valueSet(pctSet('PCTProcedureSurgicalCodes'), SYSTEM.cpt, SYSTEM.hcpcs),
  valueSet(
    pctSet('PCTProcedureTypeVS'),
    codes(hl7('ex-procedure-type'), 'primary'),
    codes(pctCodes('PCTProcedureType'), 'principal procedureRequiringAnesthesia other'),
  ),
  valueSet(
    pctSet('USClaimDRGCodes'),
    `${MEDICARE}/AcuteInpatientPPS/MS-DRG-Classifications-and-Software`,
    'http://uri.hddaccess.com/cs/apdrg',
    'http://uri.hddaccess.com/cs/aprdrg',
  ),
  valueSet(pctSet('USClaimMedicalProductOrServiceCodes'), ...BILLABLE),
];

export const SETS_2_0: readonly CodeSet[] = [
  valueSet(DIAGNOSIS_TYPES, hl7('diagnosistype')),
  valueSet(pctSet('AHANUBCPointOfOriginVS'), nubc('PointOfOrigin'), nubc('PointOfOriginNewborn')),
  valueSet(pctSet('AHANUBCPriorityTypeOfAdmissionOrVisitVS'), nubc('PriorityTypeOfAdmitOrVisit')),
  own('PCTAEOBProcessNoteVS', 'PCTAEOBProcessNoteCS', 'adjudication-note conditional disclaimer other'),
  valueSet(pctSet('PCTCareTeamRoleVS'), hl7('claimcareteamrole')),
  valueSet(pctSet('PCTGFERequestTypeVS'), codes(REQUEST_TYPES, 'scheduled-request nonscheduled-request')),
  own('PCTPayerBenefitPaymentStatusVS', 'PCTNetworkStatusCS', 'innetwork outofnetwork negotiated other'),
  valueSet(pctSet('USClaimMedicalProductOrServiceCodes'), ...BILLABLE, SYSTEM.cdt),
];
