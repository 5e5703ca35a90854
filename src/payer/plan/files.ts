import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** The files under a folder, in a fixed order, without those that editors and systems leave behind. */
export function filesUnder(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder)
    .filter((name) => !/^[.~#]|~$|^Thumbs\.db$/.test(name))
    .sort()
    .map((name) => join(folder, name))
    .flatMap((path) => (statSync(path).isDirectory() ? filesUnder(path) : [path]));
}
