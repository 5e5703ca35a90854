import { tidy, unmark } from './cells.js';
import { type DateOrder, readingsOf } from './dates.js';
import type { OpenLines } from './lines.js';
import { type RawRecord, recordsOf } from './records.js';
import { shapeProblem } from './row-shape.js';
import type { Layout } from './rows.js';
import { quote, TableError } from './table-error.js';
import { withoutTime } from './times.js';

type DateCell = Readonly<{ line: number; column: string; value: string }>;

/** The dates that fit only one order, for each order, and those that mean two different days. */
type Evidence = Record<DateOrder | 'either', { count: number; first?: DateCell; hasOthers?: boolean }>;

/** The share of a file's telling dates that must be day first, for them to be more than slips. */
const MORE_THAN_SLIPS = 0.2;

const MAY_HAVE_YEAR_LAST = /[-/.]\d\d?[-/.]\d{4}/;
const FIX = 'Write the dates as YYYY-MM-DD, or give the date order (mdy or dmy).';

/** The order that the file's own dates prove, or nothing where no date depends on it. */
export async function settleDateOrder(
  openLines: OpenLines,
  layout: Layout<string>,
  monthFirst = false,
): Promise<DateOrder | undefined> {
  const { columns, separators, lastLine } = layout.header;
  if (!columns.some((column) => column?.kind === 'date') || !(await mayNeedOrder(openLines)))
    return undefined;
  const evidence: Evidence = { mdy: { count: 0 }, dmy: { count: 0 }, either: { count: 0 } };
  // To the end of the file, since its last row can contradict its first.
  for await (const records of recordsOf(openLines, separators, lastLine))
    for (const record of records) gather(evidence, record, layout);
  const { mdy, dmy, either } = evidence;
  const others = mdy.count + either.count;
  const areSlips = !dmy.hasOthers || dmy.count < MORE_THAN_SLIPS * (dmy.count + others);
  if (monthFirst && others > 0 && areSlips) return 'mdy';
  if (mdy.first && dmy.first) throw conflict(mdy.first, dmy.first);
  if (mdy.first) return 'mdy';
  if (dmy.first) return 'dmy';
  if (either.first) throw ambiguity(either.first);
  return undefined;
}

/** A scan that is much cheaper than splitting the rows, and that rules out any file with ISO dates. */
async function mayNeedOrder(openLines: OpenLines): Promise<boolean> {
  for await (const lines of openLines()) {
    if (lines.some((line) => MAY_HAVE_YEAR_LAST.test(line))) return true;
  }
  return false;
}

function gather(
  evidence: Evidence,
  { line, fields, flaw }: RawRecord,
  { header, usualShape }: Layout<string>,
): void {
  if (flaw) return;
  // A shifted row may have anything in a date column.
  if (fields.length !== header.columns.length && shapeProblem(fields.map(tidy), header, usualShape)) return;
  for (let at = 0; at < header.columns.length; at++) {
    const column = header.columns[at];
    if (column?.kind !== 'date') continue;
    const written = unmark(tidy(fields[at] ?? ''), 'date');
    const value = column.timed ? withoutTime(written) : written;
    const shown = orderShownBy(value);
    if (!shown) continue;
    const found = evidence[shown];
    found.count++;
    found.first ??= { line, column: column.name, value };
    found.hasOthers ||= found.first.value !== value;
  }
}

function orderShownBy(value: string): keyof Evidence | undefined {
  const readings = readingsOf(value);
  if (!readings || readings.mdy === readings.dmy) return undefined;
  if (readings.mdy && readings.dmy) return 'either';
  return readings.mdy ? 'mdy' : 'dmy';
}

function conflict(monthFirst: DateCell, dayFirst: DateCell): TableError {
  return new TableError(
    `${describe(monthFirst)} has the month first, but ${describe(dayFirst)} has the day first. ${FIX}`,
    Math.max(monthFirst.line, dayFirst.line),
  );
}

function ambiguity(cell: DateCell): TableError {
  return new TableError(
    `${describe(cell)} could have the month or the day first, and no other date in the file settles it. ${FIX}`,
    cell.line,
  );
}

function describe({ line, column, value }: DateCell): string {
  return `${column} ${quote(value)} on line ${line}`;
}
