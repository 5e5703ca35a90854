import pg from 'pg';

/** How long a call waits for the run before its own, which may be held up by a lock. */
const LONGEST_WAIT_MS = 10;
const MOST_GATHERED = 64;

type Call<In, Out> = Readonly<{ input: In; resolve(output: Out): void; reject(error: unknown): void }>;

/**
 * Lets calls that arrive together share one statement. A call never joins a run that has begun, so it sees all that
 * was committed before it. If the database refuses a run, each call is tried alone, and only the one at fault fails.
 *
 * @param run is all or nothing, and gives the means to find each input's output
 */
export function gathered<In, Out>(
  run: (inputs: readonly In[]) => Promise<(input: In) => Out>,
): (input: In) => Promise<Out> {
  const waiting: Call<In, Out>[] = [];
  let running = 0;
  let timer: NodeJS.Timeout | undefined;

  async function settle(calls: readonly Call<In, Out>[]): Promise<void> {
    try {
      const outputOf = await run(calls.map(({ input }) => input));
      for (const { input, resolve } of calls) resolve(outputOf(input));
    } catch (error) {
      // After any other failure the statement may have been committed.
      const wasRefused =
        error instanceof pg.DatabaseError && /^(2[123]|40|54|55P03|57014)/.test(error.code ?? '');
      if (wasRefused && calls.length > 1) for (const call of calls) void settle([call]);
      else for (const { reject } of calls) reject(error);
    }
  }

  function flush(): void {
    clearTimeout(timer);
    while (waiting.length > 0) {
      running++;
      void settle(waiting.splice(0, MOST_GATHERED)).then(() => --running === 0 && flush());
    }
  }

  return (input) =>
    new Promise((resolve, reject) => {
      if (waiting.push({ input, resolve, reject }) > 1) return;
      if (running === 0) setImmediate(flush);
      else timer = setTimeout(flush, LONGEST_WAIT_MS);
    });
}
