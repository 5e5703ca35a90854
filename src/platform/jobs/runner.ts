import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { type Database, isUnavailable } from '../database.js';
import type { Logger } from '../log.js';
import { OutboundError } from '../outbound/policy.js';
import { inMs, type Job, updateUnleased } from './job.js';

/** A job that is not over runs again after `againInMs`, or later and later while it `isFailing`. */
export type JobResult = Readonly<{ againInMs: number; isFailing?: boolean }> | undefined;

export type JobHandler = (job: Job) => Promise<JobResult>;

/** A failure that trying again cannot mend. Its message is shown to administrators, and holds no patient data. */
export class PermanentFailure extends OutboundError {}

export const OUR_FAILURE = 'The server failed; its log has more under this id.';

const RETRY_FOR_MS = 72 * 3_600_000;
const POLL_MS = 500;
/** How long a job stays leased after its replica dies, before another replica may take it. */
const LEASE_MS = 10_000;
/** A job whose process died under it this many times in a row is taken to be the cause. */
const MOST_LAPSES = 4;
const SLOTS = 64;
const SLOTS_PER_TARGET = 8;
const SLOTS_PER_CLIENT = 16;

/** The part of a target that SLOTS_PER_TARGET counts by: the origin of a URL, and all of anything else. */
const ORIGIN = '^(?:https?://[^/]+|(?!https?://).*)';
const originOf = (target: string): string => new RegExp(ORIGIN).exec(target.toLowerCase())?.[0] ?? '';

const occurringAtLeast = (times: number, all: readonly string[]): string[] =>
  all.filter((one) => all.filter((other) => other === one).length >= times);

/** A quarter of the time that has passed, so a short outage is noticed soon and a long one is not hammered. */
export function backoffMs(elapsedMs: number, longestMs = 600_000): number {
  return Math.min(Math.max(elapsedMs / 4, 1000), longestMs);
}

/**
 * Runs the durable queue. Any number of replicas can run one: a job is leased to one of them at a time, and is
 * repeated only if that one dies or loses the database before it can record the result.
 */
export class JobRunner {
  private readonly running = new Map<Job, Promise<void>>();
  private handlers: Readonly<Record<string, JobHandler>> = {};
  private timers: NodeJS.Timeout[] = [];
  private claiming: Promise<void> | undefined;
  private woken = false;

  constructor(
    private readonly db: Database,
    private readonly log: Logger,
    private readonly now: () => Date,
  ) {}

  /** Starts polling. A later call replaces the handlers for the jobs that have not begun. */
  start(handlers: Readonly<Record<string, JobHandler>>): void {
    this.handlers = handlers;
    if (this.timers.length > 0) return;
    this.timers = [
      setInterval(() => this.wake(), POLL_MS),
      setInterval(() => this.renew().catch(() => undefined), LEASE_MS / 4),
    ];
    this.wake();
  }

  /** Looks for work now. */
  wake(): void {
    this.woken = true;
    this.claiming ??= this.fill()
      .catch((err: unknown) =>
        this.log[isUnavailable(err) ? 'debug' : 'error']({ err }, 'the queue could not be read'),
      )
      .finally(() => {
        this.claiming = undefined;
      });
  }

  /** Lets the jobs under way finish, so that none is sent twice. */
  async stop(): Promise<void> {
    this.handlers = {};
    await this.claiming;
    await Promise.all(this.running.values());
    this.timers.forEach(clearInterval);
  }

  private async fill(): Promise<void> {
    while (this.woken && this.running.size < SLOTS && Object.keys(this.handlers).length > 0) {
      this.woken = false;
      const { handlers } = this;
      const job = await this.claim(Object.keys(handlers));
      const handler = job && handlers[job.kind];
      if (!job || !handler) continue;
      this.woken = true;
      const done = this.run(job, handler)
        .catch((err: unknown) =>
          this.log.warn({ job: job.id, err }, 'the result of a job could not be recorded'),
        )
        .finally(() => {
          this.running.delete(job);
          this.wake();
        });
      this.running.set(job, done);
    }
  }

  private async claim(kinds: readonly string[]): Promise<Job | undefined> {
    const jobs = [...this.running.keys()];
    const targets = jobs.map(({ target }) => originOf(target));
    const clients = jobs.flatMap(({ client_id }) => client_id ?? []);
    const busyTargets = occurringAtLeast(SLOTS_PER_TARGET, targets);
    const busyClients = occurringAtLeast(SLOTS_PER_CLIENT, clients);
    // Retries get half the slots at most, however many receivers are down.
    const mayRetry = jobs.filter(({ failing_since }) => failing_since).length < SLOTS / 2;
    // Jobs whose process died twice run one at a time, so that the job which kills it is not mistaken for the others.
    const hasSuspect = jobs.some(({ lapses }) => lapses > 1);
    const { rows } = await sql<Job>`
      update jobs set lease = ${randomUUID()}, run_at = ${inMs(LEASE_MS)}, attempts = attempts + 1,
        lapses = lapses + (lease is not null)::int
      where id = (
        select id from jobs job
        where not given_up and run_at <= now() and kind = any(${kinds}) and id <> all(${jobs.map(({ id }) => id)})
          and (${busyTargets.length === 0} or substring(lower(target) from ${ORIGIN}) <> all(${busyTargets}))
          and (client_id is null or client_id <> all(${busyClients}))
          and (${mayRetry} or failing_since is null) and (${!hasSuspect} or lapses = 0)
          and not exists (select from jobs earlier where earlier.lane = job.lane and earlier.id < job.id and not earlier.given_up)
        order by run_at limit 1 for update skip locked)
      returning *`.execute(this.db);
    return rows[0];
  }

  private async renew(): Promise<void> {
    const jobs = [...this.running.keys()];
    if (jobs.length === 0) return;
    const ids = jobs.map(({ id }) => id);
    const leases = jobs.map(({ lease }) => lease);
    const mine = this.db.updateTable('jobs').where('id', 'in', ids).where('lease', 'in', leases);
    await mine.set({ run_at: inMs(LEASE_MS) }).execute();
  }

  private async run(job: Job, handler: JobHandler): Promise<void> {
    let result: JobResult;
    try {
      if (job.lapses >= MOST_LAPSES)
        throw new PermanentFailure(`The server stopped while it ran this, ${MOST_LAPSES} times running.`);
      result = await handler(job);
    } catch (error) {
      return this.fail(job, error);
    }
    if (!result) return void (await this.db.deleteFrom('jobs').where('id', '=', job.id).execute());
    const failing_since = result.isFailing ? (job.failing_since ?? this.now()) : null;
    const backoff = failing_since ? backoffMs(this.now().getTime() - failing_since.getTime()) : 0;
    const run_at = inMs(Math.max(result.againInMs, backoff));
    await this.leased(job)
      .set({ lease: null, run_at, attempts: 0, lapses: 0, last_error: null, failing_since })
      .execute();
  }

  private async fail(job: Job, error: unknown): Promise<void> {
    const known = error instanceof OutboundError;
    const failing_since = job.failing_since ?? this.now();
    const elapsed = this.now().getTime() - failing_since.getTime();
    const given_up = error instanceof PermanentFailure || elapsed >= RETRY_FOR_MS;
    const last_error = known ? error.message : OUR_FAILURE;
    const run_at = inMs(given_up ? 0 : backoffMs(elapsed));
    this.log[known || isUnavailable(error) ? 'warn' : 'error'](
      {
        job: job.id,
        kind: job.kind,
        attempts: job.attempts,
        cause: known ? last_error : undefined,
        err: known ? undefined : error,
      },
      given_up ? 'a job was given up' : 'a job failed',
    );
    await this.leased(job)
      .set({ lease: null, lapses: 0, run_at, failing_since, last_error, given_up })
      .execute();
    // The later jobs of the lane wait as long, which keeps them out of the search for due jobs. Their 72 hours run too.
    await updateUnleased(this.db, job.lane)
      .set({ run_at, failing_since: sql`coalesce(failing_since, ${this.now()})` })
      .where('id', '>', job.id)
      .execute();
  }

  private leased({ id, lease }: Job) {
    return this.db.updateTable('jobs').where('id', '=', id).where('lease', '=', lease);
  }
}
