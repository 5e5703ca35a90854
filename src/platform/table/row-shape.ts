import { countIn } from '../maps.js';
import { tidy } from './cells.js';
import type { Header } from './header.js';
import type { RawRecord } from './records.js';

/** How the program that wrote a file ends its rows. A row that departs from it may have gained or lost a cell. */
export type UsualShape = Readonly<{ usualLength: number; dropsEmptyEnds: boolean }>;

const SAMPLE_ROWS = 1000;

export async function learnUsualShape(
  batches: AsyncIterable<RawRecord[]>,
  header: Header<string>,
): Promise<UsualShape> {
  const width = header.columns.length;
  const rows = await sampleOf(batches);
  // A row of one cell may be a note or a total, which says nothing about the others.
  const multiCell = rows.filter((fields) => fields.length > 1);
  const short = multiCell.filter((fields) => fields.length < width).length;
  return {
    usualLength: paddedLength(rows, header) ?? width,
    // One short row among full ones is as likely to be a slip.
    dropsEmptyEnds:
      (short > 1 || (short === 1 && multiCell.length === 1)) && rows.every((fields) => fields.at(-1) !== ''),
  };
}

async function sampleOf(batches: AsyncIterable<RawRecord[]>): Promise<string[][]> {
  const rows: string[][] = [];
  for await (const records of batches) {
    for (const record of records) {
      const fields = record.fields.map(tidy);
      if (fields.some(Boolean) && rows.push(fields) === SAMPLE_ROWS) return rows;
    }
  }
  return rows;
}

/** The length to which trailing separators bring the rows. It takes several lines, all ending empty, to show one. */
function paddedLength(rows: readonly string[][], header: Header<string>): number | undefined {
  const length = commonest(rows.map((fields) => fields.length));
  const usual = [header.fields, ...rows].filter((fields) => fields.length === length);
  return usual.length > 1 && usual.every((fields) => fields.at(-1) === '') ? length : undefined;
}

/** The number that occurs most often. The smaller wins a tie. */
function commonest(numbers: readonly number[]): number | undefined {
  const counts = new Map<number, number>();
  for (const number of numbers) countIn(counts, number, 1);
  return [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || a - b)[0]?.[0];
}

/** Why the cells of a row may not stand under their own headings. */
export function shapeProblem(
  fields: readonly string[],
  header: Header<string>,
  usualShape: UsualShape,
): string | undefined {
  const width = header.columns.length;
  if (fields.length === width) return undefined;
  const last = fields.findLastIndex(Boolean);
  if (fields.length < width) {
    if (last === 0 || usualShape.dropsEmptyEnds) return undefined;
    return `The row has ${fields.length} cells and the header has ${width}, so a value may be in the wrong column. Give every column a cell, even an empty one.`;
  }
  if (last < width && (fields.length === usualShape.usualLength || !mayHaveSpilled(header, last)))
    return undefined;
  return `The row has ${fields.length} cells and the header has ${width}. Put double quotes around any value that contains the separator, or remove the extra cells.`;
}

/**
 * An unquoted comma in a row whose last column is empty looks just like a trailing separator. It takes free
 * text to hold one, and a date further right would show the shift by failing to read.
 */
function mayHaveSpilled({ columns }: Header<string>, last: number): boolean {
  const lastDate = columns.findLastIndex((column, at) => at <= last && column?.kind === 'date');
  return columns.slice(lastDate + 1, last).some((column) => column?.kind !== 'id');
}
