import { addDays, dayIn } from '../../fhir/dates.js';
import { conflict, isRefused, type Refused } from '../access/refused.js';
import { type Identification, memberIdIn } from '../members/identify.js';
import type { Member } from '../members/member.js';
import type { Settings } from '../settings/settings.js';
import { documentItems } from './after-documents.js';
import { itemsAppealed, openAppeal } from './appeals.js';
import { reconcileAsks } from './asks.js';
import {
  type Ask,
  type Authorization,
  type Clock,
  type Item,
  isUndecided,
  statusOf,
  type VersionCause,
} from './authorization.js';
import { byFormOf, continuedBy, keepingDays } from './by-form.js';
import { type ExtensionAsked, expediteClock, extendClock, shortenClock, startClock } from './clock.js';
import { type DecisionContext, deciderFor, rejectionOf } from './intake.js';
import { currentAsks, currentAuthorization, currentRequest } from './moved-forms.js';
import { type AuthorizationRequest, type Evidence, isAppeal, type Tags } from './request.js';
import { type ReviewEvent, reviewedItems } from './review-events.js';
import { lapseOf } from './reviewers-grant.js';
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
  | ReviewEvent
  | (ExtensionAsked & Readonly<{ kind: 'extend' }>)
  | Readonly<{ kind: 'expedite'; by: string }>;

export type Arrival = Readonly<{ id: string; clientId: string }>;

const CAUSES = { decide: 'decided', appeal: 'appealed', 'appeal-request': 'appeal-received' } as const;

/** The first version of the authorization for a request. `found` is the result of looking up the member. */
export function firstVersion(
  request: AuthorizationRequest,
  found: Identification,
  { id, clientId }: Arrival,
  context: DecisionContext,
): Authorization {
  const { patient, provider, tags, claimType } = request;
  const urgent =
    request.urgent || request.items.some(({ certification }) => certification === 'expedited-appeal');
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
    byForm: byFormOf(request),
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
  const today = dayIn(settings.time_zone, context.now);
  const continued = event.kind === 'update' ? continuedBy(stored, event.request, today) : stored;
  const current = currentAuthorization(continued, moves);
  const at = context.now.toISOString();
  const status = statusOf(current);
  const next = (cause: VersionCause, change: Partial<Authorization>, evidence?: Evidence): Authorization =>
    settle({ ...current, ...change, version: current.version + 1, cause, changedAt: at }, evidence);
  if (status === 'rejected') return conflict('This request was not taken up, so there is nothing to change.');

  switch (event.kind) {
    case 'update': {
      const [request, found] = [currentRequest(event.request, moves), event.found];
      const revised = updatedItems(current, request, found, context, stored.byForm?.awaitsRequest === true);
      if (typeof revised === 'string') return conflict(revised);
      const items = keepingDays(stored, revised, today);
      const isOnlyAppeal = request.items.length > 0 && request.items.every(isAppeal);
      const urgent = current.urgent || (request.urgent && !isOnlyAppeal);
      return next(
        isOnlyAppeal ? 'appeal-received' : statusOf({ items }) === 'cancelled' ? 'cancelled' : 'updated',
        {
          items,
          urgent,
          clock: clockAfter(current, items, urgent, settings, at),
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
      const items = documentItems(current, request, answered, deciderFor(request, found, context, current));
      const asks = current.asks.map(
        (ask): Ask =>
          answered.some(({ number }) => number === ask.number) ? { ...ask, status: 'answered' } : ask,
      );
      const seen = seenAfter(current.seen, request.evidence);
      return next('documented', { items, asks, seen }, request.evidence);
    }
    case 'decide':
    case 'appeal':
    case 'appeal-request':
    case 'correct': {
      const items = reviewedItems(current, event, context);
      if (isRefused(items)) return items;
      const cause = event.kind === 'correct' ? event.correction : CAUSES[event.kind];
      return next(cause, { items, clock: clockAfter(current, items, current.urgent, settings, at) });
    }
    case 'extend': {
      const clock = isUndecided(current)
        ? extendClock(current, event, settings, at)
        : status === 'pended'
          ? 'The time for an appeal cannot be extended here.'
          : `This request is ${status}, so no clock is running.`;
      return typeof clock === 'string' ? conflict(clock) : next('extended', { clock });
    }
    case 'expedite':
      if (status === 'pended' && !isUndecided(current))
        return conflict('Only an appeal is open. To expedite it, record the appeal again as expedited.');
      if (!isUndecided(current) || current.urgent)
        return conflict(`This request is ${status === 'pended' ? 'expedited' : status} already.`);
      return next('expedited', {
        urgent: true,
        clock: { ...expediteClock(current, settings, at), expeditedBy: event.by },
      });
  }
}

/** A decided request that waits again gets a new clock. A running one can only become due sooner. */
function clockAfter(
  current: Authorization,
  items: readonly Item[],
  urgent: boolean,
  settings: Settings,
  at: string,
): Clock {
  if (!isUndecided(current))
    return isUndecided({ items }) ? startClock(items, urgent, settings, at) : current.clock;
  if (urgent && !current.urgent) return expediteClock({ ...current, items }, settings, at);
  const waited = new Set(
    current.items.flatMap(({ requested, decision }) =>
      decision.outcome === 'pended' ? [requested.sequence] : [],
    ),
  );
  const fresh = items.filter(
    ({ requested, decision }) => decision.outcome === 'pended' && !waited.has(requested.sequence),
  );
  return shortenClock(current.clock, fresh, urgent, settings, at);
}

/** The items after a provider's update, which may hold appeals. A string says why it is refused. */
function updatedItems(
  current: Authorization,
  request: AuthorizationRequest,
  found: Identification,
  context: DecisionContext,
  isRestated: boolean,
): Item[] | string {
  const { settings } = context.plan;
  const [appeals, others] = [request.items.filter(isAppeal), request.items.filter((item) => !isAppeal(item))];
  const decide = deciderFor(request, found, context, current);
  const revised =
    appeals.length && !others.length
      ? [...current.items]
      : reviseItems(current, { ...request, items: others }, decide, isRestated);
  if (typeof revised === 'string') return revised;
  const appealed = new Map<Item, Item>();
  const items = appeals.length ? itemsAppealed({ id: current.id, items: revised }, appeals) : [];
  for (const [index, { sequence, certification }] of appeals.entries()) {
    const item = items[index];
    if (!item)
      return `Item ${sequence} is an appeal, but this request has no denial or reduction of that service.`;
    const received = {
      receivedAt: context.now.toISOString(),
      expedited: certification === 'expedited-appeal' || request.urgent,
    };
    appealed.set(item, openAppeal(item, received, settings));
  }
  return revised.map(
    (item) =>
      appealed.get(item) ?? (found.kind === 'found' ? withinCoverage(item, found.member, settings) : item),
  );
}

/** An approval is not repeated to the provider once the roster shows a day of it without coverage. The days before stand. */
function withinCoverage(item: Item, member: Member, settings: Settings): Item {
  const { decision } = item;
  const lapse = !item.openAppeal && lapseOf(item, member);
  if (!lapse || !('grant' in decision)) return item;
  const standing = lapse > decision.grant.start ? { ...decision.grant, end: addDays(lapse, -1) } : undefined;
  const reason = {
    kind: 'review',
    text: `The member has no coverage on ${lapse}. A reviewer will check.`,
  } as const;
  return {
    ...item,
    decision: { outcome: 'pended', reason, needs: [], standing, basis: decision.basis },
    system: item.system ?? settings.review_by,
  };
}

function seenAfter(seen: readonly string[], { documentation }: Evidence): string[] {
  return [...new Set([...seen, ...documentation.map(({ digest }) => digest)])];
}

/** Brings the asks and the clock into line with the items. */
function settle(authorization: Authorization, evidence?: Evidence): Authorization {
  const { clock, changedAt } = authorization;
  const stoppedAt = isUndecided(authorization) ? undefined : (clock.stoppedAt ?? changedAt);
  return { ...authorization, clock: { ...clock, stoppedAt }, asks: reconcileAsks(authorization, evidence) };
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
