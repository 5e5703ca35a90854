import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as Tar from 'tar';
import { messageOf, SetupError } from '../../platform/errors.js';

/** The JSON files of one package or folder. `package.json` is among them when there is one. */
export type JsonFiles = ReadonlyMap<string, Buffer>;

export const isArchive = (path: string): boolean => /\.(tgz|tar\.gz)$/i.test(path);

/** Hidden files include macOS's `._name.json`, which is not JSON. */
const isJson = (name: string): boolean => /^[^.].*\.json$/i.test(name);

function readArchive(file: string): JsonFiles {
  const { list }: typeof Tar = createRequire(import.meta.url)('tar');
  const files = new Map<string, Buffer>();
  const onReadEntry = (entry: Tar.ReadEntry): void => {
    const name = /^(?:\.\/)?package\/([^/]+)$/.exec(entry.path)?.[1];
    if (!name || !isJson(name)) return;
    const chunks: Buffer[] = [];
    entry.on('data', (chunk) => chunks.push(chunk)).on('end', () => files.set(name, Buffer.concat(chunks)));
  };
  try {
    list({ file, sync: true, strict: true, onReadEntry });
  } catch (error) {
    throw new SetupError(`${file}: not a readable FHIR package: ${messageOf(error)}`);
  }
  if (!files.has('package.json'))
    throw new SetupError(`${file}: not a FHIR package, as it has no package/package.json`);
  return files;
}

/** Reads a `.tgz`, a package's folder, a folder of JSON files, or one JSON file. */
export function readJsonFiles(path: string): JsonFiles {
  if (!statSync(path).isDirectory())
    return isArchive(path) ? readArchive(path) : new Map([['', readFileSync(path)]]);
  const folder = existsSync(join(path, 'package', 'package.json')) ? join(path, 'package') : path;
  const names = readdirSync(folder)
    .filter((name) => isJson(name) && statSync(join(folder, name), { throwIfNoEntry: false })?.isFile())
    .sort();
  return new Map(names.map((name) => [name, readFileSync(join(folder, name))]));
}
