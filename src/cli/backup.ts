import type { Command } from 'commander';
import type pg from 'pg';
import { readConfig } from '../platform/config.js';
import { codeOf, messageOf, SetupError } from '../platform/errors.js';
import { say } from './terminal.js';
import { commandTrail } from './with-database.js';

type Options = Readonly<{ demo?: boolean }>;

/**
 * Unlike other commands, backup and restore do not migrate the database: a backup is often made just before
 * an upgrade.
 */
async function withConnection<T>(
  { demo = false }: Options,
  operation: string,
  work: (client: pg.PoolClient) => Promise<T>,
): Promise<T> {
  const [{ locate }, { createPool, databaseOver }, { createLogger }] = await Promise.all([
    import('../platform/open-database.js'),
    import('../platform/database.js'),
    import('../platform/log.js'),
  ]);
  const log = createLogger('warn', process.stderr);
  const server = await locate(readConfig(process.env), { demo, share: true }, log);
  const pool = createPool(server.url, log, 1);
  let client: pg.PoolClient | undefined;
  try {
    client = await pool.connect();
    const result = await work(client);
    // A failure to audit is only logged, since a standby database cannot be written to.
    await commandTrail(databaseOver(client), operation)
      .close(200)
      .catch((err: unknown) => log.warn({ err }, 'this could not be audited'));
    return result;
  } catch (error) {
    throw codeOf(error) ? new SetupError(`That failed: ${messageOf(error) || codeOf(error)}.`) : error;
  } finally {
    client?.release(true);
    await pool.end();
    await server.stop();
  }
}

async function backup(file: string, options: Options): Promise<void> {
  const { writeBackup } = await import('../platform/backup/write.js');
  await withConnection(options, 'admin.backup', (client) => writeBackup(client, file));
  say(`Wrote ${file}. It holds patient data and is not encrypted. The plan folder is not in it.`);
}

async function restore(file: string, options: Options): Promise<void> {
  const { restoreBackup } = await import('../platform/backup/restore.js');
  const { madeAt } = await withConnection(options, 'admin.restore', (client) => restoreBackup(client, file));
  say(`Restored the database as it was at ${madeAt}.`);
}

export function addBackup(program: Command): void {
  const command = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .argument('<file>')
      .option('--demo', "use the demo's database");
  command('backup', 'write the whole database to a new file, even while it is in use').action(backup);
  command('restore', 'fill an empty database, embedded or external, from a backup').action(restore);
}
