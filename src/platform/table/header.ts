import { tidy } from './cells.js';
import { type ColumnNames, keyOf, type NamedColumn } from './column-names.js';
import { RecordSplitter } from './records.js';
import { quote, TableError } from './table-error.js';

export type Header<K extends string> = Readonly<{
  line: number;
  /** Later than `line` when a heading has a line break in it. */
  lastLine: number;
  separators: string;
  /** Every cell of the line, with the empty ones that trailing separators make. */
  fields: readonly string[];
  /** Up to the last one that is filled. */
  headings: readonly string[];
  /** The column under each heading, or nothing where it is ignored. */
  columns: readonly (NamedColumn<K> | undefined)[];
}>;

/** How far down a header is looked for. */
export const HEADER_SEARCH_LINES = 100;

const SEPARATORS = ',;\t|';
const TALLEST_HEADER = 30;
const EXCEL_SEPARATOR_LINE = /^"?sep=([^"])"?[,;\t|\s]*$/i;

/** The first line that names every required column, with the separator that makes it do so. */
export function findHeader<K extends string>(lines: readonly string[], names: ColumnNames<K>): Header<K> {
  const declared = EXCEL_SEPARATOR_LINE.exec(lines[0] ?? '')?.[1];
  // Excel's `sep=` line is only tried first: it is often left in place when a file is saved again another way.
  const separators = [...new Set((declared ?? '') + SEPARATORS)];
  const candidates = lines.flatMap((_, index) => bestReading(lines, index, separators, names) ?? []);
  const [first, next] = candidates.filter(({ columns }) => names.missingFrom(columns).length === 0);
  if (!first) throw noHeader(lines, candidates, names);
  const header = next && isTitleOf(first, next, lines) ? next : first;
  refuseDuplicates(header);
  return header;
}

function bestReading<K extends string>(
  lines: readonly string[],
  index: number,
  separators: readonly string[],
  names: ColumnNames<K>,
): Header<K> | undefined {
  const readings = separators.flatMap((separator) => {
    const found = recordAt(lines, index, separator);
    if (!found) return [];
    const { lastLine } = found;
    const fields = found.fields.map(tidy);
    const headings = fields.slice(0, fields.findLastIndex(Boolean) + 1);
    const columns = headings.map((heading) => names.find(heading));
    // A lone heading shows no separator. Splitting on all of them keeps "99213;99214" from passing as one code.
    const inUse = fields.length === 1 ? separators.join('') : separator;
    const header = { line: index + 1, lastLine, separators: inUse, fields, headings, columns };
    return recognised(header) > 0 ? [header] : [];
  });
  return readings.sort((a, b) => recognised(b) - recognised(a) || b.fields.length - a.fields.length)[0];
}

function recordAt(lines: readonly string[], index: number, separator: string) {
  const splitter = new RecordSplitter(separator, index);
  try {
    for (const [offset, line] of lines.slice(index, index + TALLEST_HEADER).entries()) {
      const record = splitter.push(line);
      if (record) return record.flaw ? undefined : { fields: record.fields, lastLine: index + offset + 1 };
    }
  } catch (error) {
    // A title may have an odd quote, and so may any line that is split by the wrong separator.
    if (!(error instanceof TableError)) throw error;
  }
  return undefined;
}

function recognised(header: Header<string>): number {
  return header.columns.filter(Boolean).length;
}

/** A title such as "Codes" passes for the header of a code list, until a fuller one comes right below it. */
function isTitleOf(title: Header<string>, header: Header<string>, lines: readonly string[]): boolean {
  const fuller = recognised(header) > recognised(title) || header.headings.length > title.headings.length;
  const between = lines.slice(title.lastLine, header.line - 1).join('');
  return recognised(title) === 1 && fuller && keyOf(between) === '';
}

function refuseDuplicates({ columns, headings, line }: Header<string>): void {
  for (const [index, column] of columns.entries()) {
    if (!column || column.mayRepeat || columns.indexOf(column) === index) continue;
    const both = [columns.indexOf(column), index].map(
      (at) => `${quote(headings[at] ?? '')} (column ${at + 1})`,
    );
    throw new TableError(
      `${both.join(' and ')} both mean ${column.name}. Remove or rename one of them.`,
      line,
    );
  }
}

function noHeader<K extends string>(
  lines: readonly string[],
  candidates: readonly Header<K>[],
  names: ColumnNames<K>,
): TableError {
  const [closest] = candidates.toSorted((a, b) => recognised(b) - recognised(a));
  if (closest) {
    const missing = names.missingFrom(closest.columns).join(', ');
    const found = closest.headings.filter(Boolean).slice(0, 30).map(quote).join(', ');
    return new TableError(
      `The header lacks ${missing}. It has ${found}. Add or rename a column for each that is missing.`,
      closest.line,
    );
  }
  const text = lines.join('\n');
  if (/[^\P{Cc}\s]/u.test(text))
    return new TableError('The file holds binary data, not CSV. Save the table as "CSV UTF-8".');
  const fix = `Start it with a line such as: ${names.all.map(({ name }) => name).join(',')}`;
  if (/^[\s,;|]*$/.test(text)) return new TableError(`The file is empty. ${fix}`);
  return new TableError(`The file has no header in its first ${HEADER_SEARCH_LINES} lines. ${fix}`);
}

/**
 * Whether a row only repeats the header, as in joined files and paged reports. A header with other columns
 * throws, because the rows below it would be misread.
 */
export function repeatsHeader<K extends string>(
  fields: readonly string[],
  line: number,
  header: Header<K>,
  names: ColumnNames<K>,
): boolean {
  // One cell is enough to show that nearly any row is no header.
  const probe = fields.find(Boolean) ?? '';
  if (!names.find(probe) && probe !== header.headings.find(Boolean)) return false;
  const columns = fields.map((field) => names.find(field));
  const samePlaces = header.columns.every((column, at) => column === columns[at]);
  const sameIgnored = fields.every(
    (field, at) => header.columns[at] || keyOf(field) === keyOf(header.headings[at] ?? ''),
  );
  if (samePlaces && sameIgnored) return true;
  if (new Set(columns.filter(Boolean)).size < 2 || names.missingFrom(columns).length > 0) return false;
  throw new TableError(
    `Line ${line} is a second header, and its columns differ from those on line ${header.line}. Give both parts the same columns, or split the file.`,
    line,
  );
}
