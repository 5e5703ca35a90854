// Splits one sheet of a code list into its rows of codes, and the titles, sections and footnotes around them.

import { tidy, unmark } from '../../../platform/table/cells.js';
import { detectEncoding, type OpenFile } from '../../../platform/table/encoding.js';
import { findHeader, HEADER_SEARCH_LINES, type Header } from '../../../platform/table/header.js';
import { firstLines, linesOf } from '../../../platform/table/lines.js';
import { recordsOf } from '../../../platform/table/records.js';
import { learnUsualShape, shapeProblem } from '../../../platform/table/row-shape.js';
import { FLAWS } from '../../../platform/table/rows.js';
import type { PolicyContext } from '../read-policy.js';
import { isProse, MARK } from './codes.js';
import { columnOf, isNumberedTitle, type ListColumn, ListNames } from './columns.js';
import type { Mapping } from './mapping.js';

export type Cell = ListColumn & Readonly<{ text: string }>;

/** An empty row, or the header again, between two rows of codes. */
export const GAP = Symbol('gap');

/** `above` has the sections' titles and the gaps that stand between a row and the one before it. */
export type ListRow = Readonly<{
  line: number;
  cells: readonly Cell[];
  above: readonly (string | typeof GAP)[];
}>;

export type ListSheet = Readonly<{
  titles: readonly string[];
  /** The lines of text that head no row, or that call themselves notes. */
  notes: readonly string[];
  rows: readonly ListRow[];
  /** By their marks. */
  footnotes: ReadonlyMap<string, string>;
  faults: readonly Readonly<{ line: number; cause: string }>[];
}>;

const FOOTNOTE = new RegExp(`^(${MARK})\\s*[:=-]?\\s*(.+)$`, 's');

type Reading = Readonly<{ header: Header<string>; read(heading: string): ListColumn }>;

/** Headings such as From and To are codes only in a list that has no other column of codes. */
function headerIn(lines: readonly string[], mapping: Mapping, context: PolicyContext): Reading {
  const attempt = (isRange: boolean): Reading => {
    const read = (heading: string): ListColumn => columnOf(heading, mapping, context, isRange);
    return { read, header: findHeader(lines, new ListNames(read)) };
  };
  try {
    return attempt(false);
  } catch (error) {
    try {
      return attempt(true);
    } catch {
      throw error;
    }
  }
}

/** @throws TableError for a fault of the whole sheet */
export async function readSheet(
  open: OpenFile,
  mapping: Mapping,
  context: PolicyContext,
  isWorkbook: boolean,
): Promise<ListSheet> {
  const encoding = await detectEncoding(open);
  const openLines = () => linesOf(open, encoding);
  const opening = await firstLines(openLines, HEADER_SEARCH_LINES);
  const { header, read } = headerIn(opening, mapping, context);
  const names = new ListNames(read);
  const openRecords = () => recordsOf(openLines, header.separators, header.lastLine);
  const shape = await learnUsualShape(openRecords(), header);
  const [rows, faults]: [ListRow[], { line: number; cause: string }[]] = [[], []];
  const footnotes = new Map<string, string>();
  const isNoted = (text: string): boolean => {
    const [, mark, note = ''] = FOOTNOTE.exec(text) ?? [];
    return Boolean(
      mark && /\p{L}{3}/u.test(note) && footnotes.set(mark, `${footnotes.get(mark) ?? ''} ${note}`.trim()),
    );
  };
  const titles = opening
    .slice(0, header.line - 1)
    .map((line) => tidy(line.replace(/[",;\t|]+/g, ' ')).replace(/\s+/g, ' '))
    .filter((text) => text && !isNoted(text));
  const notes: string[] = [];
  let above: (string | typeof GAP)[] = [];
  /** In a workbook, a cell may stand under a heading that is empty because it was merged with the one before. */
  const columnsOf = (headings: readonly string[]): ListColumn[] => {
    const columns = headings.map((heading, at) => read(heading || `column ${at + 1}`));
    above.push(
      ...columns.flatMap(({ heading, role }) =>
        role === 'description' && isNumberedTitle(heading) ? [heading] : [],
      ),
    );
    return columns;
  };
  let columns = columnsOf(isWorkbook ? header.fields : header.headings);
  const isSubheader = (fields: readonly string[]): boolean =>
    rows.length === 0 &&
    fields.filter(Boolean).length > 1 &&
    fields.every((text, at) => !text || (columns[at]?.role !== 'code' && read(text).scope));

  for await (const records of openRecords())
    for (const { line, flaw, ...record } of records) {
      const fields = record.fields.map(tidy);
      const filled = fields.filter(Boolean);
      const [only = ''] = filled;
      const code = unmark(fields[columns.findIndex(({ role }) => role === 'code')] ?? '', 'id');
      const isHeader =
        !/\d{3}/.test(code) && filled.some((text) => text.length < 200 && read(text).role === 'code');
      if (above.length === 0 && (filled.length === 0 || isHeader)) above.push(GAP);
      if (filled.length === 0 || only === '```') continue;
      if (flaw) faults.push({ line, cause: `The row ${FLAWS[flaw]}` });
      else if (isHeader)
        columns = columnsOf(isWorkbook ? fields : fields.slice(0, fields.findLastIndex(Boolean) + 1));
      else if (isSubheader(fields))
        columns = fields.map((text, at) => (text ? read(text) : (columns[at] ?? read(''))));
      else if (isProse(only) && (filled.length === 1 || (only === code && FOOTNOTE.test(only)))) {
        if (!isNoted(filled.join(', '))) (/^(please )?notes?\b/i.test(only) ? notes : above).push(only);
      } else {
        const layout = () => ({ ...header, columns: columns.map(({ heading }) => names.find(heading)) });
        const cause = fields.length === columns.length ? undefined : shapeProblem(fields, layout(), shape);
        const cells = columns.map((column, at) => ({
          ...column,
          text: unmark(fields[at] ?? '', column.role === 'description' ? 'text' : 'id'),
        }));
        if (cause) faults.push({ line, cause });
        else rows.push({ line, above, cells });
        above = [];
      }
    }
  return { titles, notes: [...notes, ...above.filter((text) => text !== GAP)], rows, footnotes, faults };
}
