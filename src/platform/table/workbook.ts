// Reads an Excel workbook (.xlsx) as one CSV text for each sheet, so that the readers of CSV serve for both.

import { messageOf } from '../errors.js';
import type { OpenFile } from './encoding.js';
import { TableError } from './table-error.js';

/** A row's number in `open` is its number in the sheet. */
export type WorkbookSheet = Readonly<{ name: string; open: OpenFile }>;

export const MOST_UNZIPPED_MB = 50;
const MOST_CELLS = 5_000_000;
const PIECE_BYTES = 4096;

/** The last cell that a sheet names sets the size of the grid that is built for it, however few cells are filled. */
const CELL = /<(?:\w+:)?(?:c r|dimension ref)="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"/g;

const columnNumber = (letters: string): number =>
  [...letters].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 64, 0);

/**
 * Unzips within the limits, since the sizes that an archive declares may be false. The result is a sound archive of
 * the same parts: on a damaged one, the library that reads the sheets may never answer.
 */
async function repack(bytes: Buffer): Promise<Buffer> {
  const { Unzip, UnzipInflate, zipSync } = await import('fflate');
  const parts = new Map<string, Buffer>();
  let [total, unfinished] = [0, 0];
  const archive = new Unzip((entry) => {
    let [columns, rows, tail] = [0, 0, ''];
    const pieces: Buffer[] = [];
    unfinished++;
    entry.ondata = (error, data, isLast) => {
      if (error) throw error;
      pieces.push(Buffer.from(data));
      total += data.length;
      if (total > MOST_UNZIPPED_MB * 1024 * 1024)
        throw new TableError(
          `The workbook unzips to more than ${MOST_UNZIPPED_MB} MB. Save its sheets as CSV.`,
        );
      const text = tail + pieces.at(-1)?.toString('latin1');
      tail = text.slice(-60);
      for (const [, letters = '', row] of text.matchAll(CELL))
        [columns, rows] = [Math.max(columns, columnNumber(letters)), Math.max(rows, Number(row))];
      if (columns * rows > MOST_CELLS)
        throw new TableError(
          `A sheet spans more than ${MOST_CELLS} cells. Delete its empty rows and columns, or save it as CSV.`,
        );
      if (!isLast) return;
      unfinished--;
      if (/\.(xml|rels)$/i.test(entry.name)) parts.set(entry.name, Buffer.concat(pieces.splice(0)));
    };
    entry.start();
  });
  archive.register(UnzipInflate);
  for (let at = 0; at < bytes.length; at += PIECE_BYTES)
    archive.push(bytes.subarray(at, at + PIECE_BYTES), at + PIECE_BYTES >= bytes.length);
  if (unfinished > 0 || parts.size === 0) throw new Error('it is not a whole zip archive');
  return Buffer.from(zipSync(Object.fromEntries(parts), { level: 0 }));
}

function fieldOf(cell: unknown): string {
  // A spreadsheet shows 15 digits, and stores 0.3 as 0.30000000000000004.
  const shown = typeof cell === 'number' && !Number.isInteger(cell) ? Number(cell.toPrecision(15)) : cell;
  const text = shown instanceof Date ? (shown.toJSON() ?? '').slice(0, 10) : String(shown ?? '');
  return `"${text.replace(/\s*[\r\n]\s*/g, ' ').replaceAll('"', '""')}"`;
}

/** @throws TableError */
export async function readWorkbook(bytes: Buffer): Promise<WorkbookSheet[]> {
  try {
    const sound = await repack(bytes);
    const { default: readSheets } = await import('read-excel-file/node');
    return (await readSheets(sound)).map(({ sheet: name, data }) => {
      const csv = Buffer.from(`\ufeff${data.map((row) => row.map(fieldOf).join()).join('\n')}`);
      return {
        name,
        async *open() {
          yield csv;
        },
      };
    });
  } catch (error) {
    if (error instanceof TableError) throw error;
    throw new TableError(
      `The file cannot be read as a workbook (${messageOf(error).slice(0, 100)}). Save it again as .xlsx, without a password, or as CSV.`,
    );
  }
}
