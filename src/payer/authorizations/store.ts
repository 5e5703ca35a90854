import { sql } from 'kysely';
import { objectOf, objectsOf, valuesAt } from '../../fhir/json.js';
import { type Database, storable } from '../../platform/database.js';
import { prepared, sharedQuery } from '../../platform/shared-statements.js';
import { actsFor, type Caller } from '../access/caller.js';
import type { Authorization, Status } from './authorization.js';
import { keys } from './keys.js';

/** One version of an authorization, with the response that told the provider of it. */
export type Recorded = Readonly<{
  authorization: Authorization;
  submissionId: string;
  release: string;
  response: string;
}>;

/** A request's bytes, with the FHIR base that they were sent to. */
export type Received = Readonly<{ body: Buffer; release: string; basePath: string }>;

export type Viewer = Pick<Caller, 'clientId' | 'roles' | 'npis' | 'systems'>;

export type Search = Readonly<{
  viewer?: Viewer;
  ids?: readonly string[];
  memberId?: string | null;
  /** The authorization must have some key of each list. */
  keys?: readonly (readonly string[])[];
  status?: Status;
  dueBefore?: Date;
  changed?: Readonly<{ from?: Date; until?: Date }>;
  newestFirst?: boolean;
  /** The id that the page starts after, or with `inclusive` at. */
  after?: string;
  inclusive?: boolean;
  count: number;
}>;

/** A provider's records are those that it sent, and those sent in its name by its other systems. */
export function isOwner(
  viewer: Pick<Caller, 'clientId' | 'npis'>,
  { clientId, provider }: Pick<Authorization, 'clientId' | 'provider'>,
): boolean {
  return viewer.clientId === clientId || actsFor(viewer, provider.principals);
}

type Version = Readonly<{ id: string; version: number }>;

const selectVersions = prepared<Recorded>(`
  select state as authorization, submission_id as "submissionId", release, response
  from unnest($1::text[], $2::int[]) as wanted (id, number) join authorization_versions on authorization_id = id and version = number`);

const versionsOf = sharedQuery(async (db, all: readonly (readonly Version[])[]) => {
  const rows = await selectVersions(db, [
    all.flat().map(({ id }) => id),
    all.flat().map(({ version }) => version),
  ]);
  const byName = new Map(rows.map((row) => [`${row.authorization.id} ${row.authorization.version}`, row]));
  return (wanted) => wanted.flatMap(({ id, version }) => byName.get(`${id} ${version}`) ?? []);
});

/** With `granting`, only those that may hold an approval. */
type Latest = Readonly<{ memberId: string; granting?: boolean; count: number }>;

const selectLatest = prepared<{ position: number; state: Authorization }>(`
  select position::int, state from unnest($1::text[], $2::boolean[], $3::int[]) with ordinality as wanted (member, granting, most, position),
    lateral (select state, received_at, id from authorizations
      where member_id = member and (not granting or status in ('approved', 'partial', 'pended'))
      order by received_at desc, id desc limit most) as latest
  order by received_at desc, id desc`);

const latestOf = sharedQuery(async (db, all: readonly Latest[]) => {
  const rows = await selectLatest(db, [
    all.map(({ memberId }) => memberId),
    all.map(({ granting = false }) => granting),
    all.map(({ count }) => count),
  ]);
  return (wanted) => rows.filter(({ position }) => all[position - 1] === wanted).map(({ state }) => state);
});

/** Reads authorizations. The ledger writes them. */
export class AuthorizationStore {
  constructor(private readonly db: Database) {}

  /** Someone else's record looks like one that does not exist. */
  async find(id: string, viewer?: Viewer): Promise<Authorization | undefined> {
    const [found] = await this.search({ ids: [id], viewer, count: 1 });
    return found;
  }

  async search(search: Search): Promise<Authorization[]> {
    const { viewer, ids, memberId, status, dueBefore, changed = {}, newestFirst, after, inclusive } = search;
    const direction = newestFirst ? 'desc' : 'asc';
    let query = this.db
      .selectFrom('authorizations')
      .select('state')
      .orderBy('received_at', direction)
      .orderBy('id', direction)
      .limit(search.count);
    if (viewer) query = query.where(visibleTo(viewer));
    if (ids) query = query.where(sql<boolean>`id = any(${ids.map(storable)})`);
    if (memberId !== undefined) query = query.where('member_id', memberId === null ? 'is' : '=', memberId);
    for (const wanted of search.keys ?? []) query = query.where(sql<boolean>`keys && ${wanted}::text[]`);
    if (status) query = query.where('status', '=', status);
    if (dueBefore) query = query.where('status', '=', 'pended').where('due_at', '<', dueBefore);
    if (changed.from) query = query.where('changed_at', '>=', changed.from);
    if (changed.until) query = query.where('changed_at', '<', changed.until);
    if (after) {
      const beyond = sql.raw((newestFirst ? '<' : '>') + (inclusive ? '=' : ''));
      query = query.where(
        sql<boolean>`(received_at, id) ${beyond} (select received_at, id from authorizations where id = ${after})`,
      );
    }
    return (await query.execute()).map(({ state }) => state as Authorization);
  }

  /** A member's authorizations, newest first. */
  latest(wanted: Latest): Promise<Authorization[]> {
    return latestOf(this.db, { ...wanted });
  }

  /** In the order asked. */
  async recorded(wanted: readonly Version[]): Promise<Recorded[]> {
    return wanted.length ? versionsOf(this.db, wanted) : [];
  }

  async version(id: string, version: number): Promise<Recorded> {
    const [found] = await this.recorded([{ id, version }]);
    if (!found) throw new Error('A version of an authorization is missing');
    return found;
  }

  async received(submissionId: string): Promise<Received> {
    return this.db
      .selectFrom('submissions')
      .select(['body', 'release', 'base_path as basePath'])
      .where('id', '=', submissionId)
      .executeTakeFirstOrThrow();
  }

  /** The first request and every update, read one at a time since each may be large. */
  async *requestsBehind(id: string): AsyncIterable<Received> {
    const rows = await this.db
      .selectFrom('authorization_versions')
      .select('submission_id')
      .distinct()
      .where('authorization_id', '=', id)
      .execute();
    for (const row of rows) yield await this.received(row.submission_id);
  }

  /** What another PAS server wants documents for an authorization to be sent under. */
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

  /** The faults that were let through in the requests behind an authorization. */
  async warnings(id: string): Promise<unknown[]> {
    const used = this.db
      .selectFrom('authorization_versions')
      .select('submission_id')
      .where('authorization_id', '=', id);
    const rows = await this.db
      .selectFrom('submissions')
      .select('warnings')
      .where('id', 'in', used)
      .orderBy('received_at')
      .execute();
    return rows.flatMap(({ warnings }) => warnings);
  }
}

/** An admin sees all, a UM system those with an item of its own, and a provider those that it sent, or whose only principal it acts for. */
function visibleTo({ roles, systems, clientId, npis }: Viewer) {
  if (roles.includes('admin')) return sql<boolean>`true`;
  if (roles.includes('um'))
    return systems === 'any' ? sql<boolean>`true` : sql<boolean>`keys && ${keys('system', systems)}::text[]`;
  if (!roles.includes('provider')) return sql<boolean>`false`;
  return npis === 'any'
    ? sql<boolean>`true`
    : sql<boolean>`(client_id = ${clientId} or provider_npi = any(${npis}))`;
}
