import { dayIn } from '../../fhir/dates.js';
import type { Refused } from '../access/refused.js';
import { type Identification, memberIdIn } from '../members/identify.js';
import { documentItems } from './after-documents.js';
import { reconcileAsks } from './asks.js';
import {
  type Ask,
  type Authorization,
  type Item,
  type Reviewer,
  statusOf,
  type VersionCause,
} from './authorization.js';
import { expediteClock, extendClock, type Ground, startClock } from './clock.js';
import { type DecisionContext, deciderFor, rejectionOf } from './intake.js';
import { currentAsks, currentAuthorization, currentRequest } from './moved-forms.js';
import type { AuthorizationRequest, Evidence, Tags } from './request.js';
import {
  type AppealDecision,
  decideAppeal,
  decideByReviewer,
  type ItemDecision,
  type ReviewContext,
} from './review.js';
import { reviseItems } from './revise.js';

/** All that can change an authorization. The passing of time changes nothing. */
export type AuthorizationEvent =
  | Readonly<{ kind: 'update'; request: AuthorizationRequest; found: Identification }>
  | Readonly<{
      kind: 'documents';
      request: AuthorizationRequest;
      found: Identification;
      answered: readonly Ask[];
    }>
  | Readonly<{ kind: 'decide'; reviewer: Reviewer; decisions: readonly ItemDecision[]; seenVersion?: number }>
  | Readonly<{ kind: 'appeal'; reviewer: Reviewer; appeals: readonly AppealDecision[] }>
  | Readonly<{ kind: 'extend'; days: number; ground: Ground; by: string }>
  | Readonly<{ kind: 'expedite'; by: string }>;

export type Arrival = Readonly<{ id: string; clientId: string }>;

const conflict = (text: string): Refused => ({ refused: 'conflict', text });
const invalid = (text: string): Refused => ({ refused: 'invalid', text });

/** The first version of the authorization for a request. `found` is the result of looking up the member. */
export function firstVersion(
  request: AuthorizationRequest,
  found: Identification,
  { id, clientId }: Arrival,
  context: DecisionContext,
): Authorization {
  const { patient, provider, tags, urgent, claimType } = request;
  const at = context.now.toISOString();
  const rejection = rejectionOf(request, found, context);
  const items = rejection
    ? []
    : deciderFor(currentRequest(request, context.plan.forms.moves), found, context)(request.items, []);
  const clock = startClock(items, urgent, context.plan.settings, at);
  const memberId = memberIdIn(found);
  return settle({
    id,
    version: 1,
    cause: 'submitted',
    clientId,
    receivedAt: at,
    changedAt: at,
    memberId,
    patient,
    provider,
    tags,
    urgent,
    clock,
    items,
    claimType,
    asks: [],
    seen: seenAfter([], request.evidence),
    rejection,
  });
}

/** The next version of an authorization, or why there is none. Pure. */
export function nextVersion(
  stored: Authorization,
  event: AuthorizationEvent,
  context: DecisionContext,
): Authorization | Refused {
  const { settings } = context.plan;
  const { moves } = context.plan.forms;
  const current = currentAuthorization(stored, moves);
  const at = context.now.toISOString();
  const status = statusOf(current);
  const next = (cause: VersionCause, change: Partial<Authorization>, evidence?: Evidence): Authorization =>
    settle({ ...current, ...change, version: current.version + 1, cause, changedAt: at }, evidence);
  if (status === 'rejected') return conflict('This request was not taken up, so there is nothing to change.');

  switch (event.kind) {
    case 'update': {
      const [request, found] = [currentRequest(event.request, moves), event.found];
      const items = reviseItems(current, request, deciderFor(request, found, context));
      if (typeof items === 'string') return conflict(items);
      const urgent = current.urgent || request.urgent;
      const reopened = status !== 'pended' && statusOf({ items }) === 'pended';
      const upgraded = status === 'pended' && urgent && !current.urgent;
      const clock = reopened
        ? startClock(items, urgent, settings, at)
        : upgraded
          ? expediteClock(current, settings, at)
          : current.clock;
      return next(
        statusOf({ items }) === 'cancelled' ? 'cancelled' : 'updated',
        {
          items,
          urgent,
          clock,
          tags: mergeTags(current.tags, request.tags),
          seen: seenAfter(current.seen, request.evidence),
          memberId: current.memberId ?? memberIdIn(found),
        },
        request.evidence,
      );
    }
    case 'documents': {
      const [request, found] = [currentRequest(event.request, moves), event.found];
      const answered = currentAsks(event.answered, moves);
      if (status !== 'pended') return conflict(`This request is ${status}, and documents do not reopen it.`);
      const items = documentItems(current, request, answered, deciderFor(request, found, context));
      const asks = current.asks.map(
        (ask): Ask =>
          answered.some(({ number }) => number === ask.number) ? { ...ask, status: 'answered' } : ask,
      );
      const seen = seenAfter(current.seen, request.evidence);
      return next('documented', { items, asks, seen }, request.evidence);
    }
    case 'decide': {
      const items = changeEach(current, event.decisions, (item, reviewed) => {
        const { sequence, outcome } = { ...item.requested, ...item.decision };
        if (outcome !== 'pended') return conflict(`Item ${sequence} is ${outcome} already.`);
        if ((item.changedIn ?? 1) > (event.seenVersion ?? current.version))
          return conflict(
            `The provider changed item ${sequence} in version ${item.changedIn}. Read it again.`,
          );
        const decision = decideByReviewer(item, reviewed, reviewContext(event.reviewer, context));
        return typeof decision === 'string'
          ? invalid(`Item ${sequence}: ${decision}`)
          : { ...item, decision };
      });
      return 'refused' in items ? items : next('decided', { items });
    }
    case 'appeal': {
      const items = changeEach(current, event.appeals, (item, appeal) => {
        const { outcome } = item.decision;
        if (outcome !== 'denied' && outcome !== 'modified')
          return conflict(
            `Item ${appeal.sequence} is ${outcome}; only a denial or a modification can be appealed.`,
          );
        const appealed = decideAppeal(item, appeal, reviewContext(event.reviewer, context));
        return typeof appealed === 'string' ? invalid(`Item ${appeal.sequence}: ${appealed}`) : appealed;
      });
      return 'refused' in items ? items : next('appealed', { items });
    }
    case 'extend': {
      const clock =
        status === 'pended'
          ? extendClock(current, event, settings, at)
          : `This request is ${status}, so no clock is running.`;
      return typeof clock === 'string' ? conflict(clock) : next('extended', { clock });
    }
    case 'expedite':
      if (status !== 'pended' || current.urgent)
        return conflict(`This request is ${status === 'pended' ? 'expedited' : status} already.`);
      return next('expedited', {
        urgent: true,
        clock: { ...expediteClock(current, settings, at), expeditedBy: event.by },
      });
  }
}

function seenAfter(seen: readonly string[], { documentation }: Evidence): string[] {
  return [...new Set([...seen, ...documentation.map(({ digest }) => digest)])];
}

/** Brings the asks and the clock into line with the items. */
function settle(authorization: Authorization, evidence?: Evidence): Authorization {
  const { clock, changedAt } = authorization;
  const stoppedAt = statusOf(authorization) === 'pended' ? undefined : (clock.stoppedAt ?? changedAt);
  return { ...authorization, clock: { ...clock, stoppedAt }, asks: reconcileAsks(authorization, evidence) };
}

function reviewContext(reviewer: Reviewer, { plan: { settings }, now }: DecisionContext): ReviewContext {
  return {
    reviewer,
    at: now.toISOString(),
    today: dayIn(settings.time_zone, now),
    approvalDays: settings.approval_days,
  };
}

/** Applies each change to the item with its sequence number. If one is refused, none is applied. */
function changeEach<T extends Readonly<{ sequence: number }>>(
  current: Authorization,
  changes: readonly T[],
  change: (item: Item, given: T) => Item | Refused,
): Item[] | Refused {
  const items = new Map(current.items.map((item) => [item.requested.sequence, item]));
  if (new Set(changes.map(({ sequence }) => sequence)).size < changes.length)
    return invalid('An item is named twice.');
  for (const given of changes) {
    const item = items.get(given.sequence);
    const changed = item ? change(item, given) : invalid(`This request has no item ${given.sequence}.`);
    if ('refused' in changed) return changed;
    items.set(given.sequence, changed);
  }
  return [...items.values()];
}

/** Identifiers accumulate over updates, but `involved` comes from the latest request that names anyone. */
function mergeTags(before: Tags, after: Tags): Tags {
  const union = (name: keyof Tags): string[] => [
    ...new Set([...(before[name] ?? []), ...(after[name] ?? [])]),
  ];
  return {
    urls: union('urls'),
    identifiers: union('identifiers'),
    traces: union('traces'),
    numbers: union('numbers'),
    senders: union('senders'),
    involved: after.involved.length ? after.involved : before.involved,
  };
}
