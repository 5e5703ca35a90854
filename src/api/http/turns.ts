import { setImmediate as nextTurn } from 'node:timers/promises';

/** How many bytes of one client's bodies are taken up in a turn of the event loop. The first body always is. */
const BYTES_A_TURN = 48 * 1024;
/** What a request costs whatever its body. */
const LEAST_BYTES = 4 * 1024;

/** Lets other callers in between the requests of a client that sends many at once. */
export class Turns {
  private readonly spent = new Map<string, number>();

  async take(clientId: string, bytes: number): Promise<void> {
    const cost = Math.max(LEAST_BYTES, bytes);
    while ((this.spent.get(clientId) ?? -cost) + cost > BYTES_A_TURN) await nextTurn();
    if (this.spent.size === 0) setImmediate(() => this.spent.clear());
    this.spent.set(clientId, (this.spent.get(clientId) ?? 0) + cost);
  }
}
