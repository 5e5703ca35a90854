export const PAS = 'http://hl7.org/fhir/us/davinci-pas';

export const pas = (name: string): string => `${PAS}/StructureDefinition/profile-${name}`;
export const pasExtension = (name: string): string => `${PAS}/StructureDefinition/extension-${name}`;
export const pasSet = (name: string): string => `${PAS}/ValueSet/${name}`;

export const PAS_CODES = `${PAS}/CodeSystem/PASTempCodes`;
export const PAS_TOPIC = `${PAS}/SubscriptionTopic/PASSubscriptionTopic`;
export const INFO_CANCELLED = `${PAS}/StructureDefinition/modifierextension-infoCancelled`;
export const CLAIM_ENCOUNTER = 'http://hl7.org/fhir/5.0/StructureDefinition/extension-Claim.encounter';
