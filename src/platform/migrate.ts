import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Migration, sql } from 'kysely';
import type { Database } from './database.js';
import { codeOf, messageOf, SetupError } from './errors.js';
import type { Logger } from './log.js';
import { packagePath } from './package-root.js';

const OLDEST_POSTGRES = 15;
/** The lock that every release has taken to migrate, which is the one in Kysely's migrator. */
const MIGRATION_LOCK = '3853314791062309107';
/** Requests queue behind a migration that waits for a table, so it soon lets go, and tries again after a pause. */
const TABLE_WAIT = '250ms';
const PAUSE_MS = 1000;

type Migrations = Readonly<Record<string, Migration>>;

export function readMigrations(): Migrations {
  const folder = packagePath('migrations');
  const entries = readdirSync(folder)
    .filter((file) => file.endsWith('.sql'))
    .map((file): [string, Migration] => [
      file.replace(/\.sql$/, ''),
      { up: async (db) => void (await sql.raw(readFileSync(join(folder, file), 'utf8')).execute(db)) },
    ]);
  return Object.fromEntries(entries);
}

/** The tables that our migrations make. */
export function ourTables(): string[] {
  const folder = packagePath('migrations');
  const text = readdirSync(folder)
    .map((file) => readFileSync(join(folder, file), 'utf8'))
    .join('\n');
  return [...text.matchAll(/^create (?:unlogged )?table (\w+)/gm)].map(([, name = '']) => name);
}

async function checkServer(db: Database): Promise<void> {
  const query = sql<{ version: number; encoding: string }>`
    select current_setting('server_version_num')::int / 10000 as version, current_setting('server_encoding') as encoding`;
  // In a transaction, which a pooler in statement mode refuses.
  const { rows } = await db
    .transaction()
    .execute((transaction) => query.execute(transaction))
    .catch((error: unknown) => {
      const hint = /certificate/.test(messageOf(error)) ? ', and the authority in its sslrootcert' : '';
      throw new SetupError(
        `Cannot reach the database: ${messageOf(error) || 'connection refused'}. Check DATABASE_URL${hint}.`,
      );
    });
  const { version = 0, encoding } = rows[0] ?? {};
  if (version < OLDEST_POSTGRES)
    throw new SetupError(
      `PostgreSQL ${OLDEST_POSTGRES} or later is needed; the database is version ${version}.`,
    );
  if (encoding !== 'UTF8')
    throw new SetupError(`The database must have the encoding UTF8; it has ${encoding}.`);
}

/** The names of the migrations that the database has had, and of those that it lacks. */
async function progressOf(
  db: Database,
  migrations: Migrations,
): Promise<Record<'applied' | 'pending', string[]>> {
  const { rows } = await sql<{ found: boolean }>`
    select to_regclass('kysely_migration') is not null as found`.execute(db);
  const recorded = rows[0]?.found
    ? await sql<{ name: string }>`select name from kysely_migration`.execute(db)
    : undefined;
  const applied = recorded?.rows.map(({ name }) => name) ?? [];
  if (applied.some((name) => !Object.hasOwn(migrations, name)))
    throw new SetupError('The database was written by a later release of payer-facade. Run that release.');
  const pending = Object.keys(migrations).filter((name) => !applied.includes(name));
  return { applied, pending: pending.sort() };
}

/** Kysely's migrator is not used, as its lock belongs to a session, which a pooler keeps after we have gone. */
async function applyPending(transaction: Database, migrations: Migrations): Promise<void> {
  await sql
    .raw(`set local lock_timeout = '${TABLE_WAIT}'; set local statement_timeout = 0;
      select pg_advisory_xact_lock(${MIGRATION_LOCK});
      create table if not exists kysely_migration (name varchar(255) primary key, timestamp varchar(255) not null)`)
    .execute(transaction);
  for (const name of (await progressOf(transaction, migrations)).pending) {
    await migrations[name]?.up(transaction);
    await sql`insert into kysely_migration values (${name}, ${new Date().toISOString()})`.execute(
      transaction,
    );
  }
}

export type MigrateOptions = Readonly<{
  migrations?: Migrations;
  /** Sets up an empty database, and leaves alone one that an earlier release may be serving from. */
  onlyIfEmpty?: boolean;
  log?: Logger;
  /** Ends the wait for a lock. */
  signal?: AbortSignal;
}>;

/** Applies what is missing in one transaction, under a lock that ends with it, so replicas may start together. */
export async function migrate(
  db: Database,
  { migrations = readMigrations(), onlyIfEmpty = false, log, signal }: MigrateOptions = {},
): Promise<void> {
  await checkServer(db);
  for (let waits = 0; ; waits++) {
    try {
      const { applied, pending } = await progressOf(db, migrations);
      if (pending.length === 0 || (onlyIfEmpty && applied.length > 0)) return;
      return await db.transaction().execute((transaction) => applyPending(transaction, migrations));
    } catch (error) {
      if (error instanceof SetupError) throw error;
      if (!['55P03', '40P01'].includes(codeOf(error) ?? ''))
        throw new SetupError(`Migrating the database failed: ${messageOf(error)}`);
    }
    if (waits % 30 === 1)
      log?.warn('the migration is waiting for another replica, a backup or a long query; it keeps trying');
    await sleep(PAUSE_MS, undefined, { signal });
  }
}
