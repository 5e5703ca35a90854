/** Shares a number of bytes among the large bodies that are in memory at once. First come, first served. */
export class ByteBudget {
  private used = 0;
  private readonly waiting: { bytes: number; grant(): void }[] = [];

  constructor(private readonly total: number) {}

  /** `granted` settles when there is room. `release` gives the room back, or gives up the wait. */
  reserve(wanted: number): Readonly<{ granted: Promise<void>; release(): void }> {
    const claim = { bytes: Math.min(wanted, this.total), grant: (): void => undefined };
    const granted = new Promise<void>((resolve) => {
      claim.grant = resolve;
    });
    this.waiting.push(claim);
    this.admit();
    let released = false;
    const release = (): void => {
      if (released) return;
      released = true;
      const position = this.waiting.indexOf(claim);
      if (position >= 0) this.waiting.splice(position, 1);
      else this.used -= claim.bytes;
      this.admit();
    };
    return { granted, release };
  }

  private admit(): void {
    for (let next = this.waiting[0]; next && this.used + next.bytes <= this.total; next = this.waiting[0]) {
      this.waiting.shift();
      this.used += next.bytes;
      next.grant();
    }
  }
}
