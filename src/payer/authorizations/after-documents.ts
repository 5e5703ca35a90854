import { codeOfNeed } from './asks.js';
import type { Ask, Authorization, Item, Need } from './authorization.js';
import type { AuthorizationRequest } from './request.js';
import { type Decider, decideAgain, freshIn, withEvidence, withoutNeeds } from './revise.js';

/**
 * Drops the needs whose asks are answered. Nothing more is coming for them, so a reviewer settles what is
 * still missing.
 */
function withoutAnswered(item: Item, answered: readonly Ask[]): Item {
  const { sequence } = item.requested;
  const isAnswered = (need: Need): boolean =>
    answered.some((ask) => ask.sequence === sequence && codeOfNeed(ask.need) === codeOfNeed(need));
  return withoutNeeds(
    item,
    isAnswered,
    'What was sent is not all that was asked for. A reviewer will decide.',
  );
}

/** The items after documents have arrived separately from the request. Only pended items can change. */
export function documentItems(
  current: Authorization,
  request: AuthorizationRequest,
  answered: readonly Ask[],
  decide: Decider,
): Item[] {
  const fresh = freshIn(request.evidence, current).filter(({ withdrawn }) => !withdrawn);
  // A policy never overrules a reviewer, and is run again only when a document that it reads has arrived.
  const isRerun = ({ decision: { outcome, basis } }: Item): boolean =>
    outcome === 'pended' && !basis.reviewer && fresh.some(({ about }) => basis.restsOn?.includes(about));
  const rerun = new Set(current.items.filter(isRerun).map(({ requested }) => requested.sequence));
  const decided = decideAgain(
    request.items.filter(({ sequence }) => rerun.has(sequence)),
    current.items.filter((item) => !isRerun(item)),
    current,
    decide,
  );
  return current.items.map((item) => {
    const anew = decided.find(({ requested }) => requested.sequence === item.requested.sequence);
    // An item stays with the UM system that it was handed to.
    const next = anew
      ? {
          ...item,
          plan: anew.plan ?? item.plan,
          otherPlans: anew.otherPlans,
          decision: anew.decision,
          system: item.system ?? anew.system,
        }
      : withEvidence(item, fresh);
    return withoutAnswered(next, answered);
  });
}
