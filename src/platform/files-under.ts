import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { FileProblems } from './errors.js';

/** The files under a folder, in a fixed order, without those that editors and systems leave behind. */
export function filesUnder(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder)
    .filter((name) => !/^[.~#]|~$|^Thumbs\.db$/.test(name))
    .sort()
    .map((name) => join(folder, name))
    .flatMap((path) => {
      const found = statSync(path, { throwIfNoEntry: false });
      if (!found)
        throw new FileProblems([{ file: path, cause: 'it is a link to something that does not exist' }]);
      return found.isDirectory() ? filesUnder(path) : [path];
    });
}
