/** One request's part of the budget. */
export type Share = Readonly<{
  /** Takes more bytes. Returns a promise only if there is no room yet. */
  grow(bytes: number): Promise<void> | undefined;
  /** Gives back all the bytes taken, and ends any wait for more. */
  release(): void;
}>;

type Claim = { readonly owner: unknown; bytes: number };

/** The fraction of the budget that a client may hold beside its one leading request. */
const BESIDE_LEADER = 0.1;

/**
 * Shares a number of bytes among the large bodies in memory, as their bytes arrive. Requests that hold some and need
 * more must not deadlock, so each client has one leading request that is exempt from the client's limit, and one
 * leading request at a time may exceed the total.
 */
export class ByteBudget {
  private readonly claims = new Set<Claim>();
  private readonly waiting = new Map<Claim, Readonly<{ bytes: number; resume(): void }>>();
  private readonly leaders = new Map<unknown, Claim>();
  private overdrawn: Claim | undefined;

  constructor(private readonly total: number) {}

  open(owner: unknown): Share {
    const claim: Claim = { owner, bytes: 0 };
    this.claims.add(claim);
    return {
      grow: (bytes) =>
        !this.claims.has(claim) || this.take(claim, bytes)
          ? undefined
          : new Promise((resume) => this.waiting.set(claim, { bytes, resume })),
      release: () => this.release(claim),
    };
  }

  private take(claim: Claim, bytes: number): boolean {
    const leader = this.leaders.get(claim.owner);
    let [all, beside] = [bytes, bytes];
    for (const other of this.claims) {
      all += other.bytes;
      if (other.owner === claim.owner && other !== leader) beside += other.bytes;
    }
    const isOverTotal = all > this.total;
    if (isOverTotal || beside > this.total * BESIDE_LEADER) {
      if ((leader ?? claim) !== claim || (isOverTotal && (this.overdrawn ?? claim) !== claim)) return false;
      this.leaders.set(claim.owner, claim);
      if (isOverTotal) this.overdrawn = claim;
    }
    claim.bytes += bytes;
    return true;
  }

  private release(claim: Claim): void {
    this.claims.delete(claim);
    this.waiting.delete(claim);
    if (this.leaders.get(claim.owner) === claim) this.leaders.delete(claim.owner);
    if (this.overdrawn === claim) this.overdrawn = undefined;
    for (const [next, { bytes, resume }] of this.waiting)
      if (this.take(next, bytes) && this.waiting.delete(next)) resume();
  }
}
