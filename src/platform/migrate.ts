import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Migration, Migrator, sql } from 'kysely';
import type { Database } from './database.js';
import { messageOf, SetupError } from './errors.js';
import { packagePath } from './package-root.js';

const OLDEST_POSTGRES = 15;

export function readMigrations(): Record<string, Migration> {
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
  const { rows } = await query.execute(db).catch((error: unknown) => {
    throw new SetupError(
      `Cannot reach the database: ${messageOf(error) || 'connection refused'}. Check DATABASE_URL.`,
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

/** Applies what is missing in one transaction, under a lock, so replicas may start together. */
export async function migrate(db: Database, migrations = readMigrations()): Promise<void> {
  await checkServer(db);
  const { error } = await new Migrator({
    db,
    provider: { getMigrations: async () => migrations },
  }).migrateToLatest();
  if (!error) return;
  if (error instanceof SetupError) throw error;
  const newer = /previously executed migration .* is missing/.test(messageOf(error));
  throw new SetupError(
    newer
      ? 'The database was written by a later release of payer-facade. Run that release.'
      : `Migrating the database failed: ${messageOf(error)}`,
  );
}
