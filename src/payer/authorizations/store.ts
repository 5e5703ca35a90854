import { createHash, randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { type Database, violates, type Write } from '../../platform/database.js';
import type { Trail } from '../access/audit.js';
import { type Authorization, type Status, statusOf, touching } from './authorization.js';

/** A request's bytes as they arrived. */
export type Submission = Readonly<{
  clientId: string;
  receivedAt: Date;
  release: string;
  body: Buffer;
  warnings: readonly object[];
}>;

/** One version of an authorization, with the response that told the provider of it. */
export type Recorded = Readonly<{ authorization: Authorization; release: string; response: string }>;

export type Page = Readonly<{ status?: Status; after?: string; count: number }>;

export const RESEND_WINDOW_MS = 24 * 60 * 60 * 1000;

export class AuthorizationStore {
  constructor(private readonly db: Database) {}

  /** Stores a new authorization, unless these bytes are a resend: then it gives the one that they made before. */
  async create(submission: Submission, recorded: Recorded, trail: Trail): Promise<Recorded> {
    const digest = createHash('sha256').update(submission.body).digest();
    for (;;) {
      try {
        trail.note(touching(recorded.authorization));
        await trail.commit(this.inserts(submission, digest, recorded));
        return recorded;
      } catch (error) {
        if (!violates(error, 'resend_keys_pkey')) throw error;
      }
      const earlier = await this.resent(submission, digest);
      if (earlier) {
        trail.note({ ...touching(earlier.authorization), detail: 'resend' });
        return earlier;
      }
    }
  }

  async find(id: string): Promise<Authorization | undefined> {
    const row = await this.db
      .selectFrom('authorizations')
      .select('state')
      .where('id', '=', id)
      .executeTakeFirst();
    return row?.state as Authorization | undefined;
  }

  /** Oldest first. `after` is the id of the last one on the page before. */
  async list({ status, after, count }: Page): Promise<Authorization[]> {
    let query = this.db
      .selectFrom('authorizations')
      .select('state')
      .orderBy('received_at')
      .orderBy('id')
      .limit(count);
    if (status) query = query.where('status', '=', status);
    if (after)
      query = query.where(
        sql<boolean>`(received_at, id) > (select received_at, id from authorizations where id = ${after})`,
      );
    return (await query.execute()).map(({ state }) => state as Authorization);
  }

  /** The faults that were let through in the requests behind an authorization. */
  async warnings(id: string): Promise<unknown[]> {
    const used = this.db
      .selectFrom('authorization_versions')
      .select('submission_id')
      .where('authorization_id', '=', id);
    const rows = await this.db
      .selectFrom('submissions')
      .select('warnings')
      .where('id', 'in', used)
      .orderBy('received_at')
      .execute();
    return rows.flatMap(({ warnings }) => warnings);
  }

  private inserts(
    submission: Submission,
    digest: Buffer,
    { authorization, release, response }: Recorded,
  ): Write[] {
    const { db } = this;
    const { id, version, clientId: client_id, memberId } = authorization;
    const received_at = submission.receivedAt;
    const submission_id = randomUUID();
    const state = JSON.stringify(authorization);
    return [
      db.insertInto('submissions').values({
        id: submission_id,
        client_id,
        received_at,
        release: submission.release,
        body: submission.body,
        warnings: JSON.stringify(submission.warnings),
      }),
      db.insertInto('authorizations').values({
        id,
        client_id,
        member_id: memberId,
        status: statusOf(authorization),
        version,
        received_at,
        changed_at: received_at,
        state,
      }),
      db.insertInto('authorization_versions').values({
        authorization_id: id,
        version,
        submission_id,
        recorded_at: received_at,
        state,
        release,
        response,
      }),
      // A rejected request is judged afresh when it comes again: the roster may have caught up.
      ...(authorization.rejection
        ? []
        : [db.insertInto('resend_keys').values({ client_id, digest, authorization_id: id, received_at })]),
    ];
  }

  /** The latest version of what these bytes made within the window. A key older than that is cleared. */
  private async resent({ clientId, receivedAt }: Submission, digest: Buffer): Promise<Recorded | undefined> {
    const oldest = new Date(receivedAt.getTime() - RESEND_WINDOW_MS);
    await this.db
      .deleteFrom('resend_keys')
      .where('client_id', '=', clientId)
      .where('digest', '=', digest)
      .where('received_at', '<', oldest)
      .execute();
    const row = await this.db
      .selectFrom('resend_keys')
      .innerJoin(
        'authorization_versions',
        'authorization_versions.authorization_id',
        'resend_keys.authorization_id',
      )
      .select(['state', 'release', 'response'])
      .where('client_id', '=', clientId)
      .where('digest', '=', digest)
      .orderBy('version', 'desc')
      .limit(1)
      .executeTakeFirst();
    return row && { authorization: row.state as Authorization, release: row.release, response: row.response };
  }
}
