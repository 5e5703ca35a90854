// PAS subscriptions: providers manage them here, and are notified of changed responses by rest-hook or websocket.

import type { Subscription as SubscriptionResource } from '@medplum/fhirtypes';
import type { z } from 'zod';
import { orNotFound, Refusal } from '../../../fhir/outcome.js';
import { authorizationIdIn } from '../../../payer/authorizations/authorization.js';
import { key, searchKeys } from '../../../payer/authorizations/keys.js';
import { normalId } from '../../../payer/members/member.js';
import type { Subscription, SubscriptionTerms } from '../../../payer/subscriptions/subscriptions.js';
import { allOf, keepEach, mapEach } from '../../../platform/lazy-lists.js';
import { TOPIC_CANONICAL } from '../../../profiles/backport/subscriptions.js';
import { isPerClaim, PAS_SUBSCRIPTION } from '../../../profiles/pas/subscription-message.js';
import { PAS_TOPIC } from '../../../profiles/pas/urls.js';
import { fhirInput } from '../../http/fhir-input.js';
import { type Access, type Call, defineOperation, type Operation } from '../../http/operation.js';
import { pageOf, param, searchQuery, searchset } from '../../http/search.js';
import type { SubscriptionDeps } from './deps.js';
import { readSubscriptionTerms, type Written } from './read-terms.js';

export const accessTo = (letter: string): Exclude<Access, string> => ({
  roles: ['provider'],
  scopes: [`system/Subscription.${letter}`],
});

export const NOT_FOUND = 'No Subscription has this id.';

/** Each subscription costs a delivery for every change, so a client's subscriptions are limited. */
const MOST_PER_CLIENT = 1000;
const MOST_PER_AUTHORIZATION = 20;

async function requireRoom(
  { content, filters: [filter] }: SubscriptionTerms,
  clientId: string,
  { subscriptions }: SubscriptionDeps,
): Promise<void> {
  const full =
    content === 'ping'
      ? (await allOf(subscriptions.scan({ clientId, filter, count: MOST_PER_AUTHORIZATION }))).length ===
        MOST_PER_AUTHORIZATION
      : (await subscriptions.countWide(clientId)) >= MOST_PER_CLIENT;
  if (full)
    throw Refusal.of(
      409,
      'too-costly',
      `A client may have ${MOST_PER_CLIENT} subscriptions to the topic, and ${MOST_PER_AUTHORIZATION} to one authorization. Delete some.`,
    );
}

/** The older per-claim form belongs to release 2.0, whichever release the client is registered for. */
const input = fhirInput<Written>(PAS_SUBSCRIPTION, 'small', (resource, { fixedBase }) =>
  !fixedBase && isPerClaim(resource) ? ['2.0'] : undefined,
);

function toResource({ id, status, error, written }: Subscription): SubscriptionResource {
  return { ...(written as SubscriptionResource), id, status, error };
}

export async function ownSubscription(
  { params, caller }: Call<unknown, unknown>,
  { subscriptions }: SubscriptionDeps,
): Promise<Subscription> {
  return orNotFound(await subscriptions.find(params.id ?? '', caller.clientId), NOT_FOUND);
}

const create: Operation<SubscriptionDeps> = defineOperation({
  id: 'pas.createSubscription',
  summary: 'Subscribe to changes in responses',
  route: 'POST [base]/Subscription',
  access: accessTo('c'),
  input,
  capability: {
    resource: 'Subscription',
    interaction: 'create',
    extension: [{ url: TOPIC_CANONICAL, valueCanonical: PAS_TOPIC }],
  },
  responses: { 201: 'The Subscription. A handshake follows.' },
  async handle(call, deps) {
    const { body, caller, trail, fhirBase } = call;
    const terms = await readSubscriptionTerms(body.resource, call, deps, true);
    await requireRoom(terms, caller.clientId, deps);
    const isOn = body.resource.status !== 'off';
    const subscription = await deps.subscriptions.save(caller.clientId, terms, isOn, trail);
    return {
      status: 201,
      headers: { Location: `${fhirBase}/Subscription/${subscription.id}` },
      body: toResource(subscription),
    };
  },
});

const update: Operation<SubscriptionDeps> = defineOperation({
  id: 'pas.updateSubscription',
  storesNothing: true,
  summary: 'Change a subscription, or turn it off',
  route: 'PUT [base]/Subscription/{id}',
  access: accessTo('u'),
  input,
  capability: { resource: 'Subscription', interaction: 'update' },
  responses: { 200: 'The Subscription. Unless it is off, a handshake follows.', 404: NOT_FOUND },
  async handle(call, deps) {
    const { body, caller, trail } = call;
    const existing = await ownSubscription(call, deps);
    if ((body.resource.id ?? existing.id) !== existing.id)
      throw Refusal.invalid('Expected the id that the URL has.', 'Subscription.id');
    const terms = await readSubscriptionTerms(body.resource, call, deps, false);
    if (terms.filters[0] !== existing.filters[0]) await requireRoom(terms, caller.clientId, deps);
    const isOn = body.resource.status !== 'off';
    return { body: toResource(await deps.subscriptions.save(caller.clientId, terms, isOn, trail, existing)) };
  },
});

const read: Operation<SubscriptionDeps> = defineOperation({
  id: 'pas.readSubscription',
  summary: 'Read a Subscription',
  route: 'GET [base]/Subscription/{id}',
  access: accessTo('r'),
  capability: { resource: 'Subscription', interaction: 'read' },
  responses: { 200: 'The Subscription.', 404: NOT_FOUND },
  handle: async (call, deps) => ({ body: toResource(await ownSubscription(call, deps)) }),
});

const remove: Operation<SubscriptionDeps> = defineOperation({
  id: 'pas.deleteSubscription',
  summary: 'Delete a Subscription, with its events and waiting deliveries',
  route: 'DELETE [base]/Subscription/{id}',
  access: accessTo('d'),
  capability: { resource: 'Subscription', interaction: 'delete' },
  responses: { 204: 'It is gone.', 404: NOT_FOUND },
  async handle(call, deps) {
    await deps.subscriptions.delete(await ownSubscription(call, deps), call.trail);
    return { status: 204 };
  },
});

const QUERY = searchQuery({
  _id: param.token,
  identifier: param.token,
  'patient.identifier': param.token,
  status: param.token,
});

/** `identifier` is a subscription's id, or the `preAuthRef` that a per-claim subscription is for. */
async function matching(
  { query, caller }: Call<unknown, z.output<typeof QUERY>>,
  deps: SubscriptionDeps,
): Promise<readonly [Subscription[], string | undefined]> {
  const { subscriptions, authorizations } = deps;
  const { _id, identifier, status, _cursor: after, _count } = query;
  const claim = identifier && authorizationIdIn(identifier);
  if (_id && identifier && !claim && _id !== identifier) return [[], undefined];
  const id = _id ?? (claim ? undefined : identifier);
  const found = subscriptions.scan({
    clientId: caller.clientId,
    ids: id ? [id] : undefined,
    filter: claim && key('authorization', claim),
    statuses: status?.split(','),
    after,
    count: _count + 1,
  });
  const [page, next] = await pageOf(found, _count, deps, (subscription) => subscription.id);
  const patient = query['patient.identifier'];
  if (!patient) return [page, next];
  const claims = authorizations.scan({
    viewer: caller,
    ids: page.flatMap(({ filters }) => filters.map((filter) => filter.split(' ')[1] ?? '')),
    count: page.length,
  });
  const ofPatient = keepEach(claims, (claim) =>
    searchKeys(claim).includes(key('patient', normalId(patient))),
  );
  const theirs = await allOf(mapEach(ofPatient, ({ id }) => key('authorization', id)));
  return [page.filter(({ filters }) => filters.some((filter) => theirs.includes(filter))), next];
}

const search: Operation<SubscriptionDeps> = defineOperation({
  id: 'pas.searchSubscription',
  summary: "Search the caller's Subscriptions",
  route: 'GET [base]/Subscription',
  access: accessTo('s'),
  query: QUERY,
  capability: { resource: 'Subscription', interaction: 'search-type' },
  responses: { 200: 'A searchset.' },
  async handle(call, deps) {
    const [page, next] = await matching(call, deps);
    return { body: searchset(call, page.map(toResource), next) };
  },
});

const removeMatching: Operation<SubscriptionDeps> = defineOperation({
  id: 'pas.deleteMatchingSubscription',
  summary: 'Delete the Subscriptions that `identifier` names',
  route: 'DELETE [base]/Subscription',
  access: accessTo('d'),
  query: QUERY,
  responses: { 204: 'They are gone.', 404: 'None matches.' },
  async handle(call, deps) {
    if (!call.query.identifier && !call.query._id)
      throw Refusal.of(400, 'required', 'Expected the parameter identifier.');
    const [page] = await matching(call, deps);
    if (page.length === 0) throw Refusal.notFound('No Subscription matches.');
    for (const subscription of page) await deps.subscriptions.delete(subscription, call.trail);
    return { status: 204 };
  },
});

export const SUBSCRIPTION_OPERATIONS: readonly Operation<SubscriptionDeps>[] = [
  create,
  search,
  removeMatching,
  read,
  update,
  remove,
];
