import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

/** How many opening bytes `evidentEncoding` looks at. */
export const OPENING_BYTES = 4096;

/** The text of a whole small file, without its byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = evidentEncoding(bytes) ?? (isUtf8(bytes) ? 'utf-8' : 'windows-1252');
  // TextDecoder in Node 20 reads Windows-1252 as Latin-1, which loses curly quotes and dashes.
  return iconv.decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), encoding);
}

/** The encoding that a file's opening shows. Unmarked UTF-8 and Windows-1252 take the whole file to tell apart. */
export function evidentEncoding(bytes: Uint8Array): Encoding | undefined {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  return unmarkedUtf16(bytes.subarray(0, OPENING_BYTES));
}

/** Latin text in UTF-16 has a zero in every other byte. Stray NULs are rarer, and runs of them fall on both sides. */
function unmarkedUtf16(bytes: Uint8Array): Encoding | undefined {
  let lean = 0;
  for (let at = bytes.indexOf(0); at >= 0; at = bytes.indexOf(0, at + 1)) lean += at % 2 === 1 ? 1 : -1;
  if (Math.abs(lean) <= bytes.length / 8) return undefined;
  return lean > 0 ? 'utf-16le' : 'utf-16be';
}

/** Whether one wrong, missing, added or swapped letter turns one word into the other, or one begins the other. */
export function isOneSlipApart(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const [left, right] = [a.slice(at), b.slice(at)];
  const swapped = left[0] === right[1] && left[1] === right[0] && left.slice(2) === right.slice(2);
  return (
    !left ||
    !right ||
    swapped ||
    [left.slice(1), left].some((rest) => rest === right.slice(1)) ||
    left.slice(1) === right
  );
}
