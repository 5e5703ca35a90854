import { createHash } from 'node:crypto';
import type { JsonObject } from '../../fhir/json.js';

/** Whether an Attachment's hash is the right one, written in hexadecimal where R4 wants base64. */
export function hasHexHash({ data, hash }: JsonObject): boolean {
  if (typeof data !== 'string' || typeof hash !== 'string') return false;
  return hash.toLowerCase() === createHash('sha1').update(data, 'base64').digest('hex');
}
