import type { Resource } from '@medplum/fhirtypes';
import type { Disclosure, Narrowing } from '../../payer/use-cases/disclose.js';
import type { Release } from '../../profiles/releases.js';
import { writeAuthorization } from './write-authorization.js';
import { type Writer, writeCoverage, writePatient } from './write-member.js';

/** All the kinds of data that this server has about a member. */
export const SHARED_TYPES = ['Patient', 'Coverage', 'ExplanationOfBenefit'] as const;
export type SharedType = (typeof SHARED_TYPES)[number];

export type TimeRange = Readonly<{ from?: Date; until?: Date }>;

/** The resources that may be disclosed of one member, read lazily. An authorization comes with its version. */
export async function* writeDisclosed(
  shared: Disclosure,
  types: readonly SharedType[],
  release: Release,
  { plan, baseUrl }: Omit<Writer, 'release'>,
  narrowing: Narrowing = {},
): AsyncGenerator<Readonly<{ resource: Resource; version?: number }>> {
  const writer = { plan, baseUrl, release };
  const { coverages } = shared.member;
  if (types.includes('Patient')) yield { resource: writePatient(shared, writer) };
  if (types.includes('Coverage'))
    yield* coverages.map((period) => ({ resource: writeCoverage(shared, period, writer) }));
  if (!types.includes('ExplanationOfBenefit')) return;
  for await (const authorization of shared.authorizations(narrowing))
    yield { resource: writeAuthorization(authorization, shared, writer), version: authorization.version };
}

/** A resource that does not say when it changed may have changed at any time. */
export function changedIn({ meta }: Resource, { from, until }: TimeRange = {}): boolean {
  const at = meta?.lastUpdated ? new Date(meta.lastUpdated) : undefined;
  return !at || ((!from || at >= from) && (!until || at < until));
}
