import { setTimeout as sleep } from 'node:timers/promises';
import { Kysely, type OperationNodeSource, PostgresDialect, type PostgresPoolClient, sql } from 'kysely';
import pg from 'pg';
import { Busy, codeOf, DatabaseDown, messageOf } from './errors.js';
import type { Logger } from './log.js';
import { RequestPool } from './request-pool.js';
import { shareStatements } from './shared-statements.js';
import type { Tables } from './tables.js';

export type Database = Kysely<Tables>;

/** A write that has been built and not yet run. */
export type Write = OperationNodeSource;

/** Requests give up sooner, in `RequestPool`, by a deadline that does not count stalls of this process. */
const CONNECT_TIMEOUT_MS = 30_000;
const CLOSE_WITHIN_MS = 2000;

const inUse = new WeakMap<pg.Pool, Set<pg.PoolClient>>();

export function createPool(url: string, log: Logger, size: number): pg.Pool {
  const types = new pg.TypeOverrides();
  // A day has no time zone, so it stays text.
  types.setTypeParser(pg.types.builtins.DATE, (day) => day);
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'payer-facade',
    max: size,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
    types,
  });
  pool.on('error', (error) => {
    if (!pool.ending) log.warn({ code: codeOf(error) }, 'an idle database connection was lost');
  });
  // A connection in use reports its loss through its query. Without a listener, the event would end the process.
  pool.on('connect', (client) => client.on('error', () => undefined));
  const taken = new Set<pg.PoolClient>();
  inUse.set(pool, taken);
  pool.on('acquire', (client) => taken.add(client)).on('release', (_error, client) => taken.delete(client));
  return pool;
}

/** Ends a pool. A query that is still waiting after a moment is cut off, and its transaction undone. */
export async function closePool(pool: pg.Pool): Promise<void> {
  const isClosed = await Promise.race([
    pool.end().then(() => true),
    sleep(CLOSE_WITHIN_MS, false, { ref: false }),
  ]);
  if (!isClosed) await Promise.all([...(inUse.get(pool) ?? [])].map((client) => client.end()));
}

/** For requests: a statement that stalls fails. */
export function databaseForRequests(connections: pg.Pool): Database {
  const pool = new RequestPool(connections);
  return shareStatements(new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) }), pool);
}

/** For migrations, imports and reports, which may take long. */
export function databaseForBulk(pool: pg.Pool): Database {
  return new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
}

/** Queries on a connection that the caller holds, inside whatever transaction it has begun. */
export function databaseOver(client: pg.PoolClient): Database {
  const held: PostgresPoolClient = { query: client.query.bind(client), release: () => undefined };
  return new Kysely<Tables>({
    dialect: new PostgresDialect({ pool: { connect: async () => held, end: async () => undefined } }),
  });
}

const UNAVAILABLE_CODES =
  /^(08|28|53|57|58|25006|25P03|55P03|40001|40P01|E(CONN|NOENT|PIPE|TIMEDOUT|HOST|NET|NOTFOUND|AI_))/;
const UNAVAILABLE_MESSAGES =
  /Connection terminated|timeout exceeded|not queryable|after calling end|already been destroyed/;

/** Whether an error means that the database cannot be used now, and may be later. */
export function isUnavailable(error: unknown): boolean {
  if (error instanceof DatabaseDown || error instanceof Busy) return true;
  return UNAVAILABLE_CODES.test(codeOf(error) ?? '') || UNAVAILABLE_MESSAGES.test(messageOf(error));
}

export function violates(error: unknown, constraint: string): boolean {
  return error instanceof pg.DatabaseError && error.constraint === constraint;
}

/** PostgreSQL text cannot hold a NUL, which JSON can. */
export function storable(text: string): string {
  return text.includes('\0') ? text.replaceAll('\0', '\uFFFD') : text;
}

/** The rows that follow the one with this id, in a list that is ordered by a column and then by id. */
export function afterRow(table: keyof Tables, column: string, side: '<' | '<=' | '>' | '>=', id: string) {
  return sql<boolean>`(${sql.ref(column)}, id) ${sql.raw(side)} (select ${sql.ref(column)}, id from ${sql.table(table)} where id = ${id})`;
}
