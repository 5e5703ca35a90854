import { userInfo } from 'node:os';
import { AuditTrail } from '../payer/access/audit.js';
import { readConfig } from '../platform/config.js';
import type { Database } from '../platform/database.js';
import { codeOf, SetupError } from '../platform/errors.js';
import type { OpenDatabase } from '../platform/open-database.js';

/** Runs a command against the database, beside a running server or without one. */
export async function withDatabase<T>(
  { demo = false, reads = false }: Readonly<{ demo?: boolean; reads?: boolean }>,
  work: (database: OpenDatabase) => Promise<T>,
): Promise<T> {
  const config = readConfig(process.env);
  const [{ openDatabase }, { createLogger }] = await Promise.all([
    import('../platform/open-database.js'),
    import('../platform/log.js'),
  ]);
  const log = createLogger('warn', process.stderr);
  const database = await openDatabase(config, { demo, reads, share: true }, log);
  try {
    return await work(database);
  } catch (error) {
    // A table or a column is missing.
    if (!reads || !['42P01', '42703'].includes(codeOf(error) ?? '')) throw error;
    throw new SetupError(
      'The database is from an earlier release, and a command that only reads does not migrate it. Start this release with serve first.',
    );
  } finally {
    await database.close();
  }
}

/** The audit trail of a command, in the name of the account that ran it. */
export function commandTrail(db: Database, operation: string): AuditTrail {
  return AuditTrail.of(db, `command line (uid ${process.getuid?.() ?? userInfo().username})`, operation, 'E');
}
