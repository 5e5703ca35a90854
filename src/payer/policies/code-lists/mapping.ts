// What `payer.yaml` may say about how its code lists are read, and the warnings that ask for it.

import { z } from 'zod';
import { keyOf } from '../../../platform/table/column-names.js';
import { scalar } from '../../../platform/yaml.js';

const dateOrder = scalar.word('mdy', 'dmy').optional();
const texts = z.record(z.string(), scalar.text).default({});

const MAPPING = z.strictObject({ columns: texts, values: texts, sheets: texts, date_order: dateOrder });

export const CODE_LIST_SETTINGS = {
  date_order: dateOrder,
  /** By the list's path under `policies/`. */
  code_lists: z.record(scalar.text, MAPPING).default({}),
};

export type ListSettings = Readonly<z.output<z.ZodObject<typeof CODE_LIST_SETTINGS>>>;
export type Mapping = Readonly<z.output<typeof MAPPING>>;

export const NO_MAPPING: Mapping = { columns: {}, values: {}, sheets: {} };

export type MappingPart = 'columns' | 'values' | 'sheets';

/** A mark such as `*` is all punctuation, and so is compared as it stands. */
const likeness = (text: string): string => text.trim().toLowerCase().replace(/\s+/g, ' ');

export function mapped(mapping: Mapping, part: MappingPart, written: string): string | undefined {
  const same = part === 'columns' ? keyOf : likeness;
  return Object.entries(mapping[part]).find(([key]) => same(key) === same(written))?.[1];
}

export const isIgnored = (meaning: string | undefined): boolean => meaning?.toLowerCase() === 'ignore';
export const isForReview = (meaning: string | undefined): boolean => meaning?.toLowerCase() === 'review';

/** Something in a list that may change what a row means, and that the server cannot read. */
export type Doubt = Readonly<{
  /** What a reviewer is shown. */
  said: string;
  /** What the plan is warned of, and the setting that would settle it. Absent once the plan has chosen a review. */
  warning?: Readonly<{ about: string; part: MappingPart; key: string; choices: string }>;
  /** Set if it can only narrow the cases that a row holds for. That is safe to pass over where authorization is required. */
  isNarrowing?: boolean;
}>;

export function describeDoubt(
  { about, part, key, choices }: NonNullable<Doubt['warning']>,
  name: string,
  rows: number,
): string {
  return [
    `${about}, so ${rows === 1 ? 'its row goes' : `${rows} rows go`} to a reviewer. To settle it, write in payer.yaml:`,
    '  code_lists:',
    `    ${JSON.stringify(name)}:`,
    `      ${part}:`,
    `        ${JSON.stringify(key)}: review   # or ${choices}`,
  ].join('\n');
}
