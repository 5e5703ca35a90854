/** A profile or an extension, by its id without the leading `sdc-`. */
export const sdc = (name: string): string => `http://hl7.org/fhir/uv/sdc/StructureDefinition/sdc-${name}`;

export const SDC_TEMP = 'http://hl7.org/fhir/uv/sdc/CodeSystem/temp';
