import { createReadStream } from 'node:fs';
import type { FileProblem } from '../errors.js';
import { type Column, readTable, TableError, type TableOptions } from './read-table.js';

/** The readable rows of a CSV file. What is wrong with the others, or with the file, is added to `problems`. */
export async function* goodRows<K extends string>(
  file: string,
  columns: Record<K, Column>,
  problems: FileProblem[],
  options?: TableOptions<K>,
): AsyncGenerator<{ line: number; cells: Partial<Record<K, string>> }> {
  try {
    for await (const row of readTable(() => createReadStream(file), columns, options)) {
      if ('problem' in row) problems.push({ file, line: row.line, cause: row.problem });
      else yield row;
    }
  } catch (error) {
    if (!(error instanceof TableError)) throw error;
    problems.push({ file, line: error.line, cause: error.message });
  }
}
