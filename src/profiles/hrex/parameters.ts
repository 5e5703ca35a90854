import { type Cardinality, type Elements, meets, named } from '../notation.js';

/** A parameter of `$member-match` that holds a resource. Its slice has its name, unless another is given. */
export const input = (
  name: string,
  cardinality: Cardinality,
  type: string,
  profile: string,
  slice = name,
): Elements => named(`parameter:${slice}`, cardinality, { resource: ['1..', meets(type, profile)] }, name);
