// Opens a table that may have been saved as CSV or as a workbook.

import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { MB } from '../config.js';
import type { ColumnNames } from './column-names.js';
import { type OpenFile, openingOf } from './encoding.js';
import { findHeader, HEADER_SEARCH_LINES } from './header.js';
import { firstLines, linesOf } from './lines.js';
import { quote, TableError } from './table-error.js';
import { MOST_UNZIPPED_MB, readWorkbook, type WorkbookSheet } from './workbook.js';

export const isWorkbook = async (open: OpenFile): Promise<boolean> =>
  (await openingOf(open)).toString('hex', 0, 4) === '504b0304';

async function hasHeader({ open }: WorkbookSheet, names: ColumnNames<string>): Promise<boolean> {
  try {
    findHeader(await firstLines(() => linesOf(open, 'utf-8'), HEADER_SEARCH_LINES), names);
    return true;
  } catch (error) {
    if (error instanceof TableError) return false;
    throw error;
  }
}

/** The file itself, or the one sheet of a workbook that has the required columns. */
export async function openTable(file: string, names: ColumnNames<string>): Promise<OpenFile> {
  const open = () => createReadStream(file);
  if (!(await isWorkbook(open))) return open;
  if ((await stat(file)).size > MOST_UNZIPPED_MB * MB)
    throw new TableError(`The workbook is larger than ${MOST_UNZIPPED_MB} MB. Save its sheets as CSV.`);
  const sheets = await readWorkbook(await readFile(file));
  const tables: WorkbookSheet[] = [];
  for (const sheet of sheets) if (await hasHeader(sheet, names)) tables.push(sheet);
  // A sheet's name, such as "Termed", may change what its rows mean.
  if (tables.length > 1)
    throw new TableError(
      `The sheets ${tables
        .slice(0, 10)
        .map(({ name }) => quote(name))
        .join(
          ' and ',
        )} each hold a table. Put the rows on one sheet, or import each sheet as a file of its own.`,
    );
  const sheet = tables[0] ?? sheets[0];
  if (!sheet) throw new TableError('The workbook has no sheet.');
  return sheet.open;
}
