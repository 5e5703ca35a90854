import iconv from 'iconv-lite';
import type { Encoding } from '../text.js';
import { type OpenFile, piecesOf } from './encoding.js';
import { TableError } from './table-error.js';

/** Starts a pass over a file's physical lines. They come in batches, as an await for each would be most of the cost. */
export type OpenLines = () => AsyncIterable<string[]>;

/** Keeps memory flat when a file has no line breaks or a quote never closes. */
export const LONGEST_ROW = 1_000_000;

const CTRL_Z = '\x1a';

export async function* linesOf(open: OpenFile, encoding: Encoding): AsyncGenerator<string[]> {
  let unfinished = '';
  let count = 0;
  for await (const text of withLineFeeds(textOf(open, encoding))) {
    const lines = text.split('\n');
    lines[0] = unfinished + lines[0];
    if (lines[0].length > LONGEST_ROW) throw endlessLine(count + 1);
    unfinished = lines.pop() ?? '';
    count += lines.length;
    yield lines.map(withoutCtrlZ);
  }
  if (unfinished !== '') yield [withoutCtrlZ(unfinished)];
}

export async function firstLines(openLines: OpenLines, count: number): Promise<string[]> {
  const lines: string[] = [];
  for await (const batch of openLines()) {
    lines.push(...batch.slice(0, count - lines.length));
    if (lines.length === count) break;
  }
  return lines;
}

export async function* textOf(open: OpenFile, encoding: Encoding): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding);
  for await (const piece of piecesOf(open)) yield decoder.write(piece);
  yield decoder.end() ?? '';
}

async function* withLineFeeds(texts: AsyncIterable<string>): AsyncGenerator<string> {
  let afterReturn = false;
  for await (const text of texts) {
    if (text === '') continue;
    // A CRLF may straddle two pieces.
    const fresh: string = afterReturn && text.startsWith('\n') ? text.slice(1) : text;
    afterReturn = text.endsWith('\r');
    yield fresh.replace(/\r\n?/g, '\n');
  }
}

/** DOS tools end a file with Ctrl-Z. */
function withoutCtrlZ(line: string): string {
  let end = line.length;
  while (line[end - 1] === CTRL_Z) end--;
  return line.slice(0, end);
}

function endlessLine(line: number): TableError {
  return new TableError(
    `Line ${line} runs past ${LONGEST_ROW} characters, so this is not CSV. Save the table as CSV, one row a line.`,
    line,
  );
}
