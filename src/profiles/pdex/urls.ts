export const PDEX = 'http://hl7.org/fhir/us/davinci-pdex';

/** A profile or an extension, by its whole id: PDex's ids share no prefix. */
export const pdex = (id: string): string => `${PDEX}/StructureDefinition/${id}`;
export const pdexSet = (id: string): string => `${PDEX}/ValueSet/${id}`;
export const pdexSystem = (id: string): string => `${PDEX}/CodeSystem/${id}`;

export const MATCH_RESULTS = pdexSystem('PdexMultiMemberMatchResultCS');
export const ADJUDICATION_KINDS = pdexSystem('PDexAdjudicationDiscriminator');
