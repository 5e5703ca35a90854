import { readConfig } from '../platform/config.js';
import type { OpenDatabase } from '../platform/open-database.js';

/** Runs a command against the database, beside a running server or without one. */
export async function withDatabase<T>(
  demo: boolean,
  work: (database: OpenDatabase) => Promise<T>,
): Promise<T> {
  const config = readConfig(process.env);
  const [{ openDatabase }, { createLogger }] = await Promise.all([
    import('../platform/open-database.js'),
    import('../platform/log.js'),
  ]);
  const database = await openDatabase(config, { demo, share: true }, createLogger('warn', process.stderr));
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}
