import type { FoundColumns } from './read-table.js';
import { quote, TableError } from './table-error.js';

/** Headings that would change what rows mean if they were passed over, each with the columns that it may stand for. */
export type SignificantColumns<K extends string> = readonly Readonly<{
  like: RegExp;
  names: readonly K[];
  /** Whether such a heading is refused even when the file has one of those columns too. */
  always?: boolean;
}>[];

export const END_DATE = /(term\w*|expir\w*|(^|[\W_])end|thru|through)[\W_]*(date|dt)/i;

export function refuseIgnored<K extends string>(
  { columns, ignored }: FoundColumns<K>,
  significant: SignificantColumns<K>,
  advice = '',
): void {
  for (const { like, names, always } of significant) {
    const heading = ignored.find(
      (text) => like.test(text) || like.test(text.replace(/([a-z])([A-Z])/g, '$1 $2')),
    );
    if (heading && (always || !names.some((name) => columns.includes(name))))
      throw new TableError(
        `The column ${quote(heading)} is not recognised, and is too important to pass over. ${always ? 'Put its values in' : 'Name it'} ${names.join(' or ')}, or remove it.${advice}`,
      );
  }
}
