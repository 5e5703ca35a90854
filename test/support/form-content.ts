import { form } from './dtr.js';

export const questionnaire = (name, item, libraries = []) => ({
  resourceType: 'Questionnaire',
  extension: libraries.length
    ? libraries.map((library) => ({
        url: 'http://hl7.org/fhir/StructureDefinition/cqf-library',
        valueCanonical: `http://example.org/Library/${library}`,
      }))
    : undefined,
  url: form(name),
  version: '1',
  status: 'active',
  item,
});

export const choice = (name) => ({
  linkId: name,
  text: name,
  type: 'choice',
  answerValueSet: `http://example.org/ValueSet/${name}`,
});

export const valueSet = (name, include) => ({
  resourceType: 'ValueSet',
  url: `http://example.org/ValueSet/${name}`,
  status: 'active',
  compose: { include: [include] },
});
