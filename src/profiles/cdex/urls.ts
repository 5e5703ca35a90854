export const CDEX = 'http://hl7.org/fhir/us/davinci-cdex';

/** A profile, by its whole id, such as `cdex-task-data-request`. */
export const cdex = (name: string): string => `${CDEX}/StructureDefinition/${name}`;
export const cdexSet = (name: string): string => `${CDEX}/ValueSet/${name}`;

export const CDEX_TEMP = `${CDEX}/CodeSystem/cdex-temp`;
