import type { Resource } from '@medplum/fhirtypes';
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

/** What may be told of one member. */
export async function holdings(
  shared: Shared,
  types: readonly HeldType[],
  release: Release,
  services: Services,
): Promise<Resource[]> {
  const { plan, baseUrl, authorizations, mentionsBehind, now } = services;
  const writer = { plan, baseUrl, release };
  const { member, permission } = shared;
  const stored = types.includes('ExplanationOfBenefit')
    ? await authorizations.search({
        memberId: member.memberId,
        newestFirst: true,
        count: MOST_AUTHORIZATIONS,
      })
    : [];
  const moment = { now: now(), settings: plan.settings };
  const told: Resource[] = [];
  for (const authorization of stored) {
    const part = await disclosable(authorization, permission, moment, mentionsBehind);
    if (part) told.push(writeAuthorization(part, shared, writer));
  }
  return [
    ...(types.includes('Patient') ? [writePatient(shared, writer)] : []),
    ...(types.includes('Coverage')
      ? member.coverages.map((period) => writeCoverage(shared, period, writer))
      : []),
    ...told,
  ];
}

/** A resource that does not say when it changed may have changed at any time. */
export function changedIn({ meta }: Resource, { from, until }: Span = {}): boolean {
  const at = meta?.lastUpdated ? new Date(meta.lastUpdated) : undefined;
  return !at || ((!from || at >= from) && (!until || at < until));
}
