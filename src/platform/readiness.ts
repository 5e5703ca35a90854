import { sql } from 'kysely';
import type { Database } from './database.js';
import { DatabaseDown } from './errors.js';

/** The tables without which no request for authorization can be taken. */
const NEEDED = 'submissions, authorizations, authorization_versions, resend_keys, audit_events, jobs';

/** Does what a submission's write must do before it writes, on the connections that requests use. */
export function checkWritable(db: Database): Promise<void> {
  return db.transaction().execute(async (transaction) => {
    const { rows } = await sql<{ readOnly: boolean }>`
      select current_setting('transaction_read_only')::boolean as "readOnly", set_config('lock_timeout', '1s', true)`.execute(
      transaction,
    );
    if (rows[0]?.readOnly) throw new DatabaseDown('The database is read-only.', '25006');
    await sql.raw(`lock table ${NEEDED} in row exclusive mode`).execute(transaction);
  });
}
