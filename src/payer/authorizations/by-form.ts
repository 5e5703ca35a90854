// Authorizations that an adaptive form made (DTR spec-41), and how a later PAS request continues one.

import { type Day, overlap } from '../../fhir/dates.js';
import { bare } from '../../validation/definitions/definition.js';
import type { Caller } from '../access/caller.js';
import type { PolicyBook } from '../policies/policy-book.js';
import { sameService } from '../policies/service-codes.js';
import { type Authorization, authorizationIdIn, grantHeld } from './authorization.js';
import { AWAITS_REQUEST } from './keys.js';
import { keysOf } from './member-history.js';
import {
  type AuthorizationRequest,
  type Evidence,
  fromStoredForm,
  isAppeal,
  type RequestedItem,
  spanAsked,
  toStoredForm,
} from './request.js';
import { type AuthorizationStore, isOwner } from './store.js';

/** Of some items, the one that asks for what a form's authorization holds or waits for. */
export function itemContinuing(
  { items: [own] }: Authorization,
  items: readonly RequestedItem[],
  today: Day,
): RequestedItem | undefined {
  const span =
    own &&
    (grantHeld(own.decision) ?? (own.decision.outcome === 'pended' && spanAsked(own.requested, today)));
  return own && span
    ? items.find(
        (item) =>
          !isAppeal(item) &&
          sameService(item.services.flat(), own.requested.services.flat()) &&
          overlap(spanAsked(item, today), span),
      )
    : undefined;
}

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
  for await (const earlier of store.scan({
    memberId,
    keys: [[AWAITS_REQUEST]],
    newestFirst: true,
    count: CANDIDATES,
  }))
    if (
      isOwner(viewer, earlier) &&
      itemContinuing(earlier, request.items, today) &&
      isFromSameHands(earlier, request)
    )
      return earlier;
  return undefined;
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
  const sequence = itemContinuing(current, request.items, today)?.sequence ?? 1;
  return {
    ...current,
    patient,
    provider,
    claimType,
    byForm: { ...byForm, awaitsRequest: false },
    items: current.items.map((item) => ({ ...item, requested: { ...item.requested, sequence } })),
    asks: current.asks.map((ask) => ({ ...ask, sequence })),
  };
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
