// Moves a large job to a worker process. An error loses its class between processes, so a failure travels as data.
import { isUnavailable } from '../database.js';
import { Busy } from '../errors.js';
import type { Logger } from '../log.js';
import { OutboundError } from '../outbound/policy.js';
import { hereOrElsewhere } from '../processes/load.js';
import { WorkerEnded } from '../processes/pool.js';
import type { Job } from './job.js';
import { type JobHandler, type JobResult, OUR_FAILURE, PermanentFailure } from './runner.js';

export type JobOutcome = Readonly<{ result: JobResult } | { failure: string; isPermanent: boolean }>;

/** Runs a job that was moved, in the worker process. */
export async function runMoved(job: Job, handler: JobHandler, log: Logger): Promise<JobOutcome> {
  try {
    return { result: await handler(job) };
  } catch (err) {
    if (err instanceof OutboundError)
      return { failure: err.message, isPermanent: err instanceof PermanentFailure };
    log[isUnavailable(err) ? 'warn' : 'error']({ job: job.id, kind: job.kind, err }, 'a job failed');
    return { failure: OUR_FAILURE, isPermanent: false };
  }
}

/** Wraps a handler in the server, so that a job which proves large is moved to a worker process. */
export function movable(
  handler: JobHandler,
  workers: Readonly<{ job(job: Job): Promise<JobOutcome> }>,
): JobHandler {
  const elsewhere: JobHandler = async (job) => {
    const outcome = await workers.job(job).catch((error: unknown): JobOutcome => {
      if (error instanceof Busy) return { failure: error.message, isPermanent: false };
      if (error instanceof WorkerEnded)
        return { failure: error.message, isPermanent: error.reason === 'memory' };
      throw error;
    });
    if ('result' in outcome) return outcome.result;
    throw outcome.isPermanent ? new PermanentFailure(outcome.failure) : new OutboundError(outcome.failure);
  };
  return (job) =>
    hereOrElsewhere(
      () => handler(job),
      () => elsewhere(job),
    );
}
