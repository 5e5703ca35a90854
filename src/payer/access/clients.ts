import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { type Database, storable } from '../../platform/database.js';
import type { Trail } from './audit.js';
import { type Caller, callerFor, DEMO_CALLER } from './caller.js';
import type { Client, ClientDetails } from './client.js';

/** How long a replica may go on trusting what it read. It bounds how soon disabling a client takes effect. */
const FRESH_MS = 2000;
const MOST_CACHED = 10_000;

type Row = Readonly<{ id: string; status: string; details: unknown }>;

const toClient = ({ id, status, details }: Row): Client => ({
  clientId: id,
  status: status as Client['status'],
  ...(details as ClientDetails),
});

export class Clients {
  private readonly cache = new Map<
    string,
    Readonly<{ readAt: number; client: Promise<Client | undefined> }>
  >();

  constructor(private readonly db: Database) {}

  async add(details: ClientDetails, status: Client['status'], trail: Trail): Promise<Client> {
    const id = randomUUID();
    trail.note({ entity: `Client/${id}` });
    await trail.commit([
      this.db.insertInto('clients').values({ id, status, details: JSON.stringify(details) }),
    ]);
    this.cache.clear();
    return { clientId: id, status, ...details };
  }

  /** Leaves the status alone, so that an edit cannot undo a disabling that crosses it. */
  change({ clientId, status, ...details }: Client, trail: Trail): Promise<void> {
    return this.update(clientId, { details: JSON.stringify(details) }, trail);
  }

  setStatus(clientId: string, status: Client['status'], trail: Trail): Promise<void> {
    return this.update(clientId, { status }, trail);
  }

  async count(status: Client['status']): Promise<number> {
    const row = await this.db
      .selectFrom('clients')
      .select(sql<number>`count(*)::int`.as('count'))
      .where('status', '=', status)
      .executeTakeFirst();
    return row?.count ?? 0;
  }

  async list(status?: Client['status']): Promise<Client[]> {
    const query = this.db.selectFrom('clients').selectAll().orderBy('created_at');
    return (await (status ? query.where('status', '=', status) : query).execute()).map(toClient);
  }

  async find(id: string): Promise<Client | undefined> {
    const row = await this.db
      .selectFrom('clients')
      .selectAll()
      .where('id', '=', storable(id))
      .executeTakeFirst();
    return row && toClient(row);
  }

  /** The oldest active provider client that acts for one of these NPIs and has a FHIR server, trying them in order. */
  async serving(npis: readonly string[]): Promise<Client | undefined> {
    const rows = await this.db
      .selectFrom('clients')
      .selectAll()
      .where('status', '=', 'active')
      .where(
        sql<boolean>`strpos(details::text, '"fhirBase"') > 0 and details::text like any(${npis.filter((npi) => /^\d{10}$/.test(npi)).map((npi) => `%"${npi}"%`)})`,
      )
      .orderBy('created_at')
      .execute();
    const clients = rows.map(toClient).filter(({ role, fhirBase }) => role === 'provider' && fhirBase);
    return npis.flatMap((npi) => clients.find((client) => client.npis.includes(npi)) ?? [])[0];
  }

  /** As `find`, but at most two seconds old. */
  recent(id: string): Promise<Client | undefined> {
    return this.cached(`id ${id}`, () => this.find(id));
  }

  /** The one active client that the plan's identity provider knows by this id. */
  external(externalId: string): Promise<Client | undefined> {
    return this.cached(`external ${externalId}`, async () => {
      // Searched as text, since one stored \u0000 makes PostgreSQL's JSON operators fail for every row.
      const mentions = sql<boolean>`strpos(details::text, ${JSON.stringify(externalId)}) > 0`;
      const rows = await this.db
        .selectFrom('clients')
        .selectAll()
        .where('status', '=', 'active')
        .where(mentions)
        .execute();
      const [client, another] = rows.map(toClient).filter((candidate) => candidate.externalId === externalId);
      return another ? undefined : client;
    });
  }

  private async update(
    id: string,
    columns: Readonly<{ status?: string; details?: string }>,
    trail: Trail,
  ): Promise<void> {
    trail.note({ entity: `Client/${id}` });
    await trail.commit([this.db.updateTable('clients').set(columns).where('id', '=', id)]);
    this.cache.clear();
  }

  private cached(key: string, read: () => Promise<Client | undefined>): Promise<Client | undefined> {
    const known = this.cache.get(key);
    if (known && performance.now() - known.readAt < FRESH_MS) return known.client;
    if (this.cache.size >= MOST_CACHED) this.cache.clear();
    const client = read();
    client.catch(() => this.cache.delete(key));
    this.cache.set(key, { readAt: performance.now(), client });
    return client;
  }
}

/** A client as it would be if it called now with all its scopes, for work that is done on its behalf. */
export async function standingCaller(
  clientId: string,
  client: Promise<Client | undefined>,
  demo: boolean,
): Promise<Caller | undefined> {
  const found = await client;
  if (found) return found.status === 'active' ? callerFor(found, found.scopes) : undefined;
  return demo && clientId === DEMO_CALLER.clientId ? DEMO_CALLER : undefined;
}
