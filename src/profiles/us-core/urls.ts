const US_CORE = 'http://hl7.org/fhir/us/core';

export const usCore = (name: string): string => `${US_CORE}/StructureDefinition/us-core-${name}`;
export const usCoreSet = (name: string): string => `${US_CORE}/ValueSet/${name}`;
export const usCoreSystem = (name: string): string => `${US_CORE}/CodeSystem/${name}`;
export const r4Set = (name: string): string => `http://hl7.org/fhir/ValueSet/${name}`;

export const RACE_AND_ETHNICITY = 'urn:oid:2.16.840.1.113883.6.238';
export const CLIA = 'urn:oid:2.16.840.1.113883.4.7';
export const USPS = 'https://www.usps.com/';

/** Several US Core profiles at once, from their names separated by spaces. */
export const usCores = (names: string): string[] => names.split(' ').map(usCore);
