// Small parts of FHIR that the bodies are written with.

export const PAS = 'http://hl7.org/fhir/us/davinci-pas';
export const US_CORE = 'http://hl7.org/fhir/us/core';

/** The requesting clinic's own server. HL7's validator can refuse URLs on example.org, and nothing is fetched from here. */
export const CLINIC = 'http://clinic.test/fhir';
export const PLAN = 'http://testplan.test/fhir';

export const concept = (system, code) => ({ coding: [{ system, code }] });
export const hl7 = (name, code) => concept(`http://terminology.hl7.org/CodeSystem/${name}`, code);
export const x12 = (element, code) => concept(`https://codesystem.x12.org/005010/${element}`, code);
export const nubc = (list, code) => concept(`https://www.nubc.org/CodeSystem/${list}`, code);
export const cpt = (code) => concept('http://www.ama-assn.org/go/cpt', code);
export const hcpcs = (code) => concept('http://www.cms.gov/Medicare/Coding/HCPCSReleaseCodeSets', code);
export const pasCode = (code) => concept(`${PAS}/CodeSystem/PASTempCodes`, code);
export const LOW_BACK_PAIN = concept('http://hl7.org/fhir/sid/icd-10-cm', 'M54.50');

export const pasExtension = (name, value) => ({
  url: `${PAS}/StructureDefinition/extension-${name}`,
  ...value,
});
export const codedExtension = (name, valueCodeableConcept) => pasExtension(name, { valueCodeableConcept });

/** The parts of a complex extension, from their names and values. */
export const parts = (values) => ({
  extension: Object.entries(values).map(([url, value]) => ({ url, ...value })),
});

export const to = (path) => ({ reference: `${CLINIC}/${path}` });
export const entryOf = (resource) => ({
  fullUrl: `${CLINIC}/${resource.resourceType}/${resource.id}`,
  resource,
});

/** The date so many days from today. */
export const day = (days) => new Date(Date.now() + days * 86_400_000).toISOString().slice(0, 10);
