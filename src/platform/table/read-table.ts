// Reads CSV files as people and spreadsheets save them, and imports them into the database's tables.
import type { Column } from './cells.js';
import { ColumnNames } from './column-names.js';
import { settleDateOrder } from './date-order.js';
import type { DateOrder } from './dates.js';
import { detectEncoding, type OpenFile } from './encoding.js';
import { findHeader, HEADER_SEARCH_LINES, type Header } from './header.js';
import { firstLines, linesOf } from './lines.js';
import { recordsOf } from './records.js';
import { learnUsualShape } from './row-shape.js';
import { readRow, type TableRow } from './rows.js';
import { Trailers } from './trailers.js';

export { TableError } from './table-error.js';
export type { Column, DateOrder, TableRow };

export type FoundColumns<K extends string> = { columns: K[]; ignored: string[] };

export type TableOptions<K extends string> = Readonly<{
  /** How to read dates such as 1/2/2024. Without it, the file's own dates must settle the matter. */
  dateOrder?: DateOrder;
  /** Without `dateOrder`, dates are month first unless many of them prove otherwise, and none refuses the file for being ambiguous. */
  monthFirst?: boolean;
  /** The column that each of the file's own headings stands for. */
  headings?: Readonly<Record<string, string>>;
  /** Passes over trailer and total rows, and checks the count that a trailer gives. */
  hasTrailers?: boolean;
  /** Hears of the order in which dates are read, if any date depends on it. */
  onDateOrder?: (order: DateOrder) => void;
  /** Called once, before the first row. */
  onHeader?: (found: FoundColumns<K>) => void;
}>;

/**
 * Streams the rows of a CSV file, however it was saved. `open` is called several times and must give the same
 * bytes from the start each time. A `TableError` can follow good rows, so commit nothing before the end.
 */
export async function* readTable<K extends string>(
  open: OpenFile,
  columns: Record<K, Column>,
  options: TableOptions<K> = {},
): AsyncGenerator<TableRow<K>> {
  const encoding = await detectEncoding(open);
  const openLines = () => linesOf(open, encoding);
  const names = new ColumnNames(columns, options.headings);
  const header = findHeader(await firstLines(openLines, HEADER_SEARCH_LINES), names);
  options.onHeader?.(foundColumns(header));

  const openRecords = () => recordsOf(openLines, header.separators, header.lastLine);
  const layout = { names, header, usualShape: await learnUsualShape(openRecords(), header) };
  const order = options.dateOrder ?? (await settleDateOrder(openLines, layout, options.monthFirst));
  if (order) options.onDateOrder?.(order);
  const trailers = options.hasTrailers ? new Trailers(header) : undefined;
  for await (const records of openRecords()) {
    for (const record of records) {
      const row = readRow(record, layout, order);
      if (row && !trailers?.takes(record)) yield row;
    }
  }
}

function foundColumns<K extends string>({ columns, headings }: Header<K>): FoundColumns<K> {
  return {
    columns: columns.flatMap((column) => column?.name ?? []),
    ignored: headings.filter((heading, at) => heading !== '' && !columns[at]),
  };
}
