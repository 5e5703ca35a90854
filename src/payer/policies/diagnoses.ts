// ICD-10-CM codes and ranges as policies list them.

import { dottedDiagnosis } from '../../fhir/elements.js';
import { getOrAdd } from '../../platform/maps.js';
import { scalar } from '../../platform/yaml.js';

/** The categories that the tabular list puts elsewhere than the alphabet would, with the place that each has. */
export const TABULAR: Readonly<Record<string, string | undefined>> = {
  C4A: 'C431',
  C7A: 'C751',
  C7B: 'C752',
  D3A: 'D361',
  I1A: 'I161',
  I5A: 'I521',
  J4A: 'J441',
  M1A: 'M081',
  O9A: 'O991',
  Z3A: 'Z361',
};

/** A text that sorts as the code stands in the tabular list. */
const placeOf = (code: string): string =>
  (TABULAR[code.slice(0, 3)] ?? `${code.slice(0, 3)}0`) + code.slice(3);

/** A listed code or range: a pattern that its diagnoses fit, and for a range the places of its two ends. */
type Span = Readonly<{ pattern: RegExp; from?: string; to?: string }>;

const spans = new Map<string, Span>();

/** An X in a code stands for any character. A range whose ends have the same seventh character keeps it. */
export const spanOf = (listed: string): Span =>
  getOrAdd(spans, listed, () => {
    const [first = '', last] = listed.split('-');
    if (last === undefined) return { pattern: new RegExp(`^${first.replace(/(?<=...)X/g, '.')}.*$`, 's') };
    // The tabular list heads its block J40-J4A, although J45 and J47 come after J4A in it.
    const ends = [placeOf(first), placeOf(last === 'J4A' && first < 'J45' ? 'J47' : last)];
    const [from, to] = `${ends[1]}~` < (ends[0] ?? '') ? ends.reverse() : ends;
    return {
      pattern: first[6] && first[6] === last[6] ? new RegExp(`^......${first[6]}$`) : /^.*$/s,
      from,
      to,
    };
  });

/** Whether a diagnosis falls under a listed code or range. A code includes its subcodes, and so does each end of a range. */
export function isUnder(diagnosis: string, listed: string): boolean {
  const { pattern, from = '', to = '' } = spanOf(listed);
  const place = placeOf(diagnosis);
  return pattern.test(diagnosis) && place >= from && place.slice(0, to.length) <= to;
}

export const describeDiagnoses = (range: string): string =>
  range.split('-').map(dottedDiagnosis).join(' to ');

const CODE = '(?:[A-Z]\\d|QA)[0-9A-Z](?:\\.?[0-9A-Z]{1,4})?';
const END = `(${CODE})(?:\\.?[*%]+|\\.-?|-)?`;
const WRITTEN = new RegExp(`^${END}(?:\\s*[-–]\\s*${END})?$`, 'i');

/** A code or a range, as `K746` or `I10-I13`. A wildcard at the end of a code says no more than the code does. */
export const diagnosis = scalar
  .matching(WRITTEN, 'an ICD-10-CM code such as J44, J96.11 or K74.x, or a range of two')
  .transform((written) =>
    (WRITTEN.exec(written.toUpperCase()) ?? [])
      .slice(1)
      .flatMap((code) => (code ? [code.replace('.', '').replace(/(?<=...)X+$/, '')] : [])),
  )
  .refine(
    ([first = '', last = first]) => first <= `${last}~` || placeOf(first) <= `${placeOf(last)}~`,
    'the range runs backwards',
  )
  .transform((ends) => ends.join('-'));
