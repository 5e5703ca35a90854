const TICK_MS = 250;

type Wait = { ticksLeft: number; expire(): void };

const waits = new Set<Wait>();
let ticker: NodeJS.Timeout | undefined;

function tick(): void {
  for (const wait of waits) if (--wait.ticksLeft < 0 && waits.delete(wait)) wait.expire();
  if (waits.size > 0) return;
  clearInterval(ticker);
  ticker = undefined;
}

/**
 * Waits for another system's answer, and rejects with the error from `giveUp` if it is late. Only the time in which
 * this thread was free to listen counts, so that a stall of our own is never blamed on that system.
 */
export function withDeadline<T>(ms: number, answer: Promise<T>, giveUp: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const wait: Wait = { ticksLeft: ms / TICK_MS, expire: () => reject(giveUp()) };
    waits.add(wait);
    ticker ??= setInterval(tick, TICK_MS).unref();
    answer.finally(() => waits.delete(wait)).then(resolve, reject);
  });
}
