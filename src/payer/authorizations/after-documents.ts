import { codeOfNeed, describeNeeds } from './asks.js';
import type { Ask, Authorization, Item, Need } from './authorization.js';
import { forReview } from './decide.js';
import type { AuthorizationRequest, Documentation } from './request.js';
import { type Decider, freshIn, withEvidence } from './revise.js';

/** Nothing more is coming for a need whose ask is answered, so what it leaves unsettled goes to a person. */
function withoutNeeds(item: Item, answered: readonly Ask[]): Item {
  const { decision, requested } = item;
  const isAnswered = (need: Need): boolean =>
    answered.some((ask) => ask.sequence === requested.sequence && codeOfNeed(ask.need) === codeOfNeed(need));
  if (decision.outcome !== 'pended' || !decision.needs.some(isAnswered)) return item;
  const needs = decision.needs.filter((need) => !isAnswered(need));
  return {
    ...item,
    decision: needs.length
      ? { ...decision, needs, reason: { ...decision.reason, text: describeNeeds(needs) } }
      : forReview('What was sent is not all that was asked for. A reviewer will decide.', decision.basis),
  };
}

/** The items once documents have come apart from the request. Only those that wait can change. */
export function documentItems(
  current: Authorization,
  request: AuthorizationRequest,
  answered: readonly Ask[],
  decide: Decider,
): Item[] {
  const fresh = freshIn(request.evidence, current).filter(({ withdrawn }: Documentation) => !withdrawn);
  // A rule does not overrule a person, and is not run again on what it does not read.
  const isRerun = ({ decision: { outcome, basis } }: Item): boolean =>
    outcome === 'pended' && !basis.reviewer && fresh.some(({ about }) => basis.restsOn?.includes(about));
  const rerun = new Set(current.items.filter(isRerun).map(({ requested }) => requested.sequence));
  const decided = decide(
    request.items.filter(({ sequence }) => rerun.has(sequence)),
    current.items.filter((item) => !isRerun(item)),
  );
  return current.items.map((item) => {
    const anew = decided.find(({ requested }) => requested.sequence === item.requested.sequence);
    // A system that was handed the item keeps appeal of it.
    const next = anew
      ? { ...item, decision: anew.decision, system: item.system ?? anew.system }
      : withEvidence(item, fresh);
    return withoutNeeds(next, answered);
  });
}
