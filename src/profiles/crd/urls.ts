export const CRD = 'http://hl7.org/fhir/us/davinci-crd';

export const crd = (name: string): string => `${CRD}/StructureDefinition/profile-${name}`;
export const crdSet = (name: string): string => `${CRD}/ValueSet/${name}`;

/** Several CRD profiles at once, from their names separated by spaces. */
export const crds = (names: string): string[] => names.split(' ').map(crd);

export const COVERAGE_INFORMATION = `${CRD}/StructureDefinition/ext-coverage-information`;
export const BILLING_OPTIONS = `${CRD}/StructureDefinition/ext-billing-options`;
export const REQUEST_CATEGORY = `${CRD}/StructureDefinition/ext-request-category`;
