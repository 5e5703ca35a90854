import type { Plan } from '../payer/plan.js';
import { MB } from '../platform/config.js';
import { mayMove, NeedsWorker } from '../platform/processes/load.js';
import { TimeBudget } from '../validation/time-budget.js';

/** The time for all the validation of one body, and what each of its megabytes adds. */
const VALIDATION_MS = { least: 2000, perMb: 1000 };
/** After this long in checks that a small body can make slow, the work moves to a worker process. */
const MAIN_THREAD_MS = 20;

export const validationBudget = (bytes: number): TimeBudget =>
  new TimeBudget(
    VALIDATION_MS.least + (VALIDATION_MS.perMb * bytes) / MB,
    mayMove() ? { ms: MAIN_THREAD_MS, error: () => new NeedsWorker() } : undefined,
  );

/**
 * The plan, with one time budget for all that it validates.
 *
 * @param bytes is asked at the first check, by when the body has been read
 */
export function withValidationBudget(plan: Plan, bytes: () => number): Plan {
  let budget: TimeBudget | undefined;
  const conformance = plan.conformance.within(() => {
    budget ??= validationBudget(bytes());
    return budget;
  });
  return { ...plan, conformance };
}
