// Splits an X12 file into segments, as a stream. Each interchange names its own delimiters in its ISA.

import { detectEncoding, type OpenFile, openingOf } from '../table/encoding.js';
import { textOf } from '../table/lines.js';
import { TableError } from '../table/table-error.js';

/** The id comes first, so that `segment[3]` is element 03. */
export type Segment = readonly string[];

type Delimiters = Readonly<{ element: string; terminator: string }>;

const LONGEST_SEGMENT = 10_000;
/** A larger batch lives long enough to reach the old heap, which then grows. */
const BATCH = 200;
const ISA_ELEMENTS = 16;
const BREAKS = /[\r\n]/g;
const PADDING = /[\s\0\cZ]*/y;

/** An element may hold a Social Security number, so a message never quotes the file. */
export const x12Fault = (position: number, cause: string): TableError =>
  new TableError(`Segment ${position}: ${cause}`);

export async function isX12(open: OpenFile): Promise<boolean> {
  const opening = (await openingOf(open))
    .toString('latin1', 0, 200)
    .replace(/^[\xef\xbb\xbf\xff\xfe]+|\0/g, '');
  return /^\s*ISA([^\w\s])\d\d\1/.test(opening);
}

/** Nothing if the text ends before the ISA does. The elements are counted, since some senders do not pad them. */
function delimitersAt(text: string, at: number, position: number): Delimiters | undefined {
  const [opening, element = ''] = /^I\s*S\s*A\s*([^\w\s])/.exec(text.slice(at, at + 10)) ?? [];
  if (!opening && text.length - at < 10) return undefined;
  if (!opening) throw x12Fault(position, 'Only another ISA may follow an IEA.');
  let last = at;
  for (let count = 0; count < ISA_ELEMENTS; count++) {
    last = text.indexOf(element, last + 1);
    if (last === -1) return undefined;
  }
  // After the component separator comes the terminator. A line break is one only if no other mark follows it.
  const [, mark, lineBreak] =
    /^[\r\n]*[^\r\n](?:[\r\n]*([^\w\s])|\r?([\r\n])\s*\w)/.exec(text.slice(last + 1, last + 20)) ?? [];
  const terminator = mark ?? lineBreak;
  if (terminator && terminator !== element) return { element, terminator };
  if (!terminator && text.length - last < 20) return undefined;
  throw x12Fault(position, 'The ISA does not end in a component separator and a segment terminator.');
}

/** Segments come in batches, as an await for each would be most of the cost. */
export async function* segmentsOf(open: OpenFile): AsyncGenerator<Segment[]> {
  let [rest, count] = ['', 0];
  let delimiters: Delimiters | undefined;
  const split = (text: string, { element }: Delimiters): Segment =>
    (text.includes('\n') || text.includes('\r') ? text.replace(BREAKS, '') : text).split(element);
  for await (const piece of textOf(open, await detectEncoding(open))) {
    const [text, batch]: [string, Segment[]] = [rest + piece, []];
    let at = 0;
    for (;;) {
      PADDING.lastIndex = at;
      PADDING.test(text);
      at = PADDING.lastIndex;
      delimiters ??= delimitersAt(text, at, count + batch.length + 1);
      const end = delimiters ? text.indexOf(delimiters.terminator, at) : -1;
      if (!delimiters || end === -1) break;
      const segment = split(text.slice(at, end), delimiters);
      if (end > at) batch.push(segment);
      if (segment[0] === 'IEA') delimiters = undefined;
      at = end + 1;
      if (batch.length < BATCH) continue;
      count += BATCH;
      yield batch.splice(0);
    }
    count += batch.length;
    yield batch;
    rest = text.slice(at);
    if (rest.length > LONGEST_SEGMENT)
      throw x12Fault(count + 1, `No terminator comes within ${LONGEST_SEGMENT} characters.`);
  }
  // The envelope's counts show whether an unterminated last segment is whole.
  if (rest) yield [delimiters ? split(rest.trim(), delimiters) : ['']];
}
