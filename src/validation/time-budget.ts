import { createContext, Script } from 'node:vm';

/** Ends a validation whose time is up. Nothing may catch it on the way out. */
export class OutOfTime extends Error {}

/** Work on no more values than this is over quickly even when it is quadratic. */
const SMALL = 100;

const context = createContext({ work: (): unknown => undefined });
const callWork = new Script('work()');

function isSmall(value: unknown): boolean {
  const pending = [value];
  for (const item of pending) {
    if (typeof item === 'string' && item.length > 10 * SMALL) return false;
    if (typeof item !== 'object' || item === null) continue;
    for (const key in item) if (pending.push(Reflect.get(item, key)) > SMALL) return false;
  }
  return true;
}

/** Ends a validation early with an error of the caller's own, once its costly checks have taken this long. */
export type CostlyLimit = Readonly<{ ms: number; error(): Error }>;

/** How many cheap steps pass between two looks at the clock. */
const STEPS = 512;

/** Bounds the time of all the validations that share it. Only the time inside them counts. */
export class TimeBudget {
  /** Set while a validation runs. */
  private deadline: number | undefined;
  private costlyMs = 0;
  private steps = 0;
  private spending = false;

  constructor(
    private leftMs: number,
    private readonly costlyLimit?: CostlyLimit,
  ) {}

  /** Runs one validation. @throws OutOfTime */
  count<T>(work: () => T): T {
    if (this.leftMs <= 0) throw new OutOfTime();
    const started = performance.now();
    this.deadline = started + this.leftMs;
    try {
      return work();
    } catch (error) {
      if (!(error instanceof OutOfTime)) throw error;
      if (this.costlyLimit) throw this.costlyLimit.error();
      this.leftMs = 0;
      throw error;
    } finally {
      this.deadline = undefined;
      this.leftMs -= performance.now() - started;
    }
  }

  /** For work that grows with the body, a step at a time. */
  step(): void {
    if (++this.steps % STEPS === 0 && this.deadline !== undefined && performance.now() > this.deadline)
      throw new OutOfTime();
  }

  /** For work that may take quadratic time, as FHIRPath's set operations do, and so must be interrupted. */
  spend<T>(subject: unknown, work: () => T): T {
    if (this.spending || this.deadline === undefined || this.deadline === Number.POSITIVE_INFINITY)
      return work();
    const started = performance.now();
    const allowedMs = Math.min(
      this.deadline - started,
      (this.costlyLimit?.ms ?? Number.POSITIVE_INFINITY) - this.costlyMs,
    );
    if (allowedMs <= 0) throw new OutOfTime();
    this.spending = true;
    try {
      if (isSmall(subject)) return work();
      // Only a script's timeout can interrupt synchronous code.
      context.work = work;
      return callWork.runInContext(context, { timeout: Math.ceil(allowedMs) });
    } catch (error) {
      const timedOut = Reflect.get(Object(error), 'code') === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
      throw timedOut ? new OutOfTime() : error;
    } finally {
      context.work = undefined;
      this.spending = false;
      this.costlyMs += performance.now() - started;
    }
  }
}
