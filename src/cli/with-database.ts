import { userInfo } from 'node:os';
import { Trail } from '../payer/access/audit.js';
import { readConfig } from '../platform/config.js';
import type { Database } from '../platform/database.js';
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

/** The audit trail of a command, in the name of the account that ran it. */
export function commandTrail(db: Database, operation: string): Trail {
  return Trail.of(db, `command line (uid ${process.getuid?.() ?? userInfo().username})`, operation, 'E');
}
