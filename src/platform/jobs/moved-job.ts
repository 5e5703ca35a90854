// A job that is too large for the main thread. An error loses its class between processes, so a failure travels as data.
import { isUnavailable } from '../database.js';
import { Busy } from '../errors.js';
import type { Logger } from '../log.js';
import { OutboundError } from '../outbound/policy.js';
import { hereOrElsewhere } from '../processes/load.js';
import { WorkerEnded } from '../processes/pool.js';
import type { Job } from './job.js';
import { type JobHandler, type JobResult, OUR_FAILURE, PermanentFailure } from './runner.js';

export type JobOutcome = Readonly<{ result: JobResult } | { failure: string; isHopeless: boolean }>;

/** In the worker process. */
export async function runMoved(job: Job, handler: JobHandler, log: Logger): Promise<JobOutcome> {
  try {
    return { result: await handler(job) };
  } catch (err) {
    if (err instanceof OutboundError)
      return { failure: err.message, isHopeless: err instanceof PermanentFailure };
    log[isUnavailable(err) ? 'warn' : 'error']({ job: job.id, kind: job.kind, err }, 'a job failed');
    return { failure: OUR_FAILURE, isHopeless: false };
  }
}

/** In the server: the handler, with the means to move a job that proves large. */
export function movable(
  handler: JobHandler,
  workers: Readonly<{ job(job: Job): Promise<JobOutcome> }>,
): JobHandler {
  const elsewhere: JobHandler = async (job) => {
    const outcome = await workers.job(job).catch((error: unknown): JobOutcome => {
      if (error instanceof Busy) return { failure: error.message, isHopeless: false };
      if (error instanceof WorkerEnded)
        return { failure: error.message, isHopeless: error.reason === 'memory' };
      throw error;
    });
    if ('result' in outcome) return outcome.result;
    throw outcome.isHopeless ? new PermanentFailure(outcome.failure) : new OutboundError(outcome.failure);
  };
  return (job) =>
    hereOrElsewhere(
      () => handler(job),
      () => elsewhere(job),
    );
}
