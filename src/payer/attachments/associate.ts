import { actsFor } from '../access/caller.js';
import { type Authorization, authorizationIdIn } from '../authorizations/authorization.js';
import { identifierValue } from '../authorizations/keys.js';
import type { Party } from '../authorizations/request.js';
import { isOwner } from '../authorizations/store.js';
import { readingsOf } from '../members/cards.js';
import { bareId, normalId } from '../members/member.js';
import type { TaskRecord, Tracking } from '../tasks/task.js';
import type { Envelope } from './attachment.js';

/**
 * An envelope with its sender. Member and provider must match too, as providers' tracking ids collide and get
 * mistyped.
 */
export type SentEnvelope = Envelope &
  Readonly<{
    clientId: string;
    /** All the NPIs that the sending client acts for now. Absent where that has been checked already. */
    actsFor?: readonly string[];
  }>;

/** An authorization, or a request that is about to become one. */
type Subject = Pick<
  Authorization,
  'id' | 'clientId' | 'memberId' | 'patient' | 'provider' | 'tags' | 'rejection'
>;

const sameId = (a: Tracking, b: Tracking): boolean =>
  a.value === b.value && (!a.system || !b.system || a.system === b.system);

/** Every identifier that the provider put on a request. */
export function providerTracking({ tags }: Pick<Authorization, 'tags'>): Tracking[] {
  return [...tags.identifiers, ...(tags.traces ?? [])].map((text) => ({
    system: text.slice(0, text.indexOf('|')),
    value: identifierValue(text),
  }));
}

/** The second argument has the member's own id first, then the other ids that the provider used for the patient. */
function sameMember({ member, rosterId }: SentEnvelope, [own, ...others]: readonly string[]): boolean {
  const [given, ownId, used] = [normalId(member.value), normalId(own ?? ''), others.map(normalId)];
  if (given === ownId || rosterId === ownId) return true;
  // A family's number is often the subscriber's own id. From a provider who knows the patient's id, it means
  // the subscriber.
  const isPrefixed = (long: string, short: string): boolean =>
    readingsOf(long, []).some(({ id, dependent }) => dependent === undefined && id === bareId(short));
  const isUsed = used.some((id) => id === given || isPrefixed(id, given) || isPrefixed(given, id));
  return isUsed && !(rosterId !== undefined && used.includes(ownId));
}

function sameProvider({ provider }: SentEnvelope, { npis, tins, otherIds }: Party): boolean {
  const shared = (ours: readonly string[], theirs: readonly string[]): boolean =>
    ours.some((id) => theirs.includes(id));
  return shared(provider.npis, npis) || shared(provider.tins, tins) || shared(provider.otherIds, otherIds);
}

/** Whether documents come from the client that sent a request, and that client still acts for its provider. */
function isStillSender(
  { clientId, actsFor: npis }: SentEnvelope,
  sender: Readonly<{ clientId?: string; provider: Party }>,
): boolean {
  const { principals } = sender.provider;
  return clientId === sender.clientId && (!npis || principals.length === 0 || actsFor({ npis }, principals));
}

export function memberIdsOf({ memberId, patient }: Subject): string[] {
  return memberId === undefined ? [...patient.ids] : [memberId, ...patient.ids];
}

/** Whether documents are about an authorization's member, and come from its provider. */
export function agreesWith(sent: SentEnvelope, authorization: Subject): boolean {
  const { provider, tags, rejection } = authorization;
  return (
    sent.attachTo === 'preauthorization' &&
    !rejection &&
    (isOwner({ clientId: sent.clientId, npis: sent.vouched }, authorization) ||
      isStillSender(sent, authorization)) &&
    sameProvider(sent, { ...provider, npis: [...provider.npis, ...tags.involved] }) &&
    sameMember(sent, memberIdsOf(authorization))
  );
}

export function belongsTo(sent: SentEnvelope, authorization: Subject): boolean {
  const theirs = providerTracking(authorization);
  const named = sent.tracking.some(
    (given) => authorizationIdIn(given.value) === authorization.id || theirs.some((id) => sameId(id, given)),
  );
  return named && agreesWith(sent, authorization);
}

export function answersTask(sent: SentEnvelope, { terms }: Pick<TaskRecord, 'terms'>): boolean {
  return (
    terms.attachTo === sent.attachTo &&
    terms.tracking.some((id) => sent.tracking.some((given) => sameId(id, given))) &&
    (isStillSender(sent, terms) || terms.provider.npis.some((npi) => sent.vouched.includes(npi))) &&
    sameProvider(sent, terms.provider) &&
    sameMember(sent, terms.memberIds)
  );
}
