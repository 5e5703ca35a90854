export const HREX = 'http://hl7.org/fhir/us/davinci-hrex';

/** A profile, by its id without the leading `hrex-`. */
export const hrex = (name: string): string => `${HREX}/StructureDefinition/hrex-${name}`;
export const hrexSet = (name: string): string => `${HREX}/ValueSet/hrex-${name}`;

export const HREX_CODES = `${HREX}/CodeSystem/hrex-temp`;
export const WELL_KNOWN_LOCATION = `${HREX}/StructureDefinition/extension-CoverageDavinciWellknownLocation`;

/** `regular` holds back what the law treats as sensitive, and `sensitive` holds back nothing. */
export const CONSENT_POLICY = {
  regular: `${HREX}/StructureDefinition-hrex-consent.html#regular`,
  sensitive: `${HREX}/StructureDefinition-hrex-consent.html#sensitive`,
} as const;
