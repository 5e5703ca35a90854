import { type Element, findShape, type Shape } from '../base/shapes.js';
import type { Rule } from './definition.js';
import { defined, layer } from './layer.js';
import type { Unsupported } from './read-structure.js';

/**
 * Checks a differential's paths against base R4, and gives choice elements one spelling: `valueQuantity`
 * becomes the slice `value[x]:valueQuantity`.
 *
 * @param under what the profile's ancestors say of the same element
 * @param shapes the types that the element can have
 */
export function normalize(
  rule: Rule,
  under: Rule | undefined,
  shapes: readonly Shape[],
  id: string,
  unsupported: Unsupported,
): Rule {
  let children: Rule = {};
  const add = (key: string, child: Rule): void => {
    children = layer(children, { children: { [key]: child } });
  };
  for (const [name, child] of Object.entries(rule.children ?? {})) {
    const path = `${id}.${name}`;
    const element = shapes
      .map(({ elements }) => elements.get(name) ?? elements.get(`${name}[x]`))
      .find(Boolean);
    const field = shapes.map(({ fields }) => fields.get(name)).find(Boolean);
    if (element) {
      const key = element.choice ? `${element.name}[x]` : name;
      add(key, normalizeElement(child, under?.children?.[key], element, path, unsupported));
    } else if (field) {
      const key = `${field.element.name}[x]`;
      const { slices, slicing, ...own } = child;
      // In an extension, naming one type rules out the others.
      const only =
        field.element.path === 'Extension.value[x]' && !rule.children?.[key]?.types
          ? [field.type]
          : undefined;
      const choice = defined({ types: only, slices: { [name]: layer(own, slices?.[name] ?? {}) } });
      add(key, normalizeElement(choice, under?.children?.[key], field.element, path, unsupported));
    } else if (name === 'value' && shapes.some(({ kind }) => kind === 'primitive-type')) {
      add('value', child);
    } else unsupported(`${path} is not an element of FHIR R4, so its rules are not applied`);
  }
  return defined({ ...rule, children: children.children });
}

function normalizeElement(
  rule: Rule,
  under: Rule | undefined,
  element: Element,
  id: string,
  unsupported: Unsupported,
): Rule {
  const types = rule.types ?? under?.types;
  const shapes = element.fields.flatMap((field) => {
    if (!types || (!element.choice && field.shape.kind !== 'resource')) return [field.shape];
    if (element.choice) return types.some(({ code }) => code === field.type.code) ? [field.shape] : [];
    return types.flatMap(({ code }) => findShape(code) ?? []);
  });
  const slices = Object.entries(rule.slices ?? {}).map(([name, slice]): [string, Rule] => {
    const named = element.choice ? element.fields.find(({ key }) => key === name) : undefined;
    const typed = named && !slice.types ? { ...slice, types: [{ code: named.type.code }] } : slice;
    const inherited = defined({ types, ...under?.slices?.[name] });
    return [name, normalizeElement(typed, inherited, element, `${id}:${name}`, unsupported)];
  });
  // Only a choice or a resource can change its type; for the rest a type matters for its profiles alone.
  const [only] = element.fields;
  const restated = !element.choice && only && only.shape.kind !== 'resource';
  return defined({
    ...normalize(rule, under, shapes, id, unsupported),
    types: restated ? rule.types?.map((type) => ({ ...type, code: only.type.code })) : rule.types,
    slices: slices.length ? Object.fromEntries(slices) : undefined,
  });
}
