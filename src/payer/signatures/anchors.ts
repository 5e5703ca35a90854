import { fromBase64 } from './base64.js';
import type { Anchor } from './signature.js';

const BEGIN = '-----BEGIN CERTIFICATE-----';
const END = '-----END CERTIFICATE-----';

/** Reads the certificates of a PEM file, or the one of a DER file. A string says what is wrong. */
export async function readAnchors(bytes: Buffer): Promise<Anchor[] | string> {
  // Imported only when needed, since the ASN.1 schemas are slow to load.
  const { readCertificate } = await import('./certificate.js');
  const only = readCertificate(bytes);
  if (only) return [only];
  const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8');
  if (text.includes('PRIVATE KEY-----')) return 'The file holds a private key. Give certificates only.';
  const blocks = text.split(BEGIN).slice(1);
  if (!blocks.length) return `The file holds no certificate, neither as PEM (${BEGIN}) nor as DER.`;
  const anchors = new Map<string, Anchor>();
  for (const [index, block] of blocks.entries()) {
    const end = block.indexOf(END);
    if (end < 0) return `Certificate ${index + 1} lacks its last line, ${END}.`;
    const der = fromBase64(block.slice(0, end));
    const anchor = der && readCertificate(der);
    if (!anchor) return `Certificate ${index + 1} is not a readable X.509 certificate.`;
    anchors.set(anchor.fingerprint, anchor);
  }
  return [...anchors.values()];
}
