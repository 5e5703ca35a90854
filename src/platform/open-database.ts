import type pg from 'pg';
import type { Config } from './config.js';
import { createPool, type Database, databaseOn } from './database.js';
import {
  connectEmbeddedPostgres,
  type EmbeddedPostgres,
  startEmbeddedPostgres,
} from './embedded/postgres.js';
import type { Logger } from './log.js';
import { migrate } from './migrate.js';

export type OpenDatabase = Readonly<{
  /** For requests: a query that stalls fails. */
  db: Database;
  /** For migrations and imports, which may take long. */
  bulk: Database;
  bulkPool: pg.Pool;
  pool: pg.Pool;
  close(): Promise<void>;
}>;

export type DatabaseUse = Readonly<{
  demo: boolean;
  /** True for a command that may work beside a running server. */
  share?: boolean;
}>;

/** The plan's PostgreSQL, or else the embedded one, which it starts. */
export async function locate(
  config: Config,
  { demo, share }: DatabaseUse,
  log: Logger,
): Promise<EmbeddedPostgres> {
  // The demo has a folder of its own, so that trying it never touches a plan's data.
  const dataDir = config.DATA_DIR ?? (demo ? '.data/demo' : '.data/plan');
  const url = config.DATABASE_URL ?? (share ? await connectEmbeddedPostgres(dataDir) : undefined);
  return url
    ? { url, stop: async () => undefined }
    : startEmbeddedPostgres({ dataDir, notice: (message) => log.info(message) });
}

/** Connects to the plan's PostgreSQL or starts the embedded one, and migrates it. */
export async function openDatabase(config: Config, use: DatabaseUse, log: Logger): Promise<OpenDatabase> {
  const server = await locate(config, use, log);
  const pool = createPool(server.url, log, { size: config.DATABASE_POOL_SIZE });
  const bulkPool = createPool(server.url, log, { size: 3, patient: true });
  const close = async (): Promise<void> => {
    await Promise.all([pool.end(), bulkPool.end()]);
    await server.stop();
  };
  const bulk = databaseOn(bulkPool);
  try {
    await migrate(bulk);
  } catch (error) {
    await close();
    throw error;
  }
  return { db: databaseOn(pool), bulk, bulkPool, pool, close };
}
