// Authorizations that an adaptive form made (DTR spec-41), and how a later PAS request continues one.

import { type Day, type DaySpan, earliest, overlap } from '../../fhir/dates.js';
import { allOf } from '../../platform/lazy-lists.js';
import { bare } from '../../validation/definitions/definition.js';
import type { Caller } from '../access/caller.js';
import type { PolicyBook } from '../policies/policy-book.js';
import { sameService } from '../policies/service-codes.js';
import { type Authorization, authorizationIdIn, grantHeld, type Item } from './authorization.js';
import { AWAITS_REQUEST } from './keys.js';
import { keysOf } from './member-history.js';
import {
  type AuthorizationRequest,
  type Evidence,
  fromStoredForm,
  type RequestedItem,
  spanAsked,
  toStoredForm,
} from './request.js';
import { type AuthorizationStore, isOwner } from './store.js';

/** The days that an item holds or waits for. Undefined once it is denied or cancelled. */
const spanOf = ({ requested, decision }: Item, today: Day): DaySpan | undefined =>
  grantHeld(decision) ?? (decision.outcome === 'pended' ? spanAsked(requested, today) : undefined);

/** Whether an item's approval may have been used. */
export const hasBegun = ({ decision }: Item, today: Day): boolean =>
  (grantHeld(decision)?.start ?? today) < today;

export const isLiveFor = (own: Item, { services }: RequestedItem, today: Day): boolean =>
  spanOf(own, today) !== undefined && sameService(services.flat(), own.requested.services.flat());

/** Whether an item asks for the same care as one that a form made. A renewal does not, nor do days beyond an approval in use. */
export function isSameCare(own: Item, item: RequestedItem, today: Day): boolean {
  const [span, asked] = [spanOf(own, today), spanAsked(item, today)];
  if (!span || item.certification || !isLiveFor(own, item, today)) return false;
  return overlap(asked, span) && !(hasBegun(own, today) && asked.end > span.end);
}

const itemContinuing = (
  { items: [own] }: Authorization,
  items: readonly RequestedItem[],
  today: Day,
): RequestedItem | undefined => own && items.find((item) => isSameCare(own, item, today));

/** Of several that fit, one that is approved goes before one that waits as its duplicate. */
export const approvedFirst = (all: readonly Authorization[]): Authorization | undefined =>
  all.find(({ items }) => items.some(({ decision }) => 'grant' in decision)) ?? all[0];

/** Whether a request is from the provider that filled in the form, names it, or carries what the form ended with. */
function isFromSameHands(
  { id, provider, byForm }: Authorization,
  { items, evidence, tags, ...request }: AuthorizationRequest,
): boolean {
  const named = [...request.provider.npis, ...items.flatMap(({ ordering = [] }) => ordering)];
  return (
    provider.principals.every((npi) => named.includes(npi)) ||
    tags.numbers.some((number) => authorizationIdIn(number) === id) ||
    (evidence.claimed ?? []).some((claimed) => claimed.id === byForm?.assertionId)
  );
}

const CANDIDATES = 50;

/** The form's authorization that a PAS request is for, although the request does not say that it is an update. */
export async function findByForm(
  request: AuthorizationRequest,
  { memberId, viewer, today }: Readonly<{ memberId: string; viewer: Caller; today: Day }>,
  book: PolicyBook,
  store: AuthorizationStore,
): Promise<Authorization | undefined> {
  if (!request.items.some((item) => keysOf(item).some((key) => book.hasForm(key)))) return undefined;
  const waiting = await allOf(
    store.scan({ memberId, keys: [[AWAITS_REQUEST]], newestFirst: true, count: CANDIDATES }),
  );
  return approvedFirst(
    waiting.filter(
      (each) =>
        isOwner(viewer, each) && itemContinuing(each, request.items, today) && isFromSameHands(each, request),
    ),
  );
}

export const byFormOf = ({ byForm, evidence }: AuthorizationRequest): Authorization['byForm'] =>
  byForm && { ...byForm, forms: evidence.forms.map(toStoredForm), awaitsRequest: true };

/** An authorization as an update finds it. The first PAS request gives a form's one its parties and its item's sequence. */
export function continuedBy(
  current: Authorization,
  request: AuthorizationRequest,
  today: Day,
): Authorization {
  const { byForm } = current;
  if (!byForm?.awaitsRequest) return current;
  if (request.byForm) return { ...current, byForm: byFormOf(request) };
  const { patient, provider, claimType } = request;
  const continuing = itemContinuing(current, request.items, today);
  const sequence = continuing?.sequence ?? 1;
  // A request states dates and a place that its order left out. Within what a reviewer approved, that is no change.
  const restated = ({ decision, requested }: Item): RequestedItem => {
    const { start, end, quantity = Number.POSITIVE_INFINITY } = grantHeld(decision) ?? {};
    const asked = continuing && spanAsked(continuing, today);
    const isWithin =
      asked &&
      start &&
      end &&
      start <= asked.start &&
      asked.end <= end &&
      (continuing.quantity ?? 0) <= quantity;
    return isWithin && decision.basis.reviewer ? continuing : { ...requested, sequence };
  };
  return {
    ...current,
    patient,
    provider,
    claimType,
    byForm: { ...byForm, awaitsRequest: false },
    items: current.items.map((item) => ({ ...item, requested: restated(item) })),
    asks: current.asks.map((ask) => ({ ...ask, sequence })),
  };
}

/** Continuing an approval that has begun gives it no new days, since the earlier ones may have been used. */
export function keepingDays(
  { byForm, items: [own] }: Authorization,
  items: readonly Item[],
  today: Day,
): readonly Item[] {
  const held = own && byForm?.awaitsRequest && hasBegun(own, today) ? grantHeld(own.decision) : undefined;
  return items.map((item) => {
    const { decision, requested } = item;
    if (
      !own ||
      !held ||
      !('grant' in decision) ||
      decision.basis.reviewer ||
      !isSameCare(own, requested, today)
    )
      return item;
    const grant = {
      ...decision.grant,
      start: earliest(held.start, decision.grant.start),
      end: earliest(held.end, decision.grant.end),
    };
    return { ...item, decision: { ...decision, grant } };
  });
}

/** A request's evidence, with the answers that made its authorization unless it brings or withdraws that form itself. */
export function withFormOf(current: Authorization | undefined, evidence: Evidence): Evidence {
  const earlier = (current?.byForm?.forms ?? []).filter(
    ({ questionnaire }) => !evidence.documentation.some(({ about }) => about === bare(questionnaire)),
  );
  return earlier.length
    ? { ...evidence, forms: [...earlier.map(fromStoredForm), ...evidence.forms] }
    : evidence;
}
