import type { AuditTrail } from '../access/audit.js';
import { type Actor, actsFor } from '../access/caller.js';
import type { Refused } from '../access/refused.js';
import type { Party } from '../authorizations/request.js';
import type { MemberDirectory } from '../members/directory.js';
import type { Identification } from '../members/identify.js';
import type { Identity } from '../members/identity.js';
import type { Member } from '../members/member.js';
import type { ProviderGuesses } from '../sharing/provider-guesses.js';

export type IdentifyDeps = Readonly<{ directory: MemberDirectory; providerGuesses: ProviderGuesses }>;

/**
 * Finds the member whom a provider names, and counts a failure against that client and person.
 *
 * @param households where to look, if they have been read already
 */
export function identifyFor(
  trail: AuditTrail,
  identity: Identity,
  { directory, providerGuesses }: IdentifyDeps,
  households?: readonly Member[],
): Promise<Identification | Refused> {
  let holders = households;
  return providerGuesses.person<Identification>(identity, trail, {
    async look() {
      holders ??= await directory.households(identity.ids);
      return directory.identifyAmong(identity, holders);
    },
    nearest: () => holders?.map(({ memberId }) => memberId) ?? [],
    missOf: ({ kind }) => (kind === 'found' ? undefined : `${kind}-patient`),
  });
}

/** Undefined if the caller may make requests in this provider's name. */
export function refusalToActFor({ caller, trail }: Actor, { principals }: Party): Refused | undefined {
  if (actsFor(caller, principals)) return undefined;
  trail.note({ detail: `not its provider: NPI ${principals.join(', ') || 'none'}` });
  const text = principals.length
    ? `This client may not act for the provider with the NPI ${principals.join(', ').slice(0, 200)}.`
    : 'The provider needs an NPI that this client acts for, and has none.';
  return { refused: 'forbidden', text };
}
