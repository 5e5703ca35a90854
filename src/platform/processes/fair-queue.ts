import { Busy } from '../errors.js';
import { countIn } from '../maps.js';

const MOST_WAITING = 100;

/** Shares a few places among owners, who take turns. An owner may hold a third of them, and always one. */
export class FairQueue {
  private readonly held = new Map<string, number>();
  /** Each owner's waiting tasks, with the owners in the order of their turns. */
  private readonly waiting = new Map<string, Set<() => void>>();
  private free: number;

  constructor(
    private readonly places: number,
    private readonly patienceMs: number,
  ) {
    this.free = places;
  }

  async run<T>(owner: string, work: () => Promise<T>): Promise<T> {
    await this.enter(owner);
    try {
      return await work();
    } finally {
      this.count(owner, -1);
      this.toTheBack(owner);
      this.admit();
    }
  }

  private enter(owner: string): Promise<void> {
    const line = this.waiting.get(owner) ?? new Set();
    if (line.size >= MOST_WAITING)
      return Promise.reject(new Busy(`This client has ${MOST_WAITING} large requests waiting.`));
    return new Promise((resolve, reject) => {
      const timeout = setTimeout(() => {
        this.leave(owner, begin);
        reject(new Busy('The server is busy with other large requests.'));
      }, this.patienceMs);
      const begin = (): void => {
        clearTimeout(timeout);
        resolve();
      };
      this.waiting.set(owner, line.add(begin));
      this.admit();
    });
  }

  private admit(): void {
    while (this.free > 0) {
      const mayHaveMore = (owner: string): boolean =>
        (this.held.get(owner) ?? 0) < Math.max(1, Math.floor(this.places / 3));
      const owner = [...this.waiting.keys()].find(mayHaveMore);
      const [begin] = (owner !== undefined && this.waiting.get(owner)) || [];
      if (owner === undefined || !begin) return;
      this.leave(owner, begin);
      this.toTheBack(owner);
      this.count(owner, 1);
      begin();
    }
  }

  private leave(owner: string, begin: () => void): void {
    const line = this.waiting.get(owner);
    if (line?.delete(begin) && line.size === 0) this.waiting.delete(owner);
  }

  private toTheBack(owner: string): void {
    const line = this.waiting.get(owner);
    if (line && this.waiting.delete(owner)) this.waiting.set(owner, line);
  }

  private count(owner: string, change: number): void {
    countIn(this.held, owner, change);
    this.free -= change;
  }
}
