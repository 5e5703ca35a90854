import type pg from 'pg';
import type { Config } from './config.js';
import { closePool, createPool, type Database, databaseForBulk, databaseForRequests } from './database.js';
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
  url: string;
  close(): Promise<void>;
}>;

export type DatabaseUse = Readonly<{
  demo: boolean;
  /** True for a command that may work beside a running server. */
  share?: boolean;
  /** True for a command that only reads, and so must not migrate under a running server. */
  reads?: boolean;
  /** Ends a wait for the migration. */
  signal?: AbortSignal;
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

/** Connections are made when they are first needed. */
export function connectTo(url: string, size: number, log: Logger): OpenDatabase {
  const [pool, bulkPool] = [createPool(url, log, size), createPool(url, log, 3)];
  return {
    db: databaseForRequests(pool),
    bulk: databaseForBulk(bulkPool),
    bulkPool,
    url,
    close: async () => void (await Promise.all([pool, bulkPool].map(closePool))),
  };
}

/** Connects to the plan's PostgreSQL or starts the embedded one, and migrates it. */
export async function openDatabase(config: Config, use: DatabaseUse, log: Logger): Promise<OpenDatabase> {
  const server = await locate(config, use, log);
  const database = connectTo(server.url, config.DATABASE_POOL_SIZE, log);
  const close = (): Promise<void> => database.close().then(() => server.stop());
  try {
    await migrate(database.bulk, { onlyIfEmpty: use.reads, log, signal: use.signal });
  } catch (error) {
    await close();
    throw error;
  }
  return { ...database, close };
}
