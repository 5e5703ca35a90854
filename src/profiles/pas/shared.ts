import {
  type Cardinality,
  type Elements,
  holds,
  isCoded,
  must,
  only,
  type Spec,
  under,
} from '../notation.js';
import { PAS_CODES, pasExtension } from './urls.js';

export const fullDate = must(
  'FullDateRule',
  'Expected a whole date as YYYY-MM-DD, without a time',
  (_object, value) => typeof value !== 'string' || value.length === 10,
);

/** A choice element whose date, or whose period's ends, must be whole days. */
export function wholeDays(name: string): Elements {
  return {
    [`${name}[x]:${name}Date`]: fullDate,
    [`${name}[x]:${name}Period.start`]: fullDate,
    [`${name}[x]:${name}Period.end`]: fullDate,
  };
}

export const DATE_OR_PERIOD = only('date', 'Period');

/** Slices of `extension` by slice name, each with its cardinality and the PAS extension's name if that differs. */
export function extensions(
  slices: Readonly<Record<string, Cardinality | readonly [Cardinality, string]>>,
): Elements {
  return Object.fromEntries(
    Object.entries(slices).map(([slice, spec]): [string, Spec] => [
      `extension:${slice}`,
      typeof spec === 'string' ? holds(spec, pasExtension(slice)) : holds(spec[0], pasExtension(spec[1])),
    ]),
  );
}

export function supportingInfo(slice: string, category: string, elements: Elements): Elements {
  return under(`supportingInfo:${slice}`, { category: isCoded(PAS_CODES, category), ...elements });
}
