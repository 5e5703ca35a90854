import {
  type Cardinality,
  type Elements,
  exactly,
  type ProfileRules,
  type Spec,
  simple,
  under,
} from '../notation.js';

// Unlike Da Vinci, US Core and SDC do not forbid nested extensions where there is a value: they leave that to ext-1.

/** An extension with a value. */
export const valued = (contexts: string, value: Spec): ProfileRules =>
  simple(contexts, value, { extension: '0..' });

/** One part of a complex extension, with a value. */
export const valuedPart = (name: string, cardinality: Cardinality, value: Spec): Elements =>
  under(`extension:${name}`, { '': cardinality, url: exactly(name), 'value[x]': value });
