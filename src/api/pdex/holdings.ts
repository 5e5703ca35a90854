import type { Resource } from '@medplum/fhirtypes';
import type { Authorization } from '../../payer/authorizations/authorization.js';
import type { Search } from '../../payer/authorizations/store.js';
import { disclosable } from '../../payer/sharing/disclose.js';
import type { Shared } from '../../payer/sharing/links.js';
import type { Release } from '../../profiles/releases.js';
import type { Services } from '../services.js';
import { writeAuthorization } from './write-authorization.js';
import { writeCoverage, writePatient } from './write-member.js';

/** All the kinds of data that this server has about a member. */
export const HELD_TYPES = ['Patient', 'Coverage', 'ExplanationOfBenefit'] as const;
export type HeldType = (typeof HELD_TYPES)[number];

export type Span = Readonly<{ from?: Date; until?: Date }>;

const MOST_AUTHORIZATIONS = 10_000;

/** Narrows a member's authorizations, for a reader who wants only some. */
export type Narrowing = Pick<Search, 'ids' | 'after' | 'inclusive'>;

/** What may be told of an authorization, if anything. */
export async function toldOf(
  authorization: Authorization,
  shared: Shared,
  release: Release,
  { plan, baseUrl, mentionsBehind, now }: Services,
): Promise<Resource | undefined> {
  const part = await disclosable(
    authorization,
    shared.permission,
    { now: now(), settings: plan.settings },
    mentionsBehind,
  );
  return part && writeAuthorization(part, shared, { plan, baseUrl, release });
}

/** What may be told of one member, read as it is needed. An authorization comes with its version. */
export async function* holdings(
  shared: Shared,
  types: readonly HeldType[],
  release: Release,
  services: Services,
  narrowing: Narrowing = {},
): AsyncGenerator<Readonly<{ resource: Resource; version?: number }>> {
  const { plan, baseUrl, authorizations } = services;
  const writer = { plan, baseUrl, release };
  const { memberId, coverages } = shared.member;
  if (types.includes('Patient')) yield { resource: writePatient(shared, writer) };
  if (types.includes('Coverage'))
    yield* coverages.map((period) => ({ resource: writeCoverage(shared, period, writer) }));
  if (!types.includes('ExplanationOfBenefit')) return;
  const search = { ...narrowing, memberId, newestFirst: true, count: MOST_AUTHORIZATIONS };
  for await (const authorization of authorizations.scan(search)) {
    const resource = await toldOf(authorization, shared, release, services);
    if (resource) yield { resource, version: authorization.version };
  }
}

/** A resource that does not say when it changed may have changed at any time. */
export function changedIn({ meta }: Resource, { from, until }: Span = {}): boolean {
  const at = meta?.lastUpdated ? new Date(meta.lastUpdated) : undefined;
  return !at || ((!from || at >= from) && (!until || at < until));
}
