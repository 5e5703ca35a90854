import { createHash, randomUUID } from 'node:crypto';
import { type Database, violates, type Write } from '../../platform/database.js';
import { enqueue, type NewJob } from '../../platform/jobs/queue.js';
import type { Trail } from '../access/audit.js';
import { type Authorization, type Status, statusOf, touching } from './authorization.js';
import type { Refused } from './lifecycle.js';
import { columnsOf, keepAuthorization, keepDigest, keepSubmission, keepVersion } from './rows.js';
import { AuthorizationStore, type Received, type Recorded } from './store.js';

/** A request as it arrived, with the means to answer it. */
export type Submission = Received &
  Readonly<{
    clientId: string;
    receivedAt: Date;
    warnings: readonly object[];
    /** What the sensitive gate judges, for a request that is too large to read again each time. */
    mentions?: readonly object[];
    respond(authorization: Authorization): string;
  }>;

/** What else is committed with a version. */
export type Effects = Readonly<{ writes: readonly Write[]; jobs: readonly NewJob[] }>;

const none = (): Effects => ({ writes: [], jobs: [] });

export type LedgerParts = Readonly<{
  db: Database;
  /** Writes the response for a version that no request of the provider's brought about. */
  respond(authorization: Authorization, request: Received): string;
  /** The hand-offs to UM systems that a version calls for, apart from the system that made it. */
  handOffs(authorization: Authorization, from?: readonly string[]): NewJob[];
  /** Keeps the provider's Tasks in step with a version's asks. */
  tasksFor(authorization: Authorization, before: Authorization | undefined, basePath: string): Effects;
  /** Numbers the events for a change's subscribers, inside its transaction. */
  announce(transaction: Database, authorization: Authorization): Promise<Write[]>;
  /** Is told of each version that is written. */
  recorded(authorization: Authorization, before?: Authorization): void;
  /** Is told when jobs have been queued. */
  wake(): void;
}>;

export type ChangeOptions = Readonly<{
  submission?: Submission;
  from?: readonly string[];
  effects?(authorization: Authorization): Effects;
}>;

export const RESEND_WINDOW_MS = 24 * 60 * 60 * 1000;

const CLOSED: readonly Status[] = ['cancelled', 'denied'];

const digestOf = ({ body }: Submission): Buffer => createHash('sha256').update(body).digest();

/** Writes authorizations. A version is committed with its request, response, audit record and outgoing work. */
export class Ledger {
  constructor(private readonly parts: LedgerParts) {}

  /** Stores a new authorization, unless these bytes are a resend: then it gives the one that they made before. */
  async open(
    authorization: Authorization,
    submission: Submission,
    trail: Trail,
    effectsOf: ChangeOptions['effects'] = none,
  ): Promise<Recorded> {
    const effects = effectsOf(authorization);
    const { db, handOffs, tasksFor, wake } = this.parts;
    const recorded = {
      authorization,
      submissionId: randomUUID(),
      release: submission.release,
      response: submission.respond(authorization),
    };
    const tasks = tasksFor(authorization, undefined, submission.basePath);
    const jobs = [...handOffs(authorization), ...effects.jobs, ...tasks.jobs];
    const digest = digestOf(submission);
    const writes = [
      keepSubmission(recorded.submissionId, submission),
      keepAuthorization(authorization, submission),
      keepVersion(recorded),
      // A rejected request is judged afresh when it comes again: the roster may have caught up.
      ...(authorization.rejection ? [] : [keepDigest(digest, submission, authorization)]),
      ...tasks.writes,
      ...effects.writes,
      ...enqueue(db, jobs),
    ];
    for (;;) {
      try {
        trail.note(touching(authorization));
        await trail.commit(writes);
        this.parts.recorded(authorization);
        if (jobs.length > 0) wake();
        return recorded;
      } catch (error) {
        if (!violates(error, 'resend_keys_pkey')) throw error;
      }
      const earlier = await resent(db, digest, submission, trail);
      if (earlier) return earlier;
    }
  }

  /** Makes the next version under a lock, so that of two changes that cross, the second sees the first. */
  async change(
    id: string,
    step: (
      current: Authorization,
      transaction: Database,
    ) => Authorization | Refused | Promise<Authorization | Refused>,
    trail: Trail,
    options: ChangeOptions = {},
  ): Promise<Recorded | Refused> {
    const { submission } = options;
    const result = await this.parts.db
      .transaction()
      .execute(async (transaction): Promise<Recorded | Refused> => {
        const current = await this.lock(transaction, id);
        const earlier = submission && (await resent(transaction, digestOf(submission), submission, trail));
        if (earlier) return earlier;
        const next = await step(current, transaction);
        if (!('refused' in next)) return this.advance(transaction, current, next, trail, options);
        trail.note({ ...touching(current), detail: 'refused' });
        return next;
      });
    this.parts.wake();
    return result;
  }

  /** The latest version, which nothing else can change until this transaction ends. */
  async lock(transaction: Database, id: string): Promise<Authorization> {
    const { state } = await transaction
      .selectFrom('authorizations')
      .select('state')
      .where('id', '=', id)
      .forNoKeyUpdate()
      .executeTakeFirstOrThrow();
    return state as Authorization;
  }

  /** Writes the version that follows a locked one. */
  async advance(
    transaction: Database,
    current: Authorization,
    next: Authorization,
    trail: Trail,
    { submission, from, effects: effectsOf = none }: ChangeOptions,
  ): Promise<Recorded> {
    const effects = effectsOf(next);
    const { handOffs, tasksFor, announce } = this.parts;
    const [recorded, basePath] = await this.record(transaction, next, submission);
    const own = submission
      ? [
          keepSubmission(recorded.submissionId, submission),
          // The first request's bytes ask anew once it is updated. A late retry of an update undoes nothing while any item stands.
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
    const tasks = tasksFor(next, current, basePath);
    const handed = handOffs(next, from);
    const announced = await announce(transaction, next);
    trail.note({ ...touching(current), detail: next.cause });
    await trail.commit(
      [
        ...own,
        transaction.updateTable('authorizations').set(columnsOf(next)).where('id', '=', next.id),
        keepVersion(recorded),
        ...announced,
        ...tasks.writes,
        ...effects.writes,
        // Documents go to a system after a request that they came with, and before a version that they brought about.
        ...enqueue(transaction, [
          ...(submission ? [...handed, ...effects.jobs] : [...effects.jobs, ...handed]),
          ...tasks.jobs,
        ]),
      ],
      transaction,
    );
    this.parts.recorded(next, current);
    return recorded;
  }

  private async record(
    transaction: Database,
    authorization: Authorization,
    submission: Submission | undefined,
  ): Promise<readonly [Recorded, basePath: string]> {
    if (submission) {
      const { release, basePath, respond } = submission;
      return [
        { authorization, submissionId: randomUUID(), release, response: respond(authorization) },
        basePath,
      ];
    }
    const store = new AuthorizationStore(transaction);
    const { submissionId, release } = await store.version(authorization.id, authorization.version - 1);
    const received = await store.received(submissionId);
    return [
      { authorization, submissionId, release, response: this.parts.respond(authorization, received) },
      received.basePath,
    ];
  }
}

/** The latest version of what these bytes made within the window. A key older than that is cleared. */
async function resent(
  db: Database,
  digest: Buffer,
  { clientId, receivedAt }: Submission,
  trail: Trail,
): Promise<Recorded | undefined> {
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
  trail.note({ ...touching(recorded.authorization), detail: 'resend' });
  return recorded;
}
