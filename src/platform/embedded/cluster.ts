import { cp, mkdtemp, readFile, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf, SetupError } from '../errors.js';
import { type Account, initdbAccount, runAs, stderrOf, USE_DATABASE_URL } from './account.js';
import type { Binaries } from './binaries.js';
import { chownTree, exists, flush, remove, sweep, unlessMissing, walk } from './files.js';
import { SUPERUSER } from './sockets.js';

const DRAFT_PREFIX = 'draft-';
const INITDB_OPTIONS = [
  '-E',
  'UTF8',
  '--locale=C',
  '-U',
  SUPERUSER,
  '--auth-local=trust',
  '--auth-host=reject',
];

/** PostgreSQL's own data directory. */
export function clusterIn(home: string): string {
  return join(home, 'cluster');
}

/** Leaves `home` with a cluster that these binaries and this account can run. */
export async function ensureCluster(
  home: string,
  binaries: Binaries,
  account: Account | undefined,
): Promise<void> {
  const cluster = clusterIn(home);
  await sweep(home, DRAFT_PREFIX);
  if (!(await exists(cluster))) await publish(cluster, (draft) => initialise(draft, binaries, account));
  await checkVersion(cluster, binaries.major);
  // A backup that root restored belongs to root.
  if (account && (await stat(cluster)).uid !== account.uid) await chownTree(cluster, account);
}

export async function moveCluster(from: string, to: string, account: Account): Promise<void> {
  try {
    await rename(from, to);
    await flush(dirname(to));
  } catch (error) {
    if (codeOf(error) !== 'EXDEV') throw error;
    await publish(to, async (draft) => {
      await cp(from, draft, { recursive: true, verbatimSymlinks: true });
      await walk(draft, flush);
      await chownTree(draft, account);
    });
    await remove(from);
  }
}

/** A cluster gets its name only when it is whole, so an interruption leaves nothing in the way. */
async function publish(cluster: string, fill: (draft: string) => Promise<void>): Promise<void> {
  const draft = await mkdtemp(join(dirname(cluster), DRAFT_PREFIX));
  try {
    await fill(draft);
    await rename(draft, cluster);
    await flush(dirname(cluster));
  } finally {
    await remove(draft);
  }
}

async function initialise(draft: string, binaries: Binaries, account: Account | undefined): Promise<void> {
  const creator = await initdbAccount();
  if (creator) await chownTree(draft, creator);
  await runAs(creator, binaries.initdb, ['-D', draft, ...INITDB_OPTIONS]).catch((error: unknown) => {
    throw new SetupError(
      `The embedded database could not be created: ${stderrOf(error)}\n${USE_DATABASE_URL}`,
    );
  });
  if (account) await chownTree(draft, account);
}

async function checkVersion(cluster: string, major: string): Promise<void> {
  const found = (await unlessMissing(readFile(join(cluster, 'PG_VERSION'), 'utf8')))?.trim();
  if (found === major) return;
  throw new SetupError(
    found
      ? `The database in ${cluster} was made by PostgreSQL ${found}, and this release embeds PostgreSQL ${major}. ` +
          `Convert it with pg_upgrade, or serve it with PostgreSQL ${found} and set DATABASE_URL.`
      : `${cluster} is not a whole database: it has no PG_VERSION. Restore it, or move it away to start empty.`,
  );
}
