import { createHash } from 'node:crypto';
import { chmod, lstat, mkdtemp, readdir, readFile, realpath, rename, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { SetupError } from '../errors.js';
import { type Account, canEnter, USE_DATABASE_URL } from './account.js';
import { flush, PASSAGE_ONLY, remove, unlessMissing } from './files.js';

// The "home" holds the cluster, its socket and its log. It is the "anchor", a folder inside the
// data folder, unless the server's account cannot get there. The anchor then records where it is.

const POINTER = 'location';
const PREFIX = 'payer-facade-db-';
// The most durable first.
const PARENTS = ['/var/lib', '/var/tmp', '/tmp'];

export function anchorOf(dataDir: string): string {
  return join(dataDir, 'postgres');
}

export async function findHome(anchor: string): Promise<string> {
  const pointer = join(anchor, POINTER);
  const home = (await unlessMissing(readFile(pointer, 'utf8')))?.trim();
  if (home === undefined) return anchor;
  if (await isRelocatedHome(home)) return home;
  throw new SetupError(
    `The database was kept in ${home}, which is gone or no longer belongs to root. ` +
      `Restore it, or delete ${pointer} to start with an empty database.`,
  );
}

/**
 * Makes a home outside the data folder. Its name is random, so nobody can prepare it and no new data folder
 * inherits it.
 */
export async function relocateHome(anchor: string, account: Account): Promise<string> {
  for (const parent of PARENTS) {
    const made = await mkdtemp(join(parent, prefixFor(anchor))).catch(() => undefined);
    if (!made) continue;
    const home = await realpath(made);
    await chmod(home, PASSAGE_ONLY);
    if (await canEnter(account, home)) {
      await flush(parent);
      await record(anchor, home);
      return home;
    }
    await remove(home);
  }
  throw new SetupError(
    `PostgreSQL refuses root, and other users cannot reach ${anchor}. ` +
      `Set DATA_DIR to a folder that they can pass through. ${USE_DATABASE_URL}`,
  );
}

/** Every home made for a data folder at this path, including folders since deleted or moved. */
export async function homesMadeFor(anchor: string): Promise<string[]> {
  const homes: string[] = [];
  for (const parent of PARENTS) {
    const names = await readdir(parent).catch(() => []);
    for (const name of names.filter((candidate) => candidate.startsWith(prefixFor(anchor)))) {
      if (await isRelocatedHome(join(parent, name))) homes.push(await realpath(join(parent, name)));
    }
  }
  return homes;
}

function prefixFor(anchor: string): string {
  return `${PREFIX}${createHash('sha256').update(anchor).digest('hex').slice(0, 12)}-`;
}

/** Checks the owner too: anyone can reuse a freed name in a shared folder, but cannot make the folder root's. */
async function isRelocatedHome(path: string): Promise<boolean> {
  const found = await unlessMissing(lstat(path));
  return basename(path).startsWith(PREFIX) && found?.isDirectory() === true && found.uid === 0;
}

async function record(anchor: string, home: string): Promise<void> {
  const draft = join(anchor, `${POINTER}.draft`);
  await remove(draft);
  await writeFile(draft, `${home}\n`, { flag: 'wx', flush: true });
  await rename(draft, join(anchor, POINTER));
  await flush(anchor);
}
