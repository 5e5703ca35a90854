import { FileProblems } from '../errors.js';

/** A fault of the whole file. A fault of one row is reported with that row instead. */
export class TableError extends Error {
  override readonly name = 'TableError';

  constructor(
    message: string,
    readonly line?: number,
  ) {
    super(message);
  }
}

const LONGEST_QUOTE = 60;

/** A value from the file, made safe and short enough for a one-line message. */
export function quote(value: string): string {
  return JSON.stringify(value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value);
}

/** A `TableError` as the problem of a named file. Any other error stays as it is. */
export const placedIn = (file: string, error: unknown): unknown =>
  error instanceof TableError ? new FileProblems([{ file, line: error.line, cause: error.message }]) : error;
