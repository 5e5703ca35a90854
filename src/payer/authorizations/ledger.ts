// Writes authorizations. A version is committed with its request, response, audit record and outgoing work.

import { createHash } from 'node:crypto';
import { sql } from 'kysely';
import { type Database, violates, type Write } from '../../platform/database.js';
import { enqueue, type NewJob } from '../../platform/jobs/job.js';
import type { AuditTrail } from '../access/audit.js';
import { type Authorization, auditEntity, type Status, statusOf } from './authorization.js';
import { keepHistory, replaceHistory } from './history-index.js';
import {
  columnsOf,
  keepAuthorization,
  keepDigest,
  keepSubmission,
  keepVersion,
  type Submission,
} from './rows.js';
import { AuthorizationStore, type StoredVersion } from './store.js';

/** The other writes and the jobs that are committed with a version. */
export type Effects = Readonly<{ writes: readonly Write[]; jobs: readonly NewJob[] }>;

/** All that one version stores. `submission` is set when a provider's request made the version. */
export type LedgerEntry = Effects & Readonly<{ recorded: StoredVersion; submission?: Submission }>;

export const RESEND_WINDOW_MS = 24 * 60 * 60 * 1000;

const CLOSED: readonly Status[] = ['cancelled', 'denied'];

const digestOf = ({ body }: Submission): Buffer => createHash('sha256').update(body).digest();

/** Stores a new authorization. For a resent request it stores nothing, and returns the authorization made before. */
export async function storeFirst(
  db: Database,
  { recorded, submission, writes, jobs }: Required<LedgerEntry>,
  trail: AuditTrail,
): Promise<StoredVersion> {
  const { authorization } = recorded;
  const all = [
    keepSubmission(recorded.submissionId, submission),
    keepAuthorization(authorization, submission),
    keepVersion(recorded),
    keepHistory(authorization),
    // A rejected request is judged afresh when it comes again: the roster may have caught up.
    ...(authorization.rejection ? [] : [keepDigest(digestOf(submission), submission, authorization)]),
    ...writes,
    ...enqueue(db, jobs),
  ];
  for (;;) {
    try {
      trail.note(auditEntity(authorization));
      await trail.commit(all, db);
      return recorded;
    } catch (error) {
      if (!violates(error, 'resend_keys_pkey')) throw error;
    }
    const earlier = await findResent(db, submission, trail);
    if (earlier) return earlier;
  }
}

/** The first key of the advisory locks on members. Any number will do, as long as every replica uses the same. */
const MEMBER_LOCKS = 7_057_002;

/** Lets no other transaction change this member's authorizations, or approve a new one, until this one ends. */
export async function lockMember(transaction: Database, memberId: string): Promise<void> {
  await sql`select pg_advisory_xact_lock(${MEMBER_LOCKS}, hashtext(${memberId}))`.execute(transaction);
}

/** Reads the latest version, and locks first its member and then the authorization until this transaction ends. */
export async function lockAuthorization(transaction: Database, id: string): Promise<Authorization> {
  await sql`select pg_advisory_xact_lock(${MEMBER_LOCKS}, hashtext(member_id)) from authorizations where id = ${id}`.execute(
    transaction,
  );
  const query = transaction.selectFrom('authorizations').select('state').where('id', '=', id);
  return (await query.forNoKeyUpdate().executeTakeFirstOrThrow()).state as Authorization;
}

/** Stores the version that follows a locked one. */
export async function storeNext(
  transaction: Database,
  current: Authorization,
  { recorded, submission, writes, jobs }: LedgerEntry,
  trail: AuditTrail,
): Promise<void> {
  const next = recorded.authorization;
  const own = submission
    ? [
        keepSubmission(recorded.submissionId, submission),
        // After an update, the first request's bytes count as a new request. An update's bytes stay a resend
        // until every item is cancelled or denied, so that a late retry undoes nothing.
        transaction
          .deleteFrom('resend_keys')
          .where('authorization_id', '=', next.id)
          .where('client_id', '=', submission.clientId)
          .$if(!CLOSED.includes(statusOf(next)), (keys) =>
            keys.where('received_at', '=', new Date(current.receivedAt)),
          ),
        keepDigest(digestOf(submission), submission, next),
      ]
    : [];
  const update = transaction.updateTable('authorizations').set(columnsOf(next)).where('id', '=', next.id);
  trail.note({ ...auditEntity(current), detail: next.cause });
  await trail.commit(
    [
      ...own,
      update,
      keepVersion(recorded),
      ...replaceHistory(transaction, next),
      ...writes,
      ...enqueue(transaction, jobs),
    ],
    transaction,
  );
}

/**
 * The latest version of the authorization that the same bytes made within the resend window. An older key is
 * deleted.
 */
export async function findResent(
  db: Database,
  submission: Submission,
  trail: AuditTrail,
): Promise<StoredVersion | undefined> {
  const { clientId, receivedAt } = submission;
  const digest = digestOf(submission);
  const oldest = new Date(receivedAt.getTime() - RESEND_WINDOW_MS);
  await db
    .deleteFrom('resend_keys')
    .where('client_id', '=', clientId)
    .where('digest', '=', digest)
    .where('received_at', '<', oldest)
    .execute();
  const row = await db
    .selectFrom('resend_keys')
    .innerJoin('authorizations', 'id', 'authorization_id')
    .select(['id', 'version'])
    .where('resend_keys.client_id', '=', clientId)
    .where('digest', '=', digest)
    .executeTakeFirst();
  if (!row) return undefined;
  const recorded = await new AuthorizationStore(db).version(row.id, row.version);
  trail.note({ ...auditEntity(recorded.authorization), detail: 'resend' });
  return recorded;
}
