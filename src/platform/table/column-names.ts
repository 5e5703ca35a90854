import type { Column } from './cells.js';

export type NamedColumn<K extends string> = Column & Readonly<{ name: K }>;

/** What is left of a heading without its case, accents, spacing and punctuation. */
export function keyOf(heading: string): string {
  const plain = /[^ -~]/.test(heading) ? heading.normalize('NFKD') : heading;
  return plain.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** The columns that a caller wants, found by any spelling of their headings. */
export class ColumnNames<K extends string> {
  readonly all: readonly NamedColumn<K>[];
  private readonly byKey: ReadonlyMap<string, NamedColumn<K> | undefined>;

  /** @param headings what some headings mean, whatever they usually do. One that names no column is not read. */
  constructor(columns: Record<K, Column>, headings: Readonly<Record<string, string>> = {}) {
    this.all = (Object.keys(columns) as K[]).map((name) => ({ ...columns[name], name }));
    const aliases = this.all.flatMap((column) =>
      (column.aliases ?? []).map((alias) => [keyOf(alias), column] as const),
    );
    // Names come last, so that a column's own name wins over another's alias.
    const spellings = [...aliases, ...this.all.map((column) => [keyOf(column.name), column] as const)];
    const own = Object.entries(headings).map(
      ([heading, meaning]) => [keyOf(heading), this.all.find(({ name }) => name === meaning)] as const,
    );
    this.byKey = new Map([...spellings, ...own].filter(([key]) => key !== ''));
  }

  find(heading: string): NamedColumn<K> | undefined {
    return this.byKey.get(keyOf(heading));
  }

  /** The names of the required columns that are not among those found. */
  missingFrom(found: readonly (NamedColumn<K> | undefined)[]): K[] {
    return this.all.filter((column) => column.required && !found.includes(column)).map(({ name }) => name);
  }
}
