import { CORE } from '../../src/fhir/systems.js';

/** A StructureDefinition with a differential only. Elements are keyed by id, without the type. */
export function structure(name, type, elements, more = {}) {
  const element = Object.entries(elements).map(([key, rules]) => {
    const id = key ? `${type}.${key}` : type;
    return { id, path: id.replace(/:[^.]+/g, ''), sliceName: /:([^.:]+)$/.exec(id)?.[1], ...rules };
  });
  const kind = type === 'Extension' ? 'complex-type' : 'resource';
  return {
    resourceType: 'StructureDefinition',
    url: url(name),
    name,
    status: 'active',
    kind,
    abstract: false,
    type,
    baseDefinition: CORE + type,
    derivation: 'constraint',
    differential: { element },
    ...more,
  };
}

export const url = (name) => `http://plan.test/fhir/${name}`;
export const slicing = (type, path, more) => ({
  slicing: { discriminator: [{ type, path }], rules: 'open', ...more },
});
export const invariant = (key, expression) => ({
  constraint: [{ key, severity: 'error', human: `Rule ${key}`, expression }],
});
export const requiredFrom = (valueSet) => ({ binding: { strength: 'required', valueSet } });
