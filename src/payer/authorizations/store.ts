import { sql } from 'kysely';
import { objectOf, objectsOf, valuesAt } from '../../fhir/json.js';
import { afterRow, type Database, storable } from '../../platform/database.js';
import { firstOf } from '../../platform/lazy-lists.js';
import { expectLoad, MAIN_THREAD_BYTES, mayMove } from '../../platform/processes/load.js';
import { bytesOf, CHUNK_BYTES, readSized, type Sized } from '../../platform/sized-rows.js';
import { actsFor, type Caller } from '../access/caller.js';
import type { Authorization, Status } from './authorization.js';
import { keys, partyKeys } from './keys.js';
import {
  type Latest,
  latestOf,
  STATE_BYTES,
  type StoredVersion,
  type Version,
  versionKey,
  versionsOf,
} from './shared-reads.js';

export type { StoredVersion };

/** A request's bytes, with the FHIR base that they were sent to. A direct request was sent to none. */
export type StoredRequest = Readonly<{ body: Buffer; release: string; basePath: string; receivedAt: Date }>;

export type Viewer = Pick<Caller, 'clientId' | 'roles' | 'npis' | 'systems'>;

export type Search = Readonly<{
  viewer?: Viewer;
  ids?: readonly string[];
  memberId?: string | null;
  /** The authorization must have at least one key from each list. */
  keys?: readonly (readonly string[])[];
  /** One of these providers must be a party to the authorization. Old rows with no parties recorded always pass. */
  parties?: readonly string[];
  status?: Status;
  receivedBefore?: Date;
  dueBefore?: Date;
  changed?: Readonly<{ from?: Date; until?: Date }>;
  newestFirst?: boolean;
  /** The id that the page starts after, or with `inclusive` at. */
  after?: string;
  inclusive?: boolean;
  count: number;
}>;

/**
 * Whether a client owns an authorization: it must act for the provider, whichever system sent the request, so a
 * clearinghouse loses access once it stops acting for them. A request that names no provider belongs to its sender.
 */
export function isOwner(
  viewer: Pick<Caller, 'clientId' | 'npis'>,
  { clientId, provider: { principals } }: Pick<Authorization, 'clientId' | 'provider'>,
): boolean {
  return actsFor(viewer, principals) || (principals.length === 0 && viewer.clientId === clientId);
}

/** Reads authorizations, which ledger.ts writes. Lists are read lazily, so that none is in memory whole. */
export class AuthorizationStore {
  constructor(private readonly db: Database) {}

  /** An authorization that the viewer may not see is reported as not found. */
  find(id: string, viewer?: Viewer): Promise<Authorization | undefined> {
    return firstOf(this.scan({ ids: [id], viewer, count: 1 }));
  }

  async *scan(search: Search): AsyncGenerator<Authorization> {
    const { viewer, ids, memberId, parties, status, dueBefore, changed = {}, newestFirst, after } = search;
    const direction = newestFirst ? 'desc' : 'asc';
    let query = this.db
      .selectFrom('authorizations')
      .select(['id', 'received_at', 'state', sql.raw<number>(STATE_BYTES).as('bytes')])
      .orderBy('received_at', direction)
      .orderBy('id', direction)
      .limit(search.count);
    if (viewer) query = query.where(visibleTo(viewer));
    if (ids) query = query.where(sql<boolean>`id = any(${ids.map(storable)})`);
    if (memberId !== undefined) query = query.where('member_id', memberId === null ? 'is' : '=', memberId);
    if (parties)
      query = query.where(sql<boolean>`(parties is null or parties && ${partyKeys(parties)}::text[])`);
    for (const wanted of search.keys ?? []) query = query.where(sql<boolean>`keys && ${wanted}::text[]`);
    if (status) query = query.where('status', '=', status);
    if (search.receivedBefore) query = query.where('received_at', '<', search.receivedBefore);
    if (dueBefore) query = query.where('status', '=', 'pended').where('due_at', '<', dueBefore);
    if (changed.from) query = query.where('changed_at', '>=', changed.from);
    if (changed.until) query = query.where('changed_at', '<', changed.until);
    const side = `${newestFirst ? '<' : '>'}${search.inclusive ? '=' : ''}` as const;
    if (after) query = query.where(afterRow('authorizations', 'received_at', side, after));
    const order = sql.raw(`order by received_at ${direction}, id ${direction}`);
    const { rows } = await sql<Sized<Authorization>>`
      select id, bytes, case when sum(bytes) over (${order}) <= ${CHUNK_BYTES} then state end as row from (${query}) found ${order}`.execute(
      this.db,
    );
    // SQL cannot check the owner of an old row that has no `principals`, so ownership is checked again here.
    const isProvider = viewer?.roles.every((role) => role === 'provider');
    let passedOver = 0;
    for await (const found of this.states(rows))
      if (viewer && isProvider && !isOwner(viewer, found)) passedOver++;
      else yield found;
    if (passedOver > 0 && rows.length === search.count)
      yield* this.scan({ ...search, after: rows.at(-1)?.id, inclusive: false, count: passedOver });
  }

  /** A member's authorizations, newest first. */
  async *latest(wanted: Latest): AsyncGenerator<Authorization> {
    yield* this.states(await latestOf(this.db, { ...wanted }));
  }

  /** Loads the current state of each listed authorization. */
  states(sized: readonly Sized<Authorization>[]): AsyncGenerator<Authorization> {
    return readSized(sized, async (ids) => {
      const rows = await this.db
        .selectFrom('authorizations')
        .select('state')
        .where('id', 'in', ids)
        .execute();
      return rows.map(({ state }) => state as Authorization);
    });
  }

  /** Loads these versions, in the order given. */
  async *recorded(versions: readonly Version[]): AsyncGenerator<StoredVersion> {
    if (versions.length === 0) return;
    yield* readSized(await versionsOf(this.db, { versions, whole: false }), async (names) => {
      const rows = await versionsOf(this.db, {
        versions: versions.filter((each) => names.includes(versionKey(each))),
        whole: true,
      });
      return rows.flatMap(({ row }) => row ?? []);
    });
  }

  async version(id: string, version: number): Promise<StoredVersion> {
    const found = await firstOf(this.recorded([{ id, version }]));
    if (!found) throw new Error('A version of an authorization is missing');
    return found;
  }

  async received(submissionId: string): Promise<StoredRequest> {
    const most = mayMove() ? MAIN_THREAD_BYTES.body : 2 ** 30;
    const { bytes, ...received } = await this.db
      .selectFrom('submissions')
      .select([
        sql<number>`octet_length(body)`.as('bytes'),
        sql<Buffer>`case when octet_length(body) <= ${most} then body end`.as('body'),
        'release',
        'base_path as basePath',
        'received_at as receivedAt',
      ])
      .where('id', '=', submissionId)
      .executeTakeFirstOrThrow();
    expectLoad('body', bytes);
    return received;
  }

  /** The first request and every update, one at a time. For a large request, only its stored `mentions` are read. */
  async *requestsBehind(id: string): AsyncIterable<StoredRequest | Readonly<{ mentions: unknown }>> {
    const rows = await this.submissionsOf(id)
      .select(['id', bytesOf('mentions').as('bytes')])
      .execute();
    for (const { id: submissionId, bytes } of rows) {
      expectLoad('record', bytes);
      yield bytes > 0
        ? await this.db
            .selectFrom('submissions')
            .select('mentions')
            .where('id', '=', submissionId)
            .executeTakeFirstOrThrow()
        : await this.received(submissionId);
    }
  }

  /** The tracking id under which another PAS server expects the documents for an authorization. */
  async handedOff(
    id: string,
    system: string,
  ): Promise<Readonly<{ tracking: Readonly<{ system?: string; value?: string }> }> | undefined> {
    const row = await this.db
      .selectFrom('handoffs')
      .select('details')
      .where('authorization_id', '=', id)
      .where('system', '=', system)
      .executeTakeFirst();
    const { preAuthRef, tracking, claim } = objectOf(row?.details);
    const [identifier] = objectsOf(valuesAt(claim, 'resource.identifier'));
    return row && { tracking: objectOf(tracking ?? (preAuthRef ? { value: preAuthRef } : identifier)) };
  }

  /** The validation faults that were tolerated in an authorization's requests. */
  async warnings(id: string): Promise<unknown[]> {
    const rows = await this.submissionsOf(id).select('warnings').orderBy('received_at').execute();
    return rows.flatMap(({ warnings }) => warnings);
  }

  private submissionsOf(id: string) {
    const versions = this.db.selectFrom('authorization_versions').where('authorization_id', '=', id);
    return this.db.selectFrom('submissions').where('id', 'in', versions.select('submission_id'));
  }
}

/** An admin sees every authorization, a UM system those with an item handed to it, and a provider those it owns. */
function visibleTo({ roles, systems, clientId, npis }: Viewer) {
  if (roles.includes('admin')) return sql<boolean>`true`;
  if (roles.includes('um'))
    return systems === 'any' ? sql<boolean>`true` : sql<boolean>`keys && ${keys('system', systems)}::text[]`;
  if (!roles.includes('provider')) return sql<boolean>`false`;
  return npis === 'any'
    ? sql<boolean>`true`
    : sql<boolean>`(provider_npi = any(${npis})
        or (provider_npi is null and client_id = ${clientId} and coalesce(principals <@ ${npis}::text[], true)))`;
}
