// Reads the cell that holds a row's codes: lists and ranges, modifiers and footnote marks.

import { keyOf } from '../../../platform/table/column-names.js';
import { CODE_KINDS, type CodeKind, type CodeRange, parseRanges } from '../service-codes.js';

export type ListedCode = Readonly<{
  range: CodeRange;
  modifier?: string;
  mark?: string;
  wasPadded?: boolean;
}>;

export const MARK = '(?:[*†‡§#^+¹²³⁴⁵⁶⁷⁸⁹⁰]+|\\(\\d{1,2}\\)|\\[\\d{1,2}\\])';
const MARKED = new RegExp(`^(${MARK})?(.*?)\\s*(${MARK})?$`, 's');

const MARK_AFTER = new RegExp(`${MARK}$`);

export const markAfter = (text: string): string | undefined => MARK_AFTER.exec(text.slice(-10))?.[0];

/** A text without the footnote mark before or after it. */
export function unmarked(written: string): Readonly<{ text: string; mark?: string }> {
  const [, before, text = written, after] = (written.length < 200 && MARKED.exec(written)) || [];
  return text ? { text, mark: before ?? after } : { text: written };
}

const KIND_NAMES: readonly (readonly [CodeKind, RegExp])[] = [
  ['hcpcs', /^(cpt4?|hcpcs|levelii|or|procedure|proc)+$/],
  ['revenue', /^(rev|nubc|ub04)$/],
];

export function kindNamed(written: string): CodeKind | undefined {
  const name = keyOf(written).replace(/codes?$/, '');
  return (
    (Object.keys(CODE_KINDS) as CodeKind[]).find((kind) => keyOf(kind) === name) ??
    KIND_NAMES.find(([, names]) => names.test(name))?.[0]
  );
}

/** The modifiers of CPT that are numbers, and so look like the end of a range that is written short. */
const NUMERIC_MODIFIER = /^(2[2-7]|3[23]|47|5\d|6[236]|7[346-9]|8[0-2]|9[0-3579])$/;

function readOne(kind: CodeKind, written: string): ListedCode[] | string {
  const isProcedure = kind === 'cpt' || kind === 'hcpcs';
  const [, first = '', suffix = ''] = (isProcedure && /^(\w{5})-(\w{2,3})$/.exec(written)) || [];
  const last = first.slice(0, -suffix.length) + suffix;
  const isRange = /^\d+$/.test(suffix) && /\d$/.test(first) && last > first;
  const isModifier = suffix.length === 2 && (/\D/.test(suffix) || NUMERIC_MODIFIER.test(suffix));
  // After a code of HCPCS Level II, two digits are taken for the end of a range.
  if (isRange && isModifier && /^\d/.test(first))
    return `"${written}" could be the range ${first}-${last}, or ${first} with the modifier ${suffix}. Write the range in full, or put the modifier in a column of its own`;
  // The only CPT codes of digits that begin with a zero are those of anesthesia, from 00100 to 01999.
  const wasPadded = isProcedure && /^([1-9]\d\d|1\d{3})$/.test(written);
  const ranges = parseRanges(
    kind,
    isRange ? `${first}-${last}` : isModifier ? first : wasPadded ? written.padStart(5, '0') : written,
  );
  const modifier = isModifier && !isRange ? suffix.toUpperCase() : undefined;
  if (typeof ranges !== 'string') return ranges.map((range) => ({ range, modifier, wasPadded }));
  return isProcedure && /^0\d{3}$/.test(written)
    ? `${ranges}. If it is a revenue code, add a column "Code type" that says REV`
    : ranges;
}

/** A string says what is wrong with the cell. */
export function readCodes(kind: CodeKind, written: string): ListedCode[] | string {
  const joined = written.replace(/\s+/g, ' ').replace(/ ?(?:[-–—‑]|\.\.) ?| (?:to|thru|through) /gi, '-');
  const parts = joined
    .replace(new RegExp(` (?=${MARK}(?:$|[ ,;]))`, 'g'), '')
    .split(/ (?:and|or) |[ ,;/&|]+/i)
    .filter((part) => part && !/^(and|or)$/i.test(part));
  const codes = parts.flatMap((part): (ListedCode | string)[] => {
    const { text, mark } = unmarked(part);
    const read = readOne(kind, text);
    return typeof read === 'string' ? [read] : read.map((code) => ({ ...code, mark }));
  });
  if (codes.length === 0) return `"${written}" holds no code`;
  // "1,234" is a number that a spreadsheet has formatted, and not two codes that lost their zeros.
  if (codes.length > 1 && codes.some((code) => typeof code !== 'string' && code.wasPadded))
    return `"${written.slice(0, 60)}" has a code of fewer than five characters`;
  return codes.find((code) => typeof code === 'string') ?? codes.filter((code) => typeof code !== 'string');
}

/** Whether a cell is words, such as the title of a section, and no attempt at a code. */
export const isProse = (written: string): boolean =>
  /\p{L}{3}/u.test(written) && !/^(?!(19|20)\d\d\s)[A-Z]?\d{3}/i.test(written);
