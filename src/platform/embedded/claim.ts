import { realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Account, canEnter, isRoot, serverAccount } from './account.js';
import { clusterIn, moveCluster } from './cluster.js';
import { exists, makeFolders, PASSAGE_ONLY } from './files.js';
import { anchorOf, findHome, homesMadeFor, relocateHome } from './home.js';
import { lockFolder, type Undo } from './lock.js';
import { stopOrphan } from './orphan.js';

type Notice = (message: string) => void;

/** Takes sole charge of a data folder's database, in a place that the server's account can reach. */
export async function claimHome(
  dataDir: string,
  notice: Notice,
  defer: (undo: Undo) => void,
): Promise<Readonly<{ home: string; account: Account | undefined }>> {
  await makeFolders(anchorOf(resolve(dataDir)), isRoot() ? PASSAGE_ONLY : 0o700);
  const anchor = await realpath(anchorOf(dataDir));
  defer(await lockFolder(anchor));
  await stopOrphan(clusterIn(anchor), notice);

  const home = await chooseHome(anchor, notice);
  if (home === anchor) return { home, account: await serverAccount(clusterIn(home)) };

  // A copy of the data folder points to the same home.
  defer(await lockFolder(home));
  await stopOrphan(clusterIn(home), notice);
  await bringCluster(anchor, home);
  notice(
    `The database is kept in ${home}, not in ${dataDir}: PostgreSQL refuses root, ` +
      'and other users could not reach that folder. Back up both.',
  );
  return { home, account: await serverAccount(clusterIn(home)) };
}

async function chooseHome(anchor: string, notice: Notice): Promise<string> {
  const home = await findHome(anchor);
  const account = await serverAccount(clusterIn(anchor));
  if (home !== anchor || !account) return home;
  if (!(await exists(clusterIn(anchor)))) await retireEarlierHomes(anchor, notice);
  return (await canEnter(account, anchor)) ? anchor : relocateHome(anchor, account);
}

async function bringCluster(anchor: string, home: string): Promise<void> {
  if (!(await exists(clusterIn(anchor))) || (await exists(clusterIn(home)))) return;
  const account = await serverAccount(clusterIn(anchor));
  if (account) await moveCluster(clusterIn(anchor), clusterIn(home), account);
}

/**
 * Stops the servers of earlier data folders at this path. Their data stays, as such a folder may only have
 * been moved.
 */
async function retireEarlierHomes(anchor: string, notice: Notice): Promise<void> {
  for (const home of await homesMadeFor(anchor)) {
    const release = await lockFolder(home).catch(() => undefined);
    if (!release) continue;
    await stopOrphan(clusterIn(home), notice).finally(release);
    notice(
      `${home} holds the database of an earlier data folder at this path. Delete it if it is not needed.`,
    );
  }
}
