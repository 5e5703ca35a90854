import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { isUuid } from '../../fhir/uuid.js';
import { type Database, storable } from '../../platform/database.js';
import type { AuditTrail } from './audit.js';
import { type Caller, callerFor, DEMO_CALLER } from './caller.js';
import type { Client, ClientDetails } from './client.js';

/** How long a replica caches a client, and so the longest that disabling one takes to have effect. */
const FRESH_MS = 2000;
const MOST_CACHED = 10_000;

type Cached = Readonly<{ readAt: number; client: Promise<Client | undefined> }>;

type Row = Readonly<{ id: string; status: string; disabled_at?: Date | null; details: unknown }>;

const toClient = ({ id, status, disabled_at, details }: Row): Client => ({
  clientId: id,
  status: status as Client['status'],
  ...(details as ClientDetails),
  disabledAt: disabled_at ?? undefined,
});

export class Clients {
  private readonly cache = new Map<string, Cached>();

  constructor(private readonly db: Database) {}

  async add(details: ClientDetails, status: Client['status'], trail: AuditTrail): Promise<Client> {
    const id = randomUUID();
    trail.note({ entity: `Client/${id}` });
    await trail.commit([
      this.db.insertInto('clients').values({ id, status, details: JSON.stringify(details) }),
    ]);
    this.cache.clear();
    return { clientId: id, status, ...details };
  }

  /** Leaves the status alone, so that an edit cannot re-enable a client that was disabled meanwhile. */
  change({ clientId, status, disabledAt, ...details }: Client, trail: AuditTrail): Promise<void> {
    return this.update(clientId, { details: JSON.stringify(details) }, trail);
  }

  setStatus(clientId: string, status: Client['status'], trail: AuditTrail): Promise<void> {
    const columns = status === 'disabled' ? { status, disabled_at: trail.event.at } : { status };
    return this.update(clientId, columns, trail);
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
    const clients = (await this.mentioning('fhirBase')).filter(
      ({ role, fhirBase }) => role === 'provider' && fhirBase,
    );
    return npis.flatMap((npi) => clients.find((client) => client.npis.includes(npi)) ?? [])[0];
  }

  /** As `find`, but at most two seconds old. */
  recent(id: string): Promise<Client | undefined> {
    return this.cached(`id ${id}`, () => this.find(id));
  }

  /** The one active client that the plan's identity provider knows by this id. */
  external(externalId: string): Promise<Client | undefined> {
    return this.cached(`external ${externalId}`, async () => {
      const [client, another] = (await this.mentioning(externalId)).filter(
        (candidate) => candidate.externalId === externalId,
      );
      return another ? undefined : client;
    });
  }

  /** The one client whose EHR signs hook calls as this issuer and tenant. */
  issuing(issuer: string, tenant: string | undefined): Promise<Client | undefined> {
    return this.cached(`issuer ${JSON.stringify([issuer, tenant])}`, async () => {
      const own = isUuid(issuer) ? await this.find(issuer) : undefined;
      const named = own
        ? [own]
        : (await this.mentioning(issuer)).filter(({ hookIssuer }) => hookIssuer === issuer);
      const ofTenant = named.filter(({ hookTenant }) => hookTenant === tenant);
      const [client, another] = ofTenant.length
        ? ofTenant
        : named.filter(({ hookTenant }) => hookTenant === undefined);
      return another ? undefined : client;
    });
  }

  /**
   * The active clients that mention a value. It searches text, as one stored \u0000 breaks JSON operators for
   * every row.
   */
  private async mentioning(value: string): Promise<Client[]> {
    const rows = await this.db
      .selectFrom('clients')
      .selectAll()
      .where('status', '=', 'active')
      .where(sql<boolean>`strpos(details::text, ${JSON.stringify(value)}) > 0`)
      .orderBy('created_at')
      .execute();
    return rows.map(toClient);
  }

  private async update(
    id: string,
    columns: Readonly<{ status?: string; disabled_at?: Date; details?: string }>,
    trail: AuditTrail,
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

/** The Caller that a client would be now, with all its scopes, for work that is done on its behalf. */
export async function registeredCaller(
  clientId: string,
  client: Promise<Client | undefined>,
  demo: boolean,
): Promise<Caller | undefined> {
  const found = await client;
  if (found) return found.status === 'active' ? callerFor(found, found.scopes) : undefined;
  return demo && clientId === DEMO_CALLER.clientId ? DEMO_CALLER : undefined;
}
