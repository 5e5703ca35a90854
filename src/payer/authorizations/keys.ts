import { createHash } from 'node:crypto';
import { storable } from '../../platform/database.js';
import { normalId, normalName } from '../members/member.js';
import type { Authorization } from './authorization.js';

export type KeyKind =
  | 'url'
  | 'identifier'
  | 'number'
  | 'patient'
  | 'system'
  | 'ask'
  | 'org'
  | 'authorization'
  | 'trace'
  | 'code'
  | 'owner'
  | 'client'
  | 'name'
  | 'form';

/** A longer value is hashed, since an index entry has a size limit and a sender's text has none. */
const LONGEST = 120;

export function key(kind: KeyKind, value: string): string {
  const text = value.length > LONGEST ? createHash('sha256').update(value).digest('base64') : storable(value);
  return `${kind} ${text}`;
}

const MOST_OF_A_KIND = 200;

export function keys(kind: KeyKind, values: readonly string[]): string[] {
  return [...new Set(values)].slice(-MOST_OF_A_KIND).map((value) => key(kind, value));
}

/** The `org` keys of these providers. Unlike `keys`, this does not cap their number. */
export const partyKeys = (ids: readonly string[]): string[] => ids.map((id) => key('org', id));

/** An identifier is written `system|value`, and searched by its value. */
export const identifierValue = (identifier: string): string => identifier.slice(identifier.indexOf('|') + 1);

/** Marks an authorization that an adaptive form made, and that no PAS request has continued. */
export const AWAITS_REQUEST = key('form', 'awaits request');

/** The search keys that an authorization is stored with, beside its columns. */
export function searchKeys(authorization: Authorization): string[] {
  const { tags, patient, memberId, items, asks, byForm } = authorization;
  return [
    ...keys('url', tags.urls),
    ...keys('identifier', tags.identifiers.map(identifierValue)),
    ...keys('trace', (tags.traces ?? []).map(identifierValue)),
    ...keys('number', tags.numbers),
    ...(byForm?.awaitsRequest ? [AWAITS_REQUEST] : []),
    ...keys(
      'name',
      patient.names
        .slice(0, 5)
        .flatMap(({ family = '', given: [first = ''] }) =>
          [family, `${first} ${family}`, `${family} ${first}`].map(normalName),
        ),
    ),
    ...keys('patient', [...patient.ids.map(normalId), ...(memberId ? [memberId] : [])]),
    ...keys(
      'system',
      items.flatMap(({ system }) => system ?? []),
    ),
    ...keys(
      'ask',
      asks.map(({ status }) => status),
    ),
  ];
}

/** What a subscription's filter can select an authorization by. */
export function audienceKeys({ id, provider, tags }: Authorization): string[] {
  return [
    key('authorization', id),
    key('org', '*'),
    ...keys('org', [...provider.npis, ...provider.tins, ...provider.otherIds, ...tags.senders]),
  ];
}
