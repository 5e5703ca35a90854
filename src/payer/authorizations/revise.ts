import type { Day } from '../../fhir/dates.js';
import { describeNeeds, isMet } from './asks.js';
import {
  A_REVIEWER_DECIDES,
  type Authorization,
  forReview,
  grantHeld,
  type Item,
  type Need,
  statusOf,
} from './authorization.js';
import { refusalDay } from './member-history.js';
import type { AuthorizationRequest, Documentation, Evidence, RequestedItem } from './request.js';

/** Decides `items` by the policies. `kept` are the request's other items, which keep their decisions. */
export type Decider = (items: readonly RequestedItem[], kept: readonly Item[]) => Item[];

const termsOf = ({ services, start, end, quantity, placeOfService, concerns }: RequestedItem): string =>
  JSON.stringify([services, start, end, quantity, placeOfService, concerns]);

/** Whether an update changes an item. The content is compared, and the provider's own change flags are ignored. */
function hasChanged({ requested: before, decision: { outcome } }: Item, after: RequestedItem): boolean {
  // An added diagnosis, which may have come with another item, leaves a decided item alone but may help a pended one.
  const lost = before.diagnoses.some((code) => !after.diagnoses.includes(code));
  const gained = after.diagnoses.some((code) => !before.diagnoses.includes(code));
  const restated = Object.entries(after.particulars ?? {}).some(
    ([name, value]) => value !== undefined && value !== before.particulars?.[name],
  );
  const handedOn =
    before.performers && after.performers && String(before.performers) !== String(after.performers);
  const rebilled =
    before.facility && JSON.stringify(before.facility) !== JSON.stringify(after.facility ?? before.facility);
  const closed = outcome === 'denied' || outcome === 'cancelled';
  return (
    termsOf(before) !== termsOf(after) ||
    lost ||
    (gained && outcome === 'pended') ||
    (Boolean(restated || handedOn || rebilled) && !closed)
  );
}

/** Cancels an item. A denied item stays denied, since the member may still appeal. */
const cancelled = (item: Item, version: number, changedOn: Day): Item =>
  item.decision.outcome === 'cancelled' || item.decision.outcome === 'denied'
    ? item
    : {
        ...item,
        changedIn: version,
        openAppeal: undefined,
        decision: { outcome: 'cancelled', basis: { refusedOn: refusalDay(item, changedOn) } },
      };

/** The documentation that is new or withdrawn. An update repeats earlier documents, which answer no later ask. */
export function freshIn({ documentation }: Evidence, { seen }: Authorization): Documentation[] {
  return documentation.filter(({ digest, withdrawn }) => withdrawn || !seen.includes(digest));
}

/** Removes the settled needs of a pended item. When the last one goes, the item goes to a reviewer with this text. */
export function withoutNeeds(item: Item, isSettled: (need: Need) => boolean, reviewText: string): Item {
  const { decision } = item;
  if (decision.outcome !== 'pended' || !decision.needs.some(isSettled)) return item;
  const needs = decision.needs.filter((need) => !isSettled(need));
  const waiting = { ...decision, needs, reason: { ...decision.reason, text: describeNeeds(needs) } };
  return {
    ...item,
    decision: needs.length ? waiting : { ...waiting, reason: { kind: 'review', text: reviewText } },
  };
}

/** What a reviewer asked for goes back to the reviewer when it comes: its arrival is not an approval. */
export function withEvidence(item: Item, fresh: readonly Documentation[]): Item {
  const hasCome = (need: Need): boolean => isMet(need, item.requested.sequence, { documentation: fresh });
  return withoutNeeds(item, hasCome, 'What was asked for has arrived. A reviewer will decide.');
}

/** When an update asks for more or other days of what was approved, and is pended, the approval holds meanwhile. */
function keepingApproval(before: Item | undefined, after: Item): Item {
  const { requested, decision } = after;
  const standing = before && grantHeld(before.decision);
  if (!standing || decision.outcome !== 'pended') return after;
  const { quantity = 0, start = standing.start, end = start } = requested;
  const isSame = JSON.stringify(before.requested.services) === JSON.stringify(requested.services);
  const isMore =
    quantity > (standing.quantity ?? before.requested.quantity ?? quantity) ||
    start < standing.start ||
    end > standing.end;
  // An item that waits already keeps what it holds, whatever else about it changes.
  if (!isSame || !(isMore || before.decision.outcome === 'pended')) return after;
  return {
    ...after,
    decision: { ...decision, standing, basis: { ...decision.basis, honours: before.decision.basis.honours } },
  };
}

/**
 * Decides items of a stored request again. One that is pended may keep its earlier approval, whose units the others did not
 * count, so they are decided once more beside it. If that leaves yet another approval standing, a reviewer takes the rest.
 */
export function decideAgain(
  requested: readonly RequestedItem[],
  kept: readonly Item[],
  { items: earlier }: Authorization,
  decide: Decider,
): Item[] {
  const before = new Map(earlier.map((item) => [item.requested.sequence, item]));
  const keeping = (item: Item): Item => keepingApproval(before.get(item.requested.sequence), item);
  const isStanding = ({ decision }: Item): boolean =>
    decision.outcome === 'pended' && decision.standing !== undefined;
  const first = decide(requested, kept).map(keeping);
  const [standing, others] = [first.filter(isStanding), first.filter((item) => !isStanding(item))];
  if (standing.length === 0 || !others.some(({ decision }) => 'grant' in decision)) return first;
  const second = decide(
    others.map((item) => item.requested),
    [...kept, ...standing],
  ).map(keeping);
  const system = second.find(isStanding)?.system;
  const reviewed = (item: Item): Item =>
    'grant' in item.decision
      ? keeping({ ...item, system, decision: forReview(A_REVIEWER_DECIDES, item.decision.basis) })
      : item;
  const settled = new Map(
    [...standing, ...(second.some(isStanding) ? second.map(reviewed) : second)].map((item) => [
      item.requested,
      item,
    ]),
  );
  return requested.flatMap((each) => settled.get(each) ?? []);
}

/**
 * The items after an update. An item that is unchanged, or left out, keeps its decision.
 * A string says why the update is refused.
 *
 * @param isRestated whether the rules' decisions were made on less than a request, so that they are all made again
 */
export function reviseItems(
  current: Authorization,
  request: AuthorizationRequest,
  decide: Decider,
  isRestated = false,
): Item[] | string {
  const status = statusOf({ items: current.items.map((item) => ({ ...item, openAppeal: undefined })) });
  const [version, changedOn] = [current.version + 1, current.changedAt.slice(0, 10)];
  if (status === 'denied' || status === 'cancelled')
    return `This request was ${status}, so it cannot be changed. Send a new one.`;
  if (request.cancelsAll) return current.items.map((item) => cancelled(item, version, changedOn));

  const fresh = freshIn(request.evidence, current);
  const corrected = fresh
    .filter(({ kind, withdrawn }) => withdrawn || kind !== 'document')
    .map(({ about }) => about);
  const items = new Map(current.items.map((item) => [item.requested.sequence, item]));
  const open = new Map<RequestedItem, number | undefined>();
  for (const requested of request.items) {
    const { sequence } = requested;
    const before = items.get(sequence);
    const { outcome, basis } = before?.decision ?? {};
    const changed = !before || hasChanged(before, requested);
    if (before && requested.cancelled) items.set(sequence, cancelled(before, version, changedOn));
    else if (changed && (outcome === 'denied' || outcome === 'cancelled'))
      return `Item ${sequence} was ${outcome}, so it cannot be changed. Ask for it in a new request.`;
    else if (changed && before?.openAppeal)
      return `Item ${sequence} is under appeal, so it cannot be changed.`;
    else if (before && basis?.reviewer) {
      // A policy never overrules a reviewer.
      const reopened = {
        ...before,
        requested,
        changedIn: version,
        decision: forReview('The item has changed since it was reviewed. A reviewer will decide.', {
          ...basis,
          refusedOn: refusalDay(before, changedOn),
        }),
      };
      items.set(sequence, changed ? keepingApproval(before, reopened) : withEvidence(before, fresh));
    } else if (
      changed ||
      (isRestated && outcome !== 'denied') ||
      basis?.restsOn?.some((about) => corrected.includes(about))
    )
      open.set(requested, version);
    else if (
      before.decision.outcome === 'pended' &&
      before.decision.needs.some((need) => isMet(need, sequence, request.evidence))
    )
      open.set(requested, before.changedIn);
  }
  const reopened = new Set([...open.keys()].map(({ sequence }) => sequence));
  const kept = [...items.values()].filter(({ requested }) => !reopened.has(requested.sequence));
  for (const item of decideAgain([...open.keys()], kept, current, decide)) {
    const { sequence } = item.requested;
    // An item stays with the UM system that it was handed to.
    const before = items.get(sequence);
    items.set(sequence, {
      ...before,
      ...item,
      otherPlans: item.otherPlans,
      system: before?.system ?? item.system,
      changedIn: open.get(item.requested),
    });
  }
  return [...items.values()];
}
