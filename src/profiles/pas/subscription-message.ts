import { objectOf, textOf } from '../../fhir/json.js';
import { CORE } from '../../fhir/systems.js';
import { backport } from '../backport/subscriptions.js';
import type { Message } from '../message.js';
import { Reads } from '../tolerance/reads.js';
import { pas } from './urls.js';

/** Whether a Subscription has a search as its criteria, as R4 had it before there were topics. */
export function isPerClaim(subscription: unknown): boolean {
  return /^(\w*\?)?[\w.]+=/.test(textOf(objectOf(subscription).criteria) ?? '');
}

export const PAS_SUBSCRIPTION: Message = {
  name: 'subscription',
  resourceType: 'Subscription',
  profile(release, body) {
    if (release !== '2.0') return pas('subscription');
    // PAS 2.0.1 has no profile of its own.
    return isPerClaim(body) ? `${CORE}Subscription` : backport('subscription');
  },
  checks: [],
  reads: new Reads({ Subscription: 'status? end* criteria* channel*' }),
};
