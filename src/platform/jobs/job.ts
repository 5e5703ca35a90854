// The durable job queue in PostgreSQL. This file queues and lists jobs, and runner.ts runs and retries them.
import { type Selectable, sql } from 'kysely';
import { type Database, storable, type Write } from '../database.js';
import type { Tables } from '../tables.js';

export type Job = Selectable<Tables['jobs']>;

export type NewJob = Readonly<{
  kind: string;
  /** The jobs of one lane run one at a time, in the order in which they were queued. */
  lane: string;
  /** Whom the job calls. URLs of one origin count as one target. */
  target: string;
  /** The client that the job is done for. */
  clientId?: string;
  payload: object;
  delayMs?: number;
}>;

export const inMs = (ms: number) => sql<Date>`now() + ${ms} * interval '1 millisecond'`;

/** The writes that queue these jobs, to commit with the change that calls for them. */
export function enqueue(db: Database, jobs: readonly NewJob[]): Write[] {
  if (jobs.length === 0) return [];
  const rows = jobs.map(({ kind, lane, target, clientId, payload, delayMs = 0 }) => ({
    kind,
    lane: storable(lane),
    target: storable(target),
    client_id: clientId,
    payload: JSON.stringify(payload),
    run_at: inMs(delayMs),
  }));
  return [db.insertInto('jobs').values(rows)];
}

export function dropLane(db: Database, lane: string): Write {
  return db.deleteFrom('jobs').where('lane', '=', lane);
}

/** Updates the jobs of a lane that no replica is running. */
export const updateUnleased = (db: Database, lane: string) =>
  db.updateTable('jobs').where('lane', '=', lane).where('lease', 'is', null);

/** Ends the backoff of a lane, as when its receiver has a new address. */
export function hurryLane(db: Database, lane: string): Write {
  return updateUnleased(db, lane).set({ run_at: inMs(0) });
}

export async function hasJobs(db: Database, lane: string): Promise<boolean> {
  const waiting = db.selectFrom('jobs').select('id').where('lane', '=', lane).where('given_up', '=', false);
  return (await waiting.limit(1).executeTakeFirst()) !== undefined;
}

export type FailingJobSearch = Readonly<{ state?: 'retrying' | 'failed'; after?: string; count: number }>;

/** The jobs whose last attempt failed, oldest first. */
export function failingJobs(db: Database, { state, after = '0', count }: FailingJobSearch): Promise<Job[]> {
  const query = db
    .selectFrom('jobs')
    .selectAll()
    .where('last_error', 'is not', null)
    .where('id', '>', after)
    .orderBy('id')
    .limit(count);
  return (state ? query.where('given_up', '=', state === 'failed') : query).execute();
}

/** Starts a job afresh, with all the others of its lane that wait or were given up, so that they keep their order. */
export function replayLane(db: Database, lane: string): Write {
  return updateUnleased(db, lane).set({ given_up: false, lapses: 0, failing_since: null, run_at: inMs(0) });
}
