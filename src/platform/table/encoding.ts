import { isAscii, isUtf8 } from 'node:buffer';
import { type Encoding, evidentEncoding, OPENING_BYTES } from '../text.js';
import { TableError } from './table-error.js';

export type OpenFile = () => AsyncIterable<Uint8Array>;

const PIECE_BYTES = 64 * 1024;
const SAVE_AS_CSV = 'Open it in a spreadsheet and save it as "CSV UTF-8".';

const OTHER_FORMATS = [
  ['504b0304', `The file is an Excel workbook (.xlsx) or another zip archive, not CSV. ${SAVE_AS_CSV}`],
  ['d0cf11e0', `The file is an Excel workbook (.xls, or one with a password), not CSV. ${SAVE_AS_CSV}`],
  ['255044462d', 'The file is a PDF, not CSV. Export the table from its source as CSV.'],
  ['1f8b', 'The file is compressed with gzip. Unpack it first.'],
  ['fffe0000', 'The file is in UTF-32. Save it as UTF-8.'],
  ['0000feff', 'The file is in UTF-32. Save it as UTF-8.'],
] as const;

/** UTF-8's accented letters and typographic marks. As Windows-1252 they read "Ã©" or "â€™", which nobody types. */
const TELLTALE_UTF8 = /\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]/;

/** The file in pieces of bounded size, however its source cuts it. */
export async function* piecesOf(open: OpenFile): AsyncGenerator<Buffer> {
  for await (const chunk of open()) {
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
  }
}

export async function detectEncoding(open: OpenFile): Promise<Encoding> {
  const opening = await openingOf(open);
  const signature = opening.toString('hex', 0, 8);
  const format = OTHER_FORMATS.find(([start]) => signature.startsWith(start));
  if (format) throw new TableError(format[1]);
  return evidentEncoding(opening) ?? (await utf8OrWindows(open));
}

export async function openingOf(open: OpenFile): Promise<Buffer> {
  let opening = Buffer.alloc(0);
  for await (const piece of piecesOf(open)) {
    opening = Buffer.concat([opening, piece]);
    if (opening.length >= OPENING_BYTES) break;
  }
  return opening;
}

/** A file that mixes the two counts as UTF-8: its bad rows then get problems, and no good row is garbled. */
async function utf8OrWindows(open: OpenFile): Promise<Encoding> {
  let valid = true;
  let held: Buffer = Buffer.alloc(0);
  for await (const piece of piecesOf(open)) {
    if (held.length === 0 && isAscii(piece)) continue;
    const bytes = Buffer.concat([held, piece]);
    if (TELLTALE_UTF8.test(bytes.toString('latin1'))) return 'utf-8';
    const cut = startOfLastCharacter(bytes);
    valid &&= isUtf8(bytes.subarray(0, cut));
    held = bytes.subarray(cut);
  }
  return valid && isUtf8(held) ? 'utf-8' : 'windows-1252';
}

/** Where a multi-byte character that may go on in the next piece begins, or else the end. */
function startOfLastCharacter(bytes: Buffer): number {
  const tail = bytes.subarray(-3);
  const lead = tail.findLastIndex((byte) => byte >= 0xc0);
  return lead === -1 ? bytes.length : bytes.length - tail.length + lead;
}
