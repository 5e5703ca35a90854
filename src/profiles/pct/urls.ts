export const PCT = 'http://hl7.org/fhir/us/davinci-pct';

/** A profile, by its id without the leading `davinci-pct-`. */
export const pct = (name: string): string => `${PCT}/StructureDefinition/davinci-pct-${name}`;
export const pctExtension = (name: string): string => `${PCT}/StructureDefinition/${name}`;
export const pctCodes = (name: string): string => `${PCT}/CodeSystem/${name}`;
export const pctSet = (name: string): string => `${PCT}/ValueSet/${name}`;

export const COVERAGE_KIND = 'http://hl7.org/fhir/5.0/StructureDefinition/extension-Coverage.kind';
export const ESTIMATE_TYPES = pctCodes('PCTEstimateTypeSummaryCSTemporaryTrialUse');
export const DOCUMENT_TYPES = pctCodes('PCTDocumentTypeTemporaryTrialUse');
export const REQUEST_TYPES = pctCodes('PCTGFERequestTypeCSTemporaryTrialUse');
export const SERVICE_TYPES = 'https://x12.org/codes/service-type-codes';
