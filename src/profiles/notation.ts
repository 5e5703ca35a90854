import { CORE } from '../fhir/systems.js';
import type { InvariantTest, Rule, Slicing, TypeRule } from '../validation/definitions/definition.js';
import type { CodeGroup, CodeSet } from '../validation/terminology/codes.js';

/** The notation of the built-in rule sets. An element has a cardinality, a constraint, or a list of both. */
export type Cardinality = `${number | ''}..${number | '*' | ''}`;
export type Spec = Cardinality | Rule | readonly (Cardinality | Rule)[];

/** By element id without the type, such as `item.extension:trace.value[x]`. The root is `''`. */
export type Elements = Readonly<Record<string, Spec>>;

export type ProfileRules = Readonly<{
  base: string;
  elements: Elements;
  contexts?: readonly string[];
  modifier?: boolean;
}>;

/** Profiles by canonical URL. */
export type ProfileSet = Readonly<Record<string, ProfileRules>>;

export type RuleSet = Readonly<{ version: string; sheets: ProfileSet; valueSets: readonly CodeSet[] }>;

/** A bare type name stands for R4's own definition of it. */
export const canonical = (name: string): string => (name.includes('/') ? name : CORE + name);

export const profile = (base: string, elements: Elements): ProfileRules => ({
  base: canonical(base),
  elements,
});

/** The value must hold at least this. */
export const is = (pattern: unknown): Rule => ({ pattern });
export const exactly = (fixed: unknown): Rule => ({ fixed });
export const isCoded = (system: string, code: string): Rule => is({ coding: [{ system, code }] });
/** An Identifier whose type has this code. */
export const isTyped = (system: string, code: string): Rule => is({ type: { coding: [{ system, code }] } });
export const from = (valueSet: string): Rule => ({ bindings: [valueSet] });

export const only = (...types: (string | TypeRule)[]): Rule => ({
  types: types.map((type) => (typeof type === 'string' ? { code: type } : type)),
});
export const reference = (...targets: string[]): TypeRule => ({
  code: 'Reference',
  targets: targets.map(canonical),
});
export const profiled = (code: string, ...profiles: string[]): TypeRule => ({
  code,
  profiles: profiles.map(canonical),
});
export const to = (...targets: string[]): Rule => only(reference(...targets));
export const meets = (code: string, ...profiles: string[]): Rule => only(profiled(code, ...profiles));
export const concept = (valueSet: string): Rule => ({ ...only('CodeableConcept'), ...from(valueSet) });

export const slicedBy = (type: string, ...paths: string[]): Rule => ({
  slicing: { discriminators: paths.map((path) => ({ type, path })), rules: 'open' } satisfies Slicing,
});

/** As `slicedBy`, but an occurrence that is in no slice is refused. */
export const closedBy = (type: string, path: string): Rule => ({
  slicing: { discriminators: [{ type, path }], rules: 'closed' },
});

/** Slicing by discriminators of different types, given as each path's type. */
export const slicedByEach = (types: Readonly<Record<string, string>>): Rule => ({
  slicing: { discriminators: Object.entries(types).map(([path, type]) => ({ type, path })), rules: 'open' },
});

export const must = (key: string, message: string, test: InvariantTest): Rule => ({
  invariants: [{ key, message, test }],
});

/** A slice of `extension` that holds the extension with this URL. */
export const holds = (cardinality: Cardinality, url: string): Spec => [cardinality, meets('Extension', url)];

/** The same elements, moved under a parent. */
export function under(parent: string, elements: Elements): Elements {
  return Object.fromEntries(
    Object.entries(elements).map(([id, spec]) => [id ? `${parent}.${id}` : parent, spec]),
  );
}

/** A slice of a Parameters resource, such as `parameter:Consent`. Its `name` is the slice's, unless one is given. */
export function named(slice: string, cardinality: Cardinality, inside: Elements, name?: string): Elements {
  return under(slice, { '': cardinality, name: exactly(name ?? slice.split(':')[1]), ...inside });
}

export function required(...ids: string[]): Elements {
  return Object.fromEntries(ids.map((id) => [id, '1..']));
}

/** An extension with a value. `contexts` is a list of paths, separated by spaces. */
export function simple(contexts: string, value: Spec, more: Elements = {}): ProfileRules {
  return {
    base: `${CORE}Extension`,
    contexts: contexts.split(' '),
    elements: { extension: '..0', 'value[x]': value, ...more },
  };
}

/** An extension made of parts. */
export function complex(contexts: string, ...parts: Elements[]): ProfileRules {
  return {
    base: `${CORE}Extension`,
    contexts: contexts.split(' '),
    elements: Object.assign({ 'value[x]': '..0' }, ...parts),
  };
}

/** One part of a complex extension, with a value. */
export function part(name: string, cardinality: Cardinality, value: Spec): Elements {
  return under(`extension:${name}`, {
    '': cardinality,
    url: exactly(name),
    extension: '..0',
    'value[x]': value,
  });
}

export const codes = (system: string, list: string): CodeGroup => ({
  system,
  codes: list.trim().split(/\s+/),
});

/** A bare string includes a whole code system. */
export const valueSet = (url: string, ...include: (string | CodeGroup)[]): CodeSet => ({
  url,
  include: include.map((group) => (typeof group === 'string' ? { system: group } : group)),
});
