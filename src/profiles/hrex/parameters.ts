import type { Rule } from '../../validation/definitions/definition.js';
import { type Cardinality, type Elements, exactly, meets, under } from '../notation.js';

export const byName = (rules: 'open' | 'closed'): Rule => ({
  slicing: { discriminators: [{ type: 'value', path: 'name' }], rules },
});

/** A parameter of `$member-match` that holds a resource. Its slice has its name, unless another is given. */
export const input = (
  name: string,
  cardinality: Cardinality,
  type: string,
  profile: string,
  slice = name,
): Elements =>
  under(`parameter:${slice}`, {
    '': cardinality,
    name: exactly(name),
    resource: ['1..', meets(type, profile)],
  });
