type Claim = { owner: unknown; bytes: number; grant(): void };

/** No client can hold more of the budget than this with its second body, so none can starve the others. */
const LARGEST_SHARE = 0.6;

/** Shares a number of bytes among the large bodies that are in memory at once. First come, first served. */
export class ByteBudget {
  private readonly held = new Set<Claim>();
  private readonly waiting = new Set<Claim>();

  constructor(private readonly total: number) {}

  /** `granted` settles when there is room. `release` gives the room back, or gives up the wait. */
  reserve(owner: unknown, wanted: number): Readonly<{ granted: Promise<void>; release(): void }> {
    const claim: Claim = { owner, bytes: Math.min(wanted, this.total), grant: () => undefined };
    const granted = new Promise<void>((resolve) => {
      claim.grant = resolve;
    });
    this.waiting.add(claim);
    this.admit();
    const release = (): void => {
      this.waiting.delete(claim);
      this.held.delete(claim);
      this.admit();
    };
    return { granted, release };
  }

  private admit(): void {
    const sum = (claims: Claim[]): number => claims.reduce((bytes, claim) => bytes + claim.bytes, 0);
    for (const next of this.waiting) {
      const own = sum([...this.held].filter(({ owner }) => owner === next.owner));
      if (own > 0 && own + next.bytes > this.total * LARGEST_SHARE) continue;
      if (sum([...this.held]) + next.bytes > this.total) return;
      this.waiting.delete(next);
      this.held.add(next);
      next.grant();
    }
  }
}
