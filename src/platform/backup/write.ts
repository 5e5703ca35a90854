import { createWriteStream, existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import pg from 'pg';
import { to as copyTo } from 'pg-copy-streams';
import { SetupError } from '../errors.js';
import { ourTables, readMigrations } from '../migrate.js';
import { columnsOf, END_OF_TABLE, type Heading, PLAIN_TEXT, tablesOf } from './format.js';

/**
 * A table that is rewritten looks empty to an older snapshot, so the tables are locked before the first query
 * takes one. If a migration added a table in between, the snapshot is begun again.
 */
async function beginSnapshot(client: pg.PoolClient, ours: readonly string[]): Promise<Heading['tables']> {
  const present = async (): Promise<Heading['tables']> =>
    (await tablesOf(client)).filter(({ name }) => ours.includes(name));
  const locked = (await present()).map(({ name }) => name);
  if (locked.length === 0)
    throw new SetupError('The database is empty. Check DATABASE_URL or DATA_DIR, and --demo.');
  await client.query(
    `begin isolation level repeatable read read only; ${PLAIN_TEXT}; lock table ${locked.map(pg.escapeIdentifier).join()} in access share mode`,
  );
  const tables = await present();
  if (tables.every(({ name }) => locked.includes(name))) return tables;
  await client.query('rollback');
  return beginSnapshot(client, ours);
}

/** A standby does not have the rows of unlogged tables. Our unlogged tables only count recent guesses. */
async function unloggedOnStandby(client: pg.PoolClient): Promise<string[]> {
  const { rows } = await client.query<{ name: string }>(
    `select relname as name from pg_class
    where pg_is_in_recovery() and relpersistence = 'u' and relnamespace = current_schema()::regnamespace`,
  );
  return rows.map(({ name }) => name);
}

/** Writes a snapshot of the database, while it is in use. The file appears only when it is whole. */
export async function writeBackup(client: pg.PoolClient, file: string): Promise<Heading> {
  if (existsSync(file)) throw new SetupError(`${file} exists already. Name a new file.`);
  const ours = ourTables();
  const tables = await beginSnapshot(client, ours);
  const unreadable = await unloggedOnStandby(client);
  const { rows } = await client.query<{ name: string }>('select name from kysely_migration order by name');
  if (rows.some(({ name }) => !(name in readMigrations())))
    throw new SetupError(
      'The database was written by a later release of payer-facade. Back it up with that release.',
    );
  const { rows: counters } = await client.query<Heading['counters'][number]>(
    `select table_name as name, column_name as column, coalesce(pg_sequence_last_value(pg_get_serial_sequence(table_name, column_name)::regclass), 1)::text as last
    from information_schema.columns where table_schema = current_schema() and is_identity = 'YES' and table_name = any($1)`,
    [ours],
  );
  const heading: Heading = {
    'payer-facade backup': 1,
    counters,
    madeAt: new Date().toISOString(),
    migrations: rows.map(({ name }) => name),
    tables,
  };
  const unfinished = `${file}.${process.pid}.part`;
  try {
    await pipeline(
      async function* () {
        yield `${JSON.stringify(heading)}\n`;
        for (const table of tables) {
          if (!unreadable.includes(table.name))
            yield* client.query(
              copyTo(`copy (select ${columnsOf(table)} from ${pg.escapeIdentifier(table.name)}) to stdout`),
            );
          yield END_OF_TABLE;
        }
      },
      createGzip(),
      createWriteStream(unfinished, { mode: 0o600, flags: 'wx' }),
    );
    const written = await open(unfinished, 'r+');
    await written.sync().finally(() => written.close());
    await rename(unfinished, file);
  } finally {
    await rm(unfinished, { force: true });
  }
  await client.query('commit');
  return heading;
}
