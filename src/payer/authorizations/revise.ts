import { describeNeeds, isMet } from './asks.js';
import { type Authorization, type Item, statusOf } from './authorization.js';
import { forReview } from './decide.js';
import type { AuthorizationRequest, Evidence, RequestedItem } from './request.js';

/** Decides items by the policies, beside those that keep the decisions they have. */
export type Decider = (items: readonly RequestedItem[], standing: readonly Item[]) => Item[];

/** What a decision rests on. The provider's own change flags are not relied on. */
function substance({
  services,
  start,
  end,
  quantity,
  placeOfService,
  diagnoses,
  concerns,
}: RequestedItem): string {
  return JSON.stringify([services, start, end, quantity, placeOfService, diagnoses.toSorted(), concerns]);
}

const cancelled = (item: Item, version: number): Item =>
  item.decision.outcome === 'cancelled'
    ? item
    : { ...item, changedIn: version, decision: { outcome: 'cancelled', basis: {} } };

/** What a reviewer asked for goes back to the reviewer when it comes: its arrival is not an approval. */
function withEvidence(item: Item, evidence: Evidence): Item {
  const { decision } = item;
  if (decision.outcome !== 'pended' || !decision.needs.some((need) => isMet(need, evidence))) return item;
  const needs = decision.needs.filter((need) => !isMet(need, evidence));
  const waiting = { ...decision, needs, reason: { ...decision.reason, text: describeNeeds(needs) } };
  return {
    ...item,
    decision: needs.length
      ? waiting
      : forReview('What was asked for has arrived. A reviewer will decide.', decision.basis),
  };
}

/**
 * The items after an update. One that is untouched, or left out, keeps its decision.
 * A string says why the update is refused.
 */
export function reviseItems(
  current: Authorization,
  request: AuthorizationRequest,
  decide: Decider,
): Item[] | string {
  const status = statusOf(current);
  const version = current.version + 1;
  if (status === 'denied' || status === 'cancelled')
    return `This request was ${status}, so it cannot be changed. Send a new one.`;
  if (request.cancelsAll) return current.items.map((item) => cancelled(item, version));

  const items = new Map(current.items.map((item) => [item.requested.sequence, item]));
  const open = new Map<RequestedItem, number | undefined>();
  for (const requested of request.items) {
    const { sequence } = requested;
    const before = items.get(sequence);
    const { outcome, basis } = before?.decision ?? {};
    const changed = !before || substance(before.requested) !== substance(requested);
    if (before && requested.cancelled) items.set(sequence, cancelled(before, version));
    else if (changed && (outcome === 'denied' || outcome === 'cancelled'))
      return `Item ${sequence} was ${outcome}, so it cannot be changed. Ask for it in a new request.`;
    else if (before && basis?.reviewer) {
      // A rule does not overrule a person.
      const reopened = {
        ...before,
        requested,
        changedIn: version,
        decision: forReview('The item has changed since it was reviewed. A reviewer will decide.', basis),
      };
      items.set(sequence, changed ? reopened : withEvidence(before, request.evidence));
    } else if (changed) open.set(requested, version);
    else if (
      before.decision.outcome === 'pended' &&
      before.decision.needs.some((need) => isMet(need, request.evidence))
    )
      open.set(requested, before.changedIn);
  }
  const reopened = new Set([...open.keys()].map(({ sequence }) => sequence));
  const standing = [...items.values()].filter(({ requested }) => !reopened.has(requested.sequence));
  for (const item of decide([...open.keys()], standing)) {
    const { sequence } = item.requested;
    // A system that was handed the item keeps hearing of it.
    items.set(sequence, {
      ...item,
      system: items.get(sequence)?.system ?? item.system,
      changedIn: open.get(item.requested),
    });
  }
  return [...items.values()];
}
