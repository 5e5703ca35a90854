import { addDays, DAY_MS } from '../fhir/dates.js';
import type { Database } from '../platform/database.js';
import { FAULT_DAYS } from './access/faults.js';
import { RESEND_WINDOW_MS } from './authorizations/ledger.js';
import { SESSION_DAYS } from './coverage-info/form-sessions.js';
import { applyRetention, deleteAll, olderThan, type Retention } from './retention.js';
import { GUESS_WINDOW_MS } from './sharing/guesses.js';
import { LONGEST_SESSION_MS } from './staff/sessions.js';

const STORAGE_USE_DAYS = 90;
/** Few batches are deleted at once, since each takes up to thousands of items with it. */
const BATCHES_AT_ONCE = 5;

/** Deletes expired rows, such as sessions and replay guards, and the records that are past their retention period. */
export async function sweep(db: Database, now: Date, retention: Retention = {}): Promise<void> {
  const ago = (ms: number): Date => new Date(now.getTime() - ms);
  const today = now.toISOString().slice(0, 10);
  for (const batch of [
    olderThan('used_assertions', 'expires_at', now),
    olderThan('signing_keys', 'expires_at', now),
    olderThan('form_sessions', 'created_at', ago(SESSION_DAYS * DAY_MS)),
    olderThan('console_sessions', 'began_at', ago(LONGEST_SESSION_MS)),
    olderThan('validation_faults', 'day', addDays(today, -FAULT_DAYS)),
    olderThan('storage_use', 'day', addDays(today, -STORAGE_USE_DAYS)),
    olderThan('batches', 'expires_at', now, BATCHES_AT_ONCE),
    olderThan('match_guesses', 'since', ago(GUESS_WINDOW_MS)),
    olderThan('resend_keys', 'received_at', ago(RESEND_WINDOW_MS)),
  ])
    await deleteAll(db, batch);
  await applyRetention(db, retention, now);
}
