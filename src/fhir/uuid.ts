import type { Hash } from 'node:crypto';

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** Whether text is a UUID as this server writes them, and so safe to compare with a uuid column. */
export function isUuid(text: string): boolean {
  return UUID.test(text);
}

/** A `urn:uuid` made from a hash (a UUID of version 8), so that the same content always has the same one. */
export function uuidUrlOf(hash: Hash): string {
  return `urn:uuid:${hash.digest('hex').replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5')}`;
}
