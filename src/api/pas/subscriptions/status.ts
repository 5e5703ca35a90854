import type { Bundle, BundleEntry } from '@medplum/fhirtypes';
import { z } from 'zod';
import { choiceOf, nonEmpty, objectOf, objectsOf } from '../../../fhir/json.js';
import type { Subscription } from '../../../payer/subscriptions/subscriptions.js';
import { allOf, mapEach } from '../../../platform/lazy-lists.js';
import { JSON_TYPES, parseWith, readJson } from '../../http/body.js';
import {
  type Call,
  type Declaration,
  defineOperation,
  type Input,
  type Operation,
  type Reply,
} from '../../http/operation.js';
import { requireScopeFor } from './content-scope.js';
import type { SubscriptionDeps } from './deps.js';
import { accessTo, NOT_FOUND, ownSubscription } from './manage.js';
import { writeNotification, writeStatus } from './notification.js';

const DEFINITIONS = 'http://hl7.org/fhir/uv/subscriptions-backport/OperationDefinition/backport-subscription';
const MOST_EVENTS = 100;
const MOST_STATUSES = 1000;

/** A Parameters body as the query that says the same. An empty body says nothing. */
const parametersInput: Input<Record<string, string[]>> = {
  mediaTypes: JSON_TYPES,
  schema: { type: 'object' },
  async read(exchange, deps) {
    const { headers } = exchange.request;
    const given: Record<string, string[]> = Object.create(null);
    if (!headers['transfer-encoding'] && !Number(headers['content-length'])) return given;
    for (const parameter of objectsOf(objectOf((await readJson(exchange, deps, 'small')).json).parameter)) {
      const [name, value] = [parameter.name, choiceOf(parameter, 'value')?.[1]];
      if (typeof name === 'string' && typeof value !== 'object')
        given[name] = [...(given[name] ?? []), String(value)];
    }
    return given;
  },
};

type ReadOperation<Query> = Pick<
  Declaration<unknown, Query, SubscriptionDeps>,
  'id' | 'summary' | 'capability' | 'responses'
> &
  Readonly<{
    path: string;
    query: z.ZodType<Query>;
    answer(call: Call<unknown, unknown>, query: Query, deps: SubscriptionDeps): Promise<Reply>;
  }>;

/** An operation that changes nothing may be called by GET or by POST. */
function byGetOrPost<Query>(declaration: ReadOperation<Query>): Operation<SubscriptionDeps>[] {
  const { id, path, query, answer, ...rest } = declaration;
  const common = { ...rest, access: accessTo('r') } as const;
  return [
    defineOperation({
      ...common,
      id,
      route: `GET [base]${path}`,
      query,
      handle: (call, deps) => answer(call, call.query, deps),
    }),
    defineOperation({
      ...common,
      id: `${id}ByPost`,
      route: `POST [base]${path}`,
      input: parametersInput,
      storesNothing: true,
      handle: (call, deps) =>
        answer(call, parseWith(query, { ...call.request.query, ...call.body }, 'The parameter'), deps),
    }),
  ];
}

function statuses(
  subscriptions: readonly Subscription[],
  { receivedAt, fhirBase }: Call<unknown, unknown>,
  { baseUrl }: SubscriptionDeps,
): Reply {
  const entries = subscriptions.map((subscription): BundleEntry => {
    const resource = writeStatus(subscription, 'query-status', baseUrl);
    return { fullUrl: `urn:uuid:${resource.id}`, resource, search: { mode: 'match' } };
  });
  const link = [{ relation: 'self', url: `${fhirBase}/Subscription/$status` }];
  return {
    body: {
      resourceType: 'Bundle',
      type: 'searchset',
      timestamp: receivedAt.toISOString(),
      total: entries.length,
      link,
      entry: nonEmpty(entries),
    } satisfies Bundle,
  };
}

const several = z
  .union([z.string(), z.array(z.string())])
  .transform((given) => [given].flat().flatMap((text) => text.split(',')))
  .optional();
const eventNumber = z.coerce
  .number()
  .int()
  .min(0)
  .max(2 ** 31 - 1 - MOST_EVENTS)
  .optional();
const statusCapability = {
  resource: 'Subscription',
  operation: { name: 'status', definition: `${DEFINITIONS}-status` },
};

export const STATUS_OPERATIONS: readonly Operation<SubscriptionDeps>[] = [
  ...byGetOrPost({
    id: 'pas.subscriptionStatuses',
    summary: "The status of the caller's subscriptions",
    path: '/Subscription/$status',
    query: z.object({ id: several, status: several }),
    capability: statusCapability,
    responses: { 200: 'A searchset of status Parameters.' },
    async answer(call, { id, status }, deps) {
      const { clientId } = call.caller;
      const found = deps.subscriptions.scan({ clientId, ids: id, statuses: status, count: MOST_STATUSES });
      // A status needs neither the headers nor the written resource, and those can be large.
      const trimmed = mapEach(found, (subscription) => ({ ...subscription, headers: {}, written: {} }));
      return statuses(await allOf(trimmed), call, deps);
    },
  }),
  ...byGetOrPost({
    id: 'pas.subscriptionStatus',
    summary: 'The status of one subscription',
    path: '/Subscription/{id}/$status',
    query: z.object({}),
    capability: statusCapability,
    responses: { 200: 'A searchset with its status Parameters.', 404: NOT_FOUND },
    answer: async (call, _query, deps) => statuses([await ownSubscription(call, deps)], call, deps),
  }),
  ...byGetOrPost({
    id: 'pas.subscriptionEvents',
    summary: `Past events, ${MOST_EVENTS} at a time; without a range, the latest`,
    path: '/Subscription/{id}/$events',
    query: z.object({
      eventsSinceNumber: eventNumber,
      eventsUntilNumber: eventNumber,
      content: z.preprocess(String, z.enum(['empty', 'id-only', 'full-resource'])).optional(),
    }),
    capability: {
      resource: 'Subscription',
      operation: { name: 'events', definition: `${DEFINITIONS}-events` },
    },
    responses: { 200: 'A notification Bundle.', 404: NOT_FOUND },
    async answer(call, { eventsSinceNumber: since, eventsUntilNumber, content }, deps) {
      const subscription = await ownSubscription(call, deps);
      const shown = { ...subscription, content: content ?? subscription.content };
      requireScopeFor(shown.content, call.caller);
      const until = eventsUntilNumber ?? subscription.events;
      const from = Math.max(1, since ?? until - MOST_EVENTS + 1);
      const last = Math.min(until, from + MOST_EVENTS - 1);
      const events = await deps.subscriptions.events(subscription.id, from, last);
      const ids = events.map(({ id }) => id);
      const current = deps.authorizations.scan({ ids, viewer: call.caller, count: MOST_EVENTS });
      const theirs = await allOf(mapEach(current, ({ id }) => id));
      const visible = events.filter(({ id }) => theirs.includes(id));
      return { body: await writeNotification(shown, 'query-event', visible, call.trail, deps) };
    },
  }),
];
