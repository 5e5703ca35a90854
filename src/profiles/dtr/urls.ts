export const DTR = 'http://hl7.org/fhir/us/davinci-dtr';

/** A profile or an extension, by its whole id. */
export const dtr = (id: string): string => `${DTR}/StructureDefinition/${id}`;
