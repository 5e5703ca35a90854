import { Refusal } from '../fhir/outcome.js';
import type { Trail } from '../payer/access/audit.js';
import type { Identification } from '../payer/members/identify.js';
import type { Identity } from '../payer/members/identity.js';
import type { Member } from '../payer/members/member.js';
import { describeThrottle, isThrottle, type Throttle } from '../payer/sharing/provider-guesses.js';
import type { Services } from './services.js';

/**
 * Finds the member whom a provider names, and counts a failure against that client and person.
 *
 * @param households where to look, if they have been read already
 */
export function identifyFor(
  trail: Trail,
  identity: Identity,
  { directory, providerGuesses }: Pick<Services, 'directory' | 'providerGuesses'>,
  households?: readonly Member[],
): Promise<Identification | Throttle> {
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

export function unlessThrottled<T extends object>(found: T | Throttle): T {
  if (!isThrottle(found)) return found;
  throw Refusal.of(429, 'throttled', describeThrottle(found)).withHeaders({
    'Retry-After': String(found.seconds),
  });
}
