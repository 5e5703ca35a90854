import { createHash } from 'node:crypto';
import type { Document } from '../../payer/attachments/attachment.js';
import type { Reply } from './operation.js';

/** The types that no browser runs, with their extensions. */
const INERT: ReadonlyMap<string, string> = new Map([
  ['application/pdf', 'pdf'],
  ['application/json', 'json'],
  ['application/fhir+json', 'json'],
  ['image/gif', 'gif'],
  ['image/jpeg', 'jpg'],
  ['image/png', 'png'],
  ['image/tiff', 'tif'],
  ['text/plain', 'txt'],
]);

/** Files of these types keep their extension, so that staff can open them, but are not sent under their own type. */
const OTHER_DOCUMENTS: ReadonlyMap<string, string> = new Map([
  ['application/xml', 'xml'],
  ['text/xml', 'xml'],
  ['application/cda+xml', 'xml'],
  ['application/dicom', 'dcm'],
  ['application/rtf', 'rtf'],
  ['text/rtf', 'rtf'],
  ['application/vnd.openxmlformats-officedocument.wordprocessingml.document', 'docx'],
]);

/**
 * A sender's file, as a download that cannot become a page or a program. The sender chooses no part of its
 * extension.
 */
export function download(
  { contentType, title = '', size, sha256 }: Pick<Document, 'contentType' | 'title' | 'size' | 'sha256'>,
  stream: AsyncIterable<Buffer> | Iterable<Buffer>,
): Reply {
  const type = contentType.split(';')[0]?.trim().toLowerCase() ?? '';
  const stem = title
    .slice(0, 200)
    .replace(/\.\w{1,5}$/, '')
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^A-Za-z0-9]+/g, '-')
    .slice(0, 80)
    .replace(/^-|-$/g, '');
  return {
    headers: {
      'Content-Type': INERT.has(type) ? type : 'application/octet-stream',
      'Content-Length': String(size),
      'Content-Disposition': `attachment; filename="${stem || 'document'}.${INERT.get(type) ?? OTHER_DOCUMENTS.get(type) ?? 'bin'}"`,
      'Content-Security-Policy': "sandbox; default-src 'none'",
      'Repr-Digest': `sha-256=:${Buffer.from(sha256, 'hex').toString('base64')}:`,
    },
    stream,
  };
}

/** A download of a file that is already in memory. */
export function downloadBytes(bytes: Buffer, title: string | undefined, contentType = ''): Reply {
  const sha256 = createHash('sha256').update(bytes).digest('hex');
  return download({ title, contentType, size: bytes.length, sha256 }, [bytes]);
}
