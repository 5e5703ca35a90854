import { join } from 'node:path';
import type { Moves } from '../../fhir/moves.js';
import type { FileProblem } from '../../platform/errors.js';
import type { FormSettings } from './settings.js';

/** Maps the former URL of each artifact to its present one. A URL that is still in use is never redirected. */
export function readMoves(
  folder: string,
  { moved_canonicals }: FormSettings,
  urls: readonly string[],
  notes: FileProblem[],
): Moves {
  const moves = new Map<string, string>();
  for (const { from, to } of moved_canonicals) {
    const moved = urls.filter((url) => `${url}/`.startsWith(`${to}/`));
    if (moved.length === 0)
      notes.push({
        file: join(folder, 'payer.yaml'),
        cause: `moved_canonicals: nothing in forms/ has a URL under ${to}, so ${from} leads nowhere`,
      });
    for (const url of moved) moves.set(from + url.slice(to.length), url);
  }
  for (const url of urls) moves.delete(url);
  return moves;
}
