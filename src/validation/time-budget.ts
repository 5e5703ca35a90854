import { createContext, Script } from 'node:vm';

/** Ends a validation. Nothing may catch it on the way out. */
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

/** Bounds the time that one validation spends in FHIRPath, whose set operations take quadratic time. */
export class TimeBudget {
  private spending = false;

  constructor(private leftMs: number) {}

  spend<T>(subject: unknown, work: () => T): T {
    if (this.spending || this.leftMs === Number.POSITIVE_INFINITY) return work();
    if (this.leftMs <= 0) throw new OutOfTime();
    const started = performance.now();
    this.spending = true;
    try {
      if (isSmall(subject)) return work();
      // Only a script's timeout can interrupt synchronous code.
      context.work = work;
      return callWork.runInContext(context, { timeout: Math.ceil(this.leftMs) });
    } catch (error) {
      const timedOut = Reflect.get(Object(error), 'code') === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
      throw timedOut ? new OutOfTime() : error;
    } finally {
      context.work = undefined;
      this.spending = false;
      this.leftMs -= performance.now() - started;
    }
  }
}
