import { readCell, tidy, unmark } from './cells.js';
import type { ColumnNames } from './column-names.js';
import type { DateOrder } from './dates.js';
import { type Header, repeatsHeader } from './header.js';
import type { RawRecord } from './records.js';
import { shapeProblem, type UsualShape } from './row-shape.js';
import { quote } from './table-error.js';

/** `readable` are the cells of a faulty row that could be read all the same. */
export type TableRow<K extends string> =
  | { line: number; cells: Partial<Record<K, string>> }
  | { line: number; problem: string; readable?: Partial<Record<K, string>> };

export type Layout<K extends string> = Readonly<{
  names: ColumnNames<K>;
  header: Header<K>;
  usualShape: UsualShape;
}>;

/** A code fence comes along when a table is copied out of a chat or a wiki. */
const CODE_FENCE = '```';

export const FLAWS = {
  nul: 'has a NUL character, a sign of a damaged file. Remove it, or export the file again.',
  'stray-quote':
    'has text after the quote that closes a cell. Enclose the whole cell in quotes and double those inside it.',
};

/** What a record says, or nothing for an empty row or a repeated header. */
export function readRow<K extends string>(
  record: RawRecord,
  layout: Layout<K>,
  order: DateOrder | undefined,
): TableRow<K> | undefined {
  const { line } = record;
  const { header, names, usualShape } = layout;
  if (record.flaw) return { line, problem: `${placeOfFlaw(record, header)} ${FLAWS[record.flaw]}` };
  const fields = record.fields.map(tidy);
  if (!fields.some(Boolean) || repeatsHeader(fields, line, header, names)) return undefined;
  if (fields.length === 1 && fields[0] === CODE_FENCE) return undefined;
  const problem = shapeProblem(fields, header, usualShape);
  return problem ? { line, problem } : readCells(fields, line, header, order);
}

function placeOfFlaw({ fields }: RawRecord, header: Header<string>): string {
  return header.columns[fields.findIndex((field) => field.includes('\0'))]?.name ?? 'The row';
}

function readCells<K extends string>(
  fields: readonly string[],
  line: number,
  { columns }: Header<K>,
  order: DateOrder | undefined,
): TableRow<K> {
  const cells: Partial<Record<K, string>> = {};
  const problems: string[] = [];
  for (let at = 0; at < columns.length; at++) {
    const column = columns[at];
    if (!column) continue;
    const text = unmark(fields[at] ?? '', column.kind);
    if (text === '' || column.none?.test(text)) {
      if (column.required && !column.mayBeEmpty) problems.push(`${column.name} is empty. Fill it in.`);
      continue;
    }
    const value = readCell(text, column, order);
    if (typeof value === 'string') cells[column.name] = value;
    else problems.push(`${column.name} ${quote(text)} ${value.cause}`);
  }
  return problems.length > 0 ? { line, problem: problems.join(' '), readable: cells } : { line, cells };
}
