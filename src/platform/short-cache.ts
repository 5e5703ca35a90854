/** Shares one result among all who ask while it is awaited, and for a short time after unless it is a failure. */
export class ShortCache<T> {
  private kept: { value: Promise<T>; until: number } | undefined;

  constructor(
    private readonly ms: number,
    private readonly load: () => Promise<T>,
  ) {}

  get(): Promise<T> {
    if (this.kept && performance.now() < this.kept.until) return this.kept.value;
    const kept = { value: this.load(), until: Number.POSITIVE_INFINITY };
    const keepFor = (ms: number) => (): void => {
      kept.until = performance.now() + ms;
    };
    kept.value.then(keepFor(this.ms), keepFor(0));
    this.kept = kept;
    return kept.value;
  }

  forget(): void {
    this.kept = undefined;
  }
}
