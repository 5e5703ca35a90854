/** The URL that each artifact has now, by a URL that it once had. */
export type Moves = ReadonlyMap<string, string>;

/** A canonical as it is written now. Its version, if it has one, stays. */
export function currentCanonical(canonical: string, moves: Moves): string {
  const [url = ''] = canonical.split('|', 1);
  return (moves.get(url) ?? url) + canonical.slice(url.length);
}
