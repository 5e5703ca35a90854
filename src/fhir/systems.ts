import { CPT, LOINC, NDC, RXNORM, SNOMED, UCUM } from '@medplum/core';

export const CORE = 'http://hl7.org/fhir/StructureDefinition/';
/** What the URLs of SDC's extensions on a Questionnaire begin with. */
export const SDC = 'http://hl7.org/fhir/uv/sdc/StructureDefinition/sdc-questionnaire-';

export const SYSTEM = {
  cpt: CPT,
  loinc: LOINC,
  ndc: NDC,
  rxnorm: RXNORM,
  snomed: SNOMED,
  ucum: UCUM,
  hcpcs: 'http://www.cms.gov/Medicare/Coding/HCPCSReleaseCodeSets',
  cdt: 'http://www.ada.org/cdt',
  icd10cm: 'http://hl7.org/fhir/sid/icd-10-cm',
  icd10pcs: 'http://www.cms.gov/Medicare/Coding/ICD10',
  placeOfService: 'https://www.cms.gov/Medicare/Coding/place-of-service-codes/Place_of_Service_Code_Set',
  revenue: 'https://www.nubc.org/CodeSystem/RevenueCodes',
  ssn: 'http://hl7.org/fhir/sid/us-ssn',
  npi: 'http://hl7.org/fhir/sid/us-npi',
  ein: 'http://terminology.hl7.org/NamingSystem/USEIN',
  einOid: 'urn:oid:2.16.840.1.113883.4.4',
  naic: 'urn:oid:2.16.840.1.113883.6.300',
  carinIdentifierType: 'http://hl7.org/fhir/us/carin-bb/CodeSystem/C4BBIdentifierType',
  reviewReason: 'https://codesystem.x12.org/external/886',
} as const;

/** An X12 code list, by its data element number. */
export function x12(element: number): string {
  return `https://codesystem.x12.org/005010/${element}`;
}

/** A code system of HL7 Terminology. */
export function hl7(name: string): string {
  return `http://terminology.hl7.org/CodeSystem/${name}`;
}
