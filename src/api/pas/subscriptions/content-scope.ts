import { Refusal } from '../../../fhir/outcome.js';
import type { Caller } from '../../../payer/access/caller.js';
import type { SubscriptionTerms } from '../../../payer/subscriptions/subscriptions.js';

const SCOPE = 'system/ClaimResponse.r';

export const LACKS_SCOPE = `The payload full-resource carries a ClaimResponse, and so needs the scope ${SCOPE}.`;

export const mayReceive = (caller: Caller, content: SubscriptionTerms['content']): boolean =>
  content !== 'full-resource' || caller.allows(SCOPE);

export function requireScopeFor(content: SubscriptionTerms['content'], caller: Caller): void {
  if (!mayReceive(caller, content)) throw Refusal.forbidden(LACKS_SCOPE);
}
