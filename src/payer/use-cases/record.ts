// Works out all that follows from a new version of an authorization (response, Tasks, jobs), for ledger.ts to commit.

import { randomUUID } from 'node:crypto';
import type { Database } from '../../platform/database.js';
import type { JobRunner } from '../../platform/jobs/runner.js';
import type { AuditTrail } from '../access/audit.js';
import { isRefused, type Refused } from '../access/refused.js';
import { type Authorization, auditEntity } from '../authorizations/authorization.js';
import type { Records } from '../authorizations/case.js';
import {
  type Effects,
  findResent,
  type LedgerEntry,
  lockAuthorization,
  lockMember,
  storeFirst,
  storeNext,
} from '../authorizations/ledger.js';
import type { RecordsToRead } from '../authorizations/read-records.js';
import type { Submission } from '../authorizations/rows.js';
import type { StoredVersion } from '../authorizations/shared-reads.js';
import { AuthorizationStore } from '../authorizations/store.js';
import { type Decided, decidedIn } from '../monitor.js';
import type { Subscriptions } from '../subscriptions/subscriptions.js';
import { documentRequestTasks } from '../tasks/document-requests.js';
import { Tasks } from '../tasks/tasks.js';
import { handOffs, type Systems } from '../um/systems.js';
import type { WireFormats } from './wire-formats.js';

export type RecordDeps = Readonly<{
  db: Database;
  systems: Systems;
  subscriptions: Subscriptions;
  formats: WireFormats;
  countDecided(decided: readonly Decided[]): void;
  jobRunner: Pick<JobRunner, 'wake'>;
}>;

/** What caused a version. `respond` writes the response without parsing the submission again. */
export type VersionSource = Readonly<{
  submission?: Submission;
  respond?(authorization: Authorization): string;
  /** The UM systems that made the version, and so are not told of it. */
  from?: readonly string[];
  effects?(authorization: Authorization): Effects;
}>;

async function entryFor(
  { db, systems, formats }: RecordDeps,
  authorization: Authorization,
  before: Authorization | undefined,
  { submission, respond, from, effects }: VersionSource,
): Promise<LedgerEntry> {
  const store = new AuthorizationStore(db);
  const { id, version } = authorization;
  const submissionId = submission ? randomUUID() : (await store.version(id, version - 1)).submissionId;
  const received = submission ?? (await store.received(submissionId));
  const response = respond?.(authorization) ?? formats.writeResponse(authorization, received);
  const { writes = [], jobs = [] } = effects?.(authorization) ?? {};
  const handed = handOffs(systems, authorization, from);
  const tasks = documentRequestTasks(new Tasks(db), authorization, before, (documentRequest) =>
    formats.writeTask(documentRequest, authorization, received.basePath),
  );
  return {
    recorded: { authorization, submissionId, release: received.release, response },
    submission,
    writes: [...tasks.writes, ...writes],
    // A UM system gets a request before the documents that came with it, but documents before a version that
    // they caused.
    jobs: [...(submission ? [...handed, ...jobs] : [...jobs, ...handed]), ...tasks.jobs],
  };
}

export type FirstDecision = Readonly<{
  memberId?: string;
  records: RecordsToRead;
  decide(records: Records): Authorization;
}>;

/**
 * Decides and records a new authorization. An approval that rests on the member's history is decided under the
 * member's lock, so that of two requests on any replicas the second sees the first.
 */
export async function recordFirst(
  deps: RecordDeps,
  { memberId, records, decide }: FirstDecision,
  source: VersionSource & Readonly<{ submission: Submission }>,
  trail: AuditTrail,
): Promise<StoredVersion> {
  const { submission } = source;
  const store = async (
    db: Database,
    authorization: Authorization,
  ): Promise<readonly [StoredVersion, LedgerEntry?]> => {
    const entry = await entryFor({ ...deps, db }, authorization, undefined, source);
    const stored = await storeFirst(db, { ...entry, submission }, trail);
    return stored === entry.recorded ? [stored, entry] : [stored];
  };
  const underLock = (member: string): ReturnType<typeof store> =>
    deps.db.transaction().execute(async (db): ReturnType<typeof store> => {
      await lockMember(db, member);
      const earlier = await findResent(db, submission, trail);
      return earlier ? [earlier] : store(db, decide(await records.read(db)));
    });
  const withoutLockIfSafe = async (): ReturnType<typeof store> => {
    const read = await records.read(deps.db);
    const authorization = decide(read);
    const isAtRisk = read.isContended && authorization.items.some(({ decision }) => 'grant' in decision);
    return memberId && isAtRisk ? underLock(memberId) : store(deps.db, authorization);
  };
  await records.ready;
  const [recorded, entry] = await (memberId && records.isCounted ? underLock(memberId) : withoutLockIfSafe());
  if (entry) deps.countDecided(decidedIn(recorded.authorization));
  if (entry?.jobs.length) deps.jobRunner.wake();
  return recorded;
}

/** Records the next version. `deps.db` must be a transaction that holds the authorization's lock. */
export async function recordNext(
  deps: RecordDeps,
  current: Authorization,
  next: Authorization,
  source: VersionSource,
  trail: AuditTrail,
): Promise<StoredVersion> {
  const entry = await entryFor(deps, next, current, source);
  const announced = await deps.subscriptions.announce(deps.db, next);
  await storeNext(deps.db, current, { ...entry, writes: [...announced, ...entry.writes] }, trail);
  deps.countDecided(decidedIn(next, current));
  return entry.recorded;
}

/** Audits an event that the authorization's state does not allow. */
export function noteIfRefused<T extends object>(result: T, current: Authorization, trail: AuditTrail): T {
  if (isRefused(result)) trail.note({ ...auditEntity(current), detail: 'refused' });
  return result;
}

/** Makes the next version under a lock, so that of two concurrent changes the second sees the first. */
export async function recordChange(
  deps: RecordDeps,
  id: string,
  step: (current: Authorization, transaction: Database) => Promise<Authorization | Refused>,
  source: VersionSource,
  trail: AuditTrail,
): Promise<StoredVersion | Refused> {
  const result = await deps.db.transaction().execute(async (db): Promise<StoredVersion | Refused> => {
    const current = await lockAuthorization(db, id);
    const earlier = source.submission && (await findResent(db, source.submission, trail));
    if (earlier) return earlier;
    const next = await step(current, db);
    return isRefused(next) ? next : recordNext({ ...deps, db }, current, next, source, trail);
  });
  deps.jobRunner.wake();
  return result;
}
