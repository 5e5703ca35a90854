import { type CellFault, type DateOrder, readDate } from './dates.js';
import { readMoment } from './times.js';

export type Column = Readonly<{
  kind: 'text' | 'id' | 'date';
  required?: boolean;
  /** For a required column: the header must have it, but a row may leave it empty. */
  mayBeEmpty?: boolean;
  /** Whether several headings may mean this column. The last cell that is filled then holds. */
  mayRepeat?: boolean;
  /** Values that stand for an empty cell. */
  none?: RegExp;
  /** For a date: whether a time of day may follow it. The value is then in ISO 8601, with its zone if it had one. */
  timed?: boolean;
  aliases?: readonly string[];
}>;

const BEYOND_ASCII = /[^ -~]/;
const INVISIBLE = /[\s\u200b\u200e\u200f\u2060]/;

const GARBLED = [
  [
    /[\ufffd\p{Surrogate}]/u,
    'has a character that was lost to a wrong or mixed encoding. Retype it and save as UTF-8.',
  ],
  [/[^\P{Cc}\t\n]/u, 'has an invisible control character. Retype it.'],
] as const;

const AS_TEXT = 'Export it again from its source, with the column formatted as text.';
const DAMAGED_IDS = [
  // A sign or a decimal mark is what tells these from real codes such as 12E45.
  [
    /^\d+(?:[.,]\d+E[+-]?|E[+-])\d+$/i,
    `is in a spreadsheet's scientific notation, which drops digits. ${AS_TEXT}`,
  ],
  [
    /^\d+[.,]0+$|^\d{1,3}(?:,\d{3})+(?:\.\d+)?$/,
    `was formatted as a number, which drops leading zeros. ${AS_TEXT}`,
  ],
  [
    /^#(?:N\/A|REF!|VALUE!|NAME\?|DIV\/0!|NUM!|NULL!|#+)$/,
    "is a spreadsheet's error mark. Put in the real value.",
  ],
  [/[\n\t]/, 'has a line break or tab inside it. Give one value a cell.'],
] as const;

/** A field without the padding around it, in Unicode's composed form. */
export function tidy(field: string): string {
  if (!BEYOND_ASCII.test(field)) return field.trim();
  let start = 0;
  let end = field.length;
  while (start < end && INVISIBLE.test(field.charAt(start))) start++;
  while (end > start && INVISIBLE.test(field.charAt(end - 1))) end--;
  return field.slice(start, end).normalize('NFC');
}

/** A tidy field without the marks that make a spreadsheet keep it as text. */
export function unmark(text: string, kind: Column['kind']): string {
  if (text[0] === '=' && /^=".*"$/s.test(text)) return tidy(text.slice(2, -1).replaceAll('""', '"'));
  if (text[0] !== "'") return text;
  if (kind !== 'text') return tidy(text.slice(1, text.endsWith("'") ? -1 : undefined));
  // Before a letter an apostrophe may be part of a name, such as 'Iolani or 't Hart.
  return /^'\p{L}/u.test(text) ? text : tidy(text.slice(1));
}

/** The value of a filled cell. */
export function readCell(
  text: string,
  { kind, timed }: Column,
  order: DateOrder | undefined,
): string | CellFault {
  if (kind === 'date') return timed ? readMoment(text, order) : readDate(text, order);
  const garbled = BEYOND_ASCII.test(text) ? GARBLED.find(([pattern]) => pattern.test(text)) : undefined;
  const damage = garbled ?? (kind === 'id' ? DAMAGED_IDS.find(([pattern]) => pattern.test(text)) : undefined);
  return damage ? { cause: damage[1] } : text;
}
