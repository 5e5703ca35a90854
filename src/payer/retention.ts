// Deletes records that are past their retention period, one small batch per transaction, so that no lock is held long.

import { type RawBuilder, sql } from 'kysely';
import { DAY_MS } from '../fhir/dates.js';
import type { Database } from '../platform/database.js';
import { AuditTrail } from './access/audit.js';
import type { Authorization } from './authorizations/authorization.js';
import { AuthorizationStore } from './authorizations/store.js';
import type { Settings } from './settings/settings.js';
import { OPEN_STATUSES } from './tasks/task.js';

export type Retention = Settings['retention'];

const BATCH = 500;
/** An authorization brings its requests and documents with it. */
const AUTHORIZATIONS_A_BATCH = 50;

/** A statement that deletes one batch, and gives a row for each record. */
export type Deletion = RawBuilder<unknown>;

export function olderThan(table: string, column: string, cutoff: Date | string, most = BATCH): Deletion {
  return deletion(table, sql`${sql.ref(column)} < ${cutoff}`, most);
}

function deletion(table: string, condition: RawBuilder<unknown>, most = BATCH): Deletion {
  return sql`delete from ${sql.table(table)} where ctid = any(array(
    select ctid from ${sql.table(table)} where ${condition} limit ${most} for update skip locked)) and ${condition} returning 1`;
}

/** Deletes old rows of a table whose ids grow with time, by looking only at its first rows. */
const oldestOf = (table: string, cutoff: Date): Deletion => sql`
  delete from ${sql.table(table)} where recorded_at < ${cutoff}
    and id = any(array(select id from ${sql.table(table)} order by id limit ${BATCH})) returning 1`;

/** Whether a pending or failed (and so replayable) job has the id from this column in its lane or payload. */
const hasJob = (id: string): RawBuilder<boolean> =>
  sql`exists (select from jobs where kind <> 'heartbeat' and strpos(lane || payload::text, ${sql.ref(id)}::text) > 0)`;

const deleteAttachments = (condition: RawBuilder<unknown>): RawBuilder<unknown> => sql`
  attachments_gone as (delete from attachments where ${condition} returning id),
  documents_gone as (delete from documents where attachment_id in (select id from attachments_gone))`;

const DELETIONS: Readonly<Record<Exclude<keyof Retention, 'authorizations'>, (cutoff: Date) => Deletion[]>> =
  {
    unmatched_attachments: (cutoff) => [
      sql`with ${deleteAttachments(sql`id in (
      select id from attachments old where status <> 'attached' and received_at < ${cutoff} and not ${hasJob('old.id')}
      limit ${AUTHORIZATIONS_A_BATCH} for update skip locked)`)} select 1 from attachments_gone`,
    ],
    tasks: (cutoff) => [
      sql`with chosen as (
      select id from tasks old where changed_at < ${cutoff} and status in ('completed', 'cancelled', 'failed', 'rejected')
        and not exists (select from unnest(keys) key where key like 'authorization %') and not ${hasJob('old.id')}
        and not exists (select from attachments where task_id = old.id and authorization_id is not null)
      limit ${AUTHORIZATIONS_A_BATCH} for update skip locked),
    ${deleteAttachments(sql`task_id in (select id from chosen)`)}
    delete from tasks where id in (select id from chosen) returning 1`,
    ],
    estimates: (cutoff) => [
      deletion('estimates', sql`created_at < ${cutoff} and not ${hasJob('estimates.id')}`),
    ],
    matches: (cutoff) => [oldestOf('match_attempts', cutoff)],
    hook_calls: (cutoff) => [
      oldestOf('hook_calls', cutoff),
      olderThan('guidance', 'given_at', cutoff),
      olderThan('card_feedback', 'at', cutoff),
    ],
    form_records: (cutoff) => [oldestOf('form_records', cutoff)],
    outside_decisions: (cutoff) => [olderThan('outside_decisions', 'decided_at', cutoff)],
    failed_jobs: (cutoff) => [deletion('jobs', sql`given_up and run_at < ${cutoff}`)],
    audit: (cutoff) => [oldestOf('audit_events', cutoff)],
  };

/** Runs a deletion once, and returns the number of records deleted. */
function deleteOnce(db: Database, batch: Deletion): Promise<number> {
  return db.transaction().execute(async (transaction) => {
    await sql`set local payer_facade.retention = 'on'; set local lock_timeout = '2s'`.execute(transaction);
    return (await batch.execute(transaction)).rows.length;
  });
}

/** Repeats a deletion until it finds nothing, and returns the number of records deleted. */
export async function deleteAll(db: Database, batch: Deletion): Promise<number> {
  for (let total = 0; ; ) {
    const deleted = await deleteOnce(db, batch);
    if (deleted === 0) return total;
    total += deleted;
  }
}

/** An authorization's retention period starts once it is decided and its last approval has ended. */
function isOver({ items }: Authorization, cutoff: Date): boolean {
  const day = cutoff.toISOString().slice(0, 10);
  return items.every(
    ({ decision, openAppeal }) =>
      decision.outcome !== 'pended' && !openAppeal && (!('grant' in decision) || decision.grant.end < day),
  );
}

/**
 * Deletes these authorizations, except any that has changed since it was read, has an open Task, or has a job
 * pending.
 */
const deleteAuthorizations = (ids: readonly string[], cutoff: Date): Deletion => sql`
  with chosen as (
    select id from authorizations old where id = any(${ids}) and changed_at < ${cutoff} and not ${hasJob('old.id')}
      and not exists (select from attachments where authorization_id = old.id and received_at >= ${cutoff})
      and not exists (select from tasks where keys @> array['authorization ' || old.id]
        and (changed_at >= ${cutoff} or (not closed and status = any(${OPEN_STATUSES}))))
      and id not in (select authorization_id from jobs join subscription_events on lane = 'subscription ' || subscription_id
        and kind = 'notification' and payload ->> 'event' = number::text)
    for update skip locked),
  tasks_gone as (delete from tasks where keys && array(select 'authorization ' || id from chosen) returning id),
  ${deleteAttachments(sql`authorization_id = any(array(select id from chosen)) or task_id = any(array(select id from tasks_gone))`)},
  versions_gone as (delete from authorization_versions where authorization_id in (select id from chosen) returning submission_id),
  submissions_gone as (delete from submissions where id in (select submission_id from versions_gone)),
  handoffs_gone as (delete from handoffs where authorization_id in (select id from chosen)),
  history_gone as (delete from member_history where authorization_id in (select id from chosen)),
  keys_gone as (delete from resend_keys where authorization_id in (select id from chosen)),
  events_gone as (delete from subscription_events where authorization_id in (select id from chosen))
  delete from authorizations where id in (select id from chosen) returning 1`;

async function pruneAuthorizations(db: Database, cutoff: Date): Promise<number> {
  const store = new AuthorizationStore(db);
  const old = { changed: { until: cutoff }, receivedBefore: cutoff, count: AUTHORIZATIONS_A_BATCH };
  let [deleted, over] = [0, [] as string[]];
  for (let after: string | undefined, more = true; more; ) {
    const page: Readonly<{ id: string; isOver: boolean }>[] = [];
    for await (const each of store.scan({ ...old, after }))
      page.push({ id: each.id, isOver: isOver(each, cutoff) });
    // The previous page is deleted only now, since its last row was the cursor for this page.
    if (over.length > 0) deleted += await deleteOnce(db, deleteAuthorizations(over, cutoff));
    over = page.filter((each) => each.isOver).map(({ id }) => id);
    [after, more] = [page.at(-1)?.id, page.length > 0];
  }
  return deleted;
}

/** Applies the retention periods, and audits each kind of record of which any were deleted. */
export async function applyRetention(db: Database, retention: Retention, now: Date): Promise<void> {
  for (const kind of ['authorizations', ...Object.keys(DELETIONS)] as (keyof Retention)[]) {
    const days = retention[kind];
    if (days === undefined) continue;
    const cutoff = new Date(now.getTime() - days * DAY_MS);
    let deleted = 0;
    if (kind === 'authorizations') deleted = await pruneAuthorizations(db, cutoff);
    else for (const batch of DELETIONS[kind](cutoff)) deleted += await deleteAll(db, batch);
    if (deleted === 0) continue;
    const trail = AuditTrail.of(db, 'retention', 'retention.prune', 'D', now);
    trail.note({ detail: `${kind}: ${deleted} from before ${cutoff.toISOString()}` });
    await trail.close(200);
  }
}
