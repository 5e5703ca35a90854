import { Kysely, type OperationNodeSource, PostgresDialect, type PostgresPoolClient } from 'kysely';
import pg from 'pg';
import { codeOf, messageOf } from './errors.js';
import type { Logger } from './log.js';
import { shareStatements } from './shared-statements.js';
import type { Tables } from './tables.js';

export type Database = Kysely<Tables>;

/** A write that has been built and not yet run. */
export type Write = OperationNodeSource;

/** PAS wants an answer within 15 seconds (spec-7), so a stalled database must fail sooner. */
const CONNECT_TIMEOUT_MS = 4000;
const QUERY_TIMEOUT_MS = 10_000;

export function createPool(
  url: string,
  log: Logger,
  options: Readonly<{ size: number; patient?: boolean }>,
): pg.Pool {
  const types = new pg.TypeOverrides();
  // A day has no time zone, so it stays text.
  types.setTypeParser(pg.types.builtins.DATE, (day) => day);
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'payer-facade',
    max: options.size,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: options.patient ? undefined : QUERY_TIMEOUT_MS,
    keepAlive: true,
    types,
  });
  pool.on('error', (error) => {
    if (!pool.ending) log.warn({ code: codeOf(error) }, 'an idle database connection was lost');
  });
  // A connection in use reports its loss through its query; unheard, the event would end the process.
  pool.on('connect', (client) => client.on('error', () => undefined));
  return pool;
}

export function databaseOn(pool: pg.Pool): Database {
  return shareStatements(new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) }), pool);
}

/** Queries on a connection that the caller holds, inside whatever transaction it has begun. */
export function databaseOver(client: pg.PoolClient): Database {
  const held: PostgresPoolClient = { query: client.query.bind(client), release: () => undefined };
  return new Kysely<Tables>({
    dialect: new PostgresDialect({ pool: { connect: async () => held, end: async () => undefined } }),
  });
}

const UNAVAILABLE_CODES =
  /^(08|53|57|58|25006|40001|40P01|E(CONN|NOENT|PIPE|TIMEDOUT|HOST|NET|NOTFOUND|AI_))/;
const UNAVAILABLE_MESSAGES =
  /Connection terminated|timeout exceeded|Query read timeout|not queryable|after calling end|already been destroyed/;

/** Whether an error means that the database cannot serve now, and may later. */
export function isUnavailable(error: unknown): boolean {
  return UNAVAILABLE_CODES.test(codeOf(error) ?? '') || UNAVAILABLE_MESSAGES.test(messageOf(error));
}

export function violates(error: unknown, constraint: string): boolean {
  return error instanceof pg.DatabaseError && error.constraint === constraint;
}

/** PostgreSQL text cannot hold a NUL, which JSON can. */
export function storable(text: string): string {
  return text.includes('\0') ? text.replaceAll('\0', '\uFFFD') : text;
}
