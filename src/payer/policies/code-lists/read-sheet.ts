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
import { scopeIn } from './scopes.js';

export type Cell = ListColumn & Readonly<{ text: string }>;

/** `sections` are the headings that a row stands under: the latest, after any earlier one that named a line of business. */
export type ListRow = Readonly<{ line: number; cells: readonly Cell[]; sections: readonly string[] }>;

export type ListSheet = Readonly<{
  titles: readonly string[];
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
  let columns = header.headings.map(read);
  let sections: string[] = [];
  const begin = (title: string): void => {
    sections = scopeIn(title, context)
      ? [title]
      : [...sections.filter((each) => scopeIn(each, context)), title];
  };
  const beginTitled = (): void => {
    for (const { heading } of columns.filter(
      ({ heading, role }) => role === 'description' && isNumberedTitle(heading),
    ))
      begin(heading);
  };
  beginTitled();

  for await (const records of openRecords())
    for (const { line, flaw, ...record } of records) {
      const fields = record.fields.map(tidy);
      const filled = fields.filter(Boolean);
      const [only = ''] = filled;
      const at = columns.findIndex(({ role }) => role === 'code');
      const code = unmark(fields[at] ?? '', 'id');
      if (filled.length === 0 || only === '```') continue;
      if (flaw) faults.push({ line, cause: `The row ${FLAWS[flaw]}` });
      else if (
        !/\d{3}/.test(code) &&
        filled.some((text) => text.length < 200 && read(text).role === 'code')
      ) {
        columns = fields.slice(0, fields.findLastIndex(Boolean) + 1).map(read);
        beginTitled();
      } else if (isProse(only) && (filled.length === 1 || (only === code && FOOTNOTE.test(only)))) {
        if (!isNoted(filled.join(', '))) begin(only);
      } else {
        const cause =
          fields.length === columns.length
            ? undefined
            : shapeProblem(
                fields,
                { ...header, columns: columns.map(({ heading }) => names.find(heading)) },
                shape,
              );
        if (cause) faults.push({ line, cause });
        else
          rows.push({
            line,
            sections,
            cells: columns.map((column, index) => ({
              ...column,
              text: unmark(fields[index] ?? '', column.role === 'description' ? 'text' : 'id'),
            })),
          });
      }
    }
  return { titles, rows, footnotes, faults };
}
