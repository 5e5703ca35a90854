import { addDays } from '../fhir/dates.js';
import type { Database } from '../platform/database.js';
import { FAULT_DAYS } from './access/faults.js';
import { RESEND_WINDOW_MS } from './authorizations/ledger.js';
import { SESSION_DAYS } from './forms/sessions.js';
import { GUESS_WINDOW_MS } from './sharing/guesses.js';
import { LONGEST_SESSION_MS } from './staff/sessions.js';

/** Deletes the rows that only guarded a window of time which has passed. */
export async function sweep(db: Database, now: Date): Promise<void> {
  await db.deleteFrom('used_assertions').where('expires_at', '<', now).execute();
  await db.deleteFrom('signing_keys').where('expires_at', '<', now).execute();
  await db
    .deleteFrom('form_sessions')
    .where('created_at', '<', new Date(now.getTime() - SESSION_DAYS * 86_400_000))
    .execute();
  await db
    .deleteFrom('console_sessions')
    .where('began_at', '<', new Date(now.getTime() - LONGEST_SESSION_MS))
    .execute();
  await db
    .deleteFrom('validation_faults')
    .where('day', '<', addDays(now.toISOString().slice(0, 10), -FAULT_DAYS))
    .execute();
  await db.deleteFrom('batches').where('expires_at', '<', now).execute();
  await db
    .deleteFrom('match_guesses')
    .where('since', '<', new Date(now.getTime() - GUESS_WINDOW_MS))
    .execute();
  await db
    .deleteFrom('resend_keys')
    .where('received_at', '<', new Date(now.getTime() - RESEND_WINDOW_MS))
    .execute();
}
