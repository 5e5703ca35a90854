import { currentCanonical, type Moves } from '../../fhir/moves.js';
import { bare } from './definition.js';

type Canonical = Readonly<{ url: string; version?: string }>;

/** Artifacts by canonical URL. A bare URL names the one added last; `url|version` names that version. */
export class Catalog<T extends Canonical> {
  private readonly items = new Map<string, T>();

  constructor(
    private readonly under?: Catalog<T>,
    private readonly moves?: Moves,
  ) {}

  add(item: T): void {
    this.items.set(item.url, item);
    if (item.version) this.items.set(`${item.url}|${item.version}`, item);
  }

  /** Adds a version that the bare URL does not name. */
  addFormer(item: T): void {
    this.items.set(`${item.url}|${item.version}`, item);
  }

  /** Falls back to the version at hand, as guides often pin one that nobody distributes with them. */
  get(canonical: string): T | undefined {
    return this.exactly(canonical) ?? this.exactly(bare(canonical));
  }

  exactly(canonical: string): T | undefined {
    const current = this.moves?.size ? currentCanonical(canonical, this.moves) : canonical;
    return this.items.get(current) ?? this.under?.exactly(canonical);
  }

  /** The artifacts that were added to this catalog, without those of the catalog under it. */
  own(): T[] {
    return [...new Set(this.items.values())];
  }
}
