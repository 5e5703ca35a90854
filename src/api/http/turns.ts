import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** How many bytes of one client's work are taken up in a turn of the event loop. Its first piece is never held back. */
const BYTES_A_TURN = 48 * 1024;
/** What a request costs whatever its body. */
const LEAST_BYTES = 4 * 1024;
/** A client's pace while another is being served: 200 small requests a second, or about half of the thread. */
const BYTES_A_MS = 800;
/** How long a client counts as being served after its request begins. */
const ACTIVE_MS = 200;

type ClientQueue = { last: Promise<void>; paidAt: number; seenAt: number };

/** Shares the main thread among clients, by the bytes that they give it to read. A lone client has all of it. */
export class FairScheduler {
  /** The bytes that each client has used in this turn of the event loop. */
  private readonly spent = new Map<string, number>();
  private readonly queues = new Map<string, ClientQueue>();

  /** Settles when this work may begin. Each client's work begins in the order in which it came. */
  take(clientId: string, bytes: number): Promise<void> {
    const queue = this.queues.get(clientId) ?? { last: Promise.resolve(), paidAt: 0, seenAt: 0 };
    this.queues.set(clientId, queue);
    queue.seenAt = performance.now();
    queue.last = queue.last.then(() => this.begin(clientId, queue, Math.max(LEAST_BYTES, bytes)));
    return queue.last;
  }

  private async begin(clientId: string, queue: ClientQueue, cost: number): Promise<void> {
    while ((this.spent.get(clientId) ?? -cost) + cost > BYTES_A_TURN) await nextTurn();
    const aheadMs = queue.paidAt - performance.now() - BYTES_A_TURN / BYTES_A_MS;
    if (aheadMs > 0 && this.isAnotherActive(clientId)) await sleep(aheadMs);
    const now = performance.now();
    // A client that ran ahead while it was alone owes no more than its last piece of work.
    queue.paidAt = Math.min(Math.max(queue.paidAt, now), now + BYTES_A_TURN / BYTES_A_MS) + cost / BYTES_A_MS;
    if (this.spent.size === 0) setImmediate(() => this.spent.clear());
    this.spent.set(clientId, (this.spent.get(clientId) ?? 0) + cost);
  }

  /** Callers without a token do not count, or anyone could slow every client. */
  private isAnotherActive(clientId: string): boolean {
    const since = performance.now() - ACTIVE_MS;
    for (const [other, { seenAt }] of this.queues)
      if (other && other !== clientId && seenAt > since) return true;
    return false;
  }
}
