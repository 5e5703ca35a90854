import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** How many bytes of one client's work are taken up at once. The first piece always is. */
const BYTES_AT_ONCE = 48 * 1024;
/** What a request costs whatever its body. */
const LEAST_BYTES = 4 * 1024;
/** A client's pace while others are calling too: 200 small requests a second, or about half of the thread. */
const BYTES_A_MS = 800;
const COMPANY_MS = 1000;

/** Shares the main thread among clients, by the bytes that they give it to read. One that is alone has all of it. */
export class Turns {
  /** In this turn of the event loop. */
  private readonly spent = new Map<string, number>();
  /** When each client's work so far will be paid for. */
  private readonly paidAt = new Map<string, number>();
  private lastClient = '';
  private inCompanyUntil = 0;

  async take(clientId: string, bytes: number): Promise<void> {
    const cost = Math.max(LEAST_BYTES, bytes);
    const waitMs = this.charge(clientId, cost);
    if (waitMs > 0) await sleep(waitMs);
    while ((this.spent.get(clientId) ?? -cost) + cost > BYTES_AT_ONCE) await nextTurn();
    if (this.spent.size === 0) setImmediate(() => this.spent.clear());
    this.spent.set(clientId, (this.spent.get(clientId) ?? 0) + cost);
  }

  /** Gives how long this work must wait. */
  private charge(clientId: string, cost: number): number {
    const now = performance.now();
    if (clientId !== this.lastClient) [this.lastClient, this.inCompanyUntil] = [clientId, now + COMPANY_MS];
    if (now >= this.inCompanyUntil) this.paidAt.clear();
    const paidAt = Math.max(now, this.paidAt.get(clientId) ?? 0);
    this.paidAt.set(clientId, paidAt + cost / BYTES_A_MS);
    return paidAt - now - BYTES_AT_ONCE / BYTES_A_MS;
  }
}
