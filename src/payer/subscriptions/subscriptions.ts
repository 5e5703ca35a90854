// Providers' subscriptions to changes in authorizations: their terms, their numbered events, and the jobs
// that deliver them.

import { randomUUID } from 'node:crypto';
import { type Selectable, sql } from 'kysely';
import { type Database, storable, type Write } from '../../platform/database.js';
import { dropLane, enqueue, hurryLane, type NewJob } from '../../platform/jobs/job.js';
import { firstOf } from '../../platform/lazy-lists.js';
import type { Secrets } from '../../platform/secrets.js';
import { bytesOf, readSized } from '../../platform/sized-rows.js';
import type { Tables } from '../../platform/tables.js';
import type { Release } from '../../profiles/releases.js';
import type { AuditTrail } from '../access/audit.js';
import type { Caller } from '../access/caller.js';
import type { Authorization } from '../authorizations/authorization.js';
import { audienceKeys } from '../authorizations/keys.js';
import { isOwner } from '../authorizations/store.js';

export type SubscriptionStatus = 'requested' | 'active' | 'error' | 'off';

/** What a subscriber asked for. */
export type SubscriptionTerms = Readonly<{
  /** An authorization matches if one of these is among its `audienceKeys`. */
  filters: readonly string[];
  endsAt?: string;
  /** `ping` is R4's own kind of notification, which says only that something has changed. */
  content: 'ping' | 'empty' | 'id-only' | 'full-resource';
  /** Absent for a websocket. */
  endpoint?: string;
  headers: Readonly<Record<string, string>>;
  heartbeatSeconds?: number;
  timeoutSeconds?: number;
  release: Release;
  basePath: string;
  /** What the subscriber wrote, which is shown back when it reads the Subscription. */
  written: object;
}>;

export type Subscription = SubscriptionTerms &
  Readonly<{ id: string; clientId: string; status: SubscriptionStatus; error?: string; events: number }>;

export type SubscriptionEvent = Readonly<{ number: number; id: string; version: number }>;

/** The subscriber as it is registered now, or undefined when it is no longer an active client. */
export type CallerLookup = (clientId: string, db?: Database) => Promise<Caller | undefined>;

export const deliveryLane = (id: string): string => `subscription ${id}`;
const heartbeatLane = (id: string): string => `heartbeat ${id}`;

/** Gives the subscriber time to read the answer to its request before the handshake arrives. */
const HANDSHAKE_DELAY_MS = 750;

function toSubscription(
  { id, client_id, status, error, events, details, ends_at }: Selectable<Tables['subscriptions']>,
  now: Date,
  secrets: Secrets,
): Subscription {
  const ended = ends_at !== null && ends_at <= now;
  return {
    ...(secrets.openJson(details) as SubscriptionTerms),
    id,
    clientId: client_id,
    status: ended ? 'off' : (status as SubscriptionStatus),
    error: error ?? undefined,
    events,
  };
}

function jobFor(
  { id, clientId, endpoint = '' }: Pick<Subscription, 'id' | 'clientId' | 'endpoint'>,
  kind: string,
  more: Partial<NewJob> = {},
): NewJob {
  return {
    kind,
    lane: deliveryLane(id),
    // The URL's query is left out, since it may hold a secret.
    target: endpoint.replace(/[?#].*/s, ''),
    clientId,
    payload: { subscription: id },
    ...more,
  };
}

export class Subscriptions {
  constructor(
    private readonly db: Database,
    private readonly currentCaller: CallerLookup,
    private readonly secrets: Secrets,
    private readonly now: () => Date,
  ) {}

  /** Creates a subscription, or replaces the terms of `existing`, whose events go on being numbered. */
  async save(
    clientId: string,
    terms: SubscriptionTerms,
    wanted: boolean,
    trail: AuditTrail,
    existing?: Subscription,
  ): Promise<Subscription> {
    const { db } = this;
    const { id = randomUUID(), events = 0 } = existing ?? {};
    const on = wanted && !(terms.endsAt && new Date(terms.endsAt) <= this.now());
    const shakesHands = on && terms.endpoint !== undefined && terms.content !== 'ping';
    const status = shakesHands ? 'requested' : on ? 'active' : 'off';
    const row = {
      status,
      error: null,
      filters: [...terms.filters],
      ends_at: terms.endsAt ? new Date(terms.endsAt) : null,
      details: this.secrets.sealJson(terms),
    };
    const subscription: Subscription = { ...terms, id, clientId, status, events };
    const jobs = shakesHands ? [jobFor(subscription, 'handshake', { delayMs: HANDSHAKE_DELAY_MS })] : [];
    if (shakesHands && terms.heartbeatSeconds) {
      const delayMs = terms.heartbeatSeconds * 1000;
      jobs.push(jobFor(subscription, 'heartbeat', { lane: heartbeatLane(id), delayMs }));
    }
    trail.note({ entity: `Subscription/${id}` });
    await trail.commit([
      ...(existing
        ? [
            db.updateTable('subscriptions').set(row).where('id', '=', id),
            dropLane(db, heartbeatLane(id)),
            hurryLane(db, deliveryLane(id)),
          ]
        : [db.insertInto('subscriptions').values({ id, client_id: clientId, ...row })]),
      ...enqueue(db, jobs),
    ]);
    return subscription;
  }

  async delete({ id }: Subscription, trail: AuditTrail): Promise<void> {
    const { db } = this;
    trail.note({ entity: `Subscription/${id}` });
    await trail.commit([
      db.deleteFrom('subscriptions').where('id', '=', id),
      dropLane(db, deliveryLane(id)),
      dropLane(db, heartbeatLane(id)),
    ]);
  }

  async *scan(
    search: Readonly<{
      clientId?: string;
      ids?: readonly string[];
      filter?: string;
      statuses?: readonly string[];
      after?: string;
      count: number;
    }>,
  ): AsyncGenerator<Subscription> {
    const { clientId, ids, filter, statuses, after = '' } = search;
    let query = this.db
      .selectFrom('subscriptions')
      .select(['id', bytesOf('details').as('bytes')])
      .where('id', '>', after)
      .orderBy('id')
      .limit(search.count);
    if (clientId !== undefined) query = query.where('client_id', '=', clientId);
    if (ids) query = query.where(sql<boolean>`id = any(${ids.map(storable)})`);
    if (filter) query = query.where(sql<boolean>`filters && ${[filter]}::text[]`);
    if (statuses)
      query = query.where(
        sql<boolean>`(case when ends_at <= ${this.now()} then 'off' else status end) = any(${statuses.map(storable)})`,
      );
    const load = (wanted: string[]) =>
      this.db.selectFrom('subscriptions').selectAll().where('id', 'in', wanted).execute();
    for await (const row of readSized(await query.execute(), load))
      yield toSubscription(row, this.now(), this.secrets);
  }

  find(id: string, clientId?: string): Promise<Subscription | undefined> {
    return firstOf(this.scan({ ids: [id], clientId, count: 1 }));
  }

  /** How many events each of these subscriptions has had. */
  async eventCounts(ids: readonly string[]): Promise<Map<string, number>> {
    const query = this.db.selectFrom('subscriptions').select(['id', 'events']);
    const rows = await query.where(sql<boolean>`id = any(${ids})`).execute();
    return new Map(rows.map(({ id, events }) => [id, events]));
  }

  /** How many of a client's subscriptions are for more than one authorization. */
  async countWide(clientId: string): Promise<number> {
    const query = this.db
      .selectFrom('subscriptions')
      .select(sql<number>`count(*)::int`.as('count'))
      .where('client_id', '=', clientId);
    return (await query.where(sql<boolean>`filters[1] like 'org %'`).executeTakeFirstOrThrow()).count;
  }

  events(subscriptionId: string, from: number, to: number): Promise<SubscriptionEvent[]> {
    const query = this.db
      .selectFrom('subscription_events')
      .select(['number', 'authorization_id as id', 'version'])
      .where('subscription_id', '=', subscriptionId);
    return query.where('number', '>=', from).where('number', '<=', to).orderBy('number').execute();
  }

  /** Records how the last delivery went. A subscription that was turned off meanwhile stays off. */
  async report({ id, status, error: before }: Subscription, error?: string): Promise<void> {
    if (status === (error ? 'error' : 'active') && before === error) return;
    await this.db
      .updateTable('subscriptions')
      .set({ status: error ? 'error' : 'active', error: error ?? null })
      .where('id', '=', id)
      .where('status', '!=', 'off')
      .execute();
  }

  /** The writes that give a change its next event number, and a delivery, for each subscriber who may see it. */
  async announce(transaction: Database, authorization: Authorization): Promise<Write[]> {
    const now = this.now();
    const live = transaction
      .selectFrom('subscriptions')
      .where('status', '!=', 'off')
      .where(sql<boolean>`coalesce(ends_at > ${now}, true)`);
    const matching = await live
      .select(['id', 'client_id'])
      .where(sql<boolean>`filters && ${audienceKeys(authorization)}::text[]`)
      .execute();
    const entitled = new Set<string>();
    for (const clientId of new Set(matching.map(({ client_id }) => client_id))) {
      const caller = await this.currentCaller(clientId, transaction);
      if (caller && isOwner(caller, authorization)) entitled.add(clientId);
    }
    const ids = matching.filter(({ client_id }) => entitled.has(client_id)).map(({ id }) => id);
    // Rows are locked in id order, so that two changes cannot deadlock, and until the commit, so that events
    // commit in order.
    const rows = ids.length
      ? await live.selectAll().where(sql<boolean>`id = any(${ids})`).orderBy('id').forNoKeyUpdate().execute()
      : [];
    if (rows.length === 0) return [];
    const next = rows.map((row) => toSubscription({ ...row, events: row.events + 1 }, now, this.secrets));
    const { id: authorization_id, version } = authorization;
    const events = next.map(({ id, events }) => ({
      subscription_id: id,
      number: events,
      authorization_id,
      version,
    }));
    const deliveries = next
      .filter(({ endpoint }) => endpoint)
      .map((each) =>
        jobFor(each, 'notification', { payload: { subscription: each.id, event: each.events } }),
      );
    return [
      transaction
        .updateTable('subscriptions')
        .set({ events: sql`events + 1` })
        .where(sql<boolean>`id = any(${next.map(({ id }) => id)})`),
      transaction.insertInto('subscription_events').values(events),
      ...enqueue(transaction, deliveries),
    ];
  }
}
