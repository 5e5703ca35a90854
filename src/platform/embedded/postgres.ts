// The embedded PostgreSQL, which runs from the data folder when DATABASE_URL is not set.
import { realpath } from 'node:fs/promises';
import { codeOf, messageOf, SetupError } from '../errors.js';
import { findPackage, usableBinaries } from './binaries.js';
import { claimHome } from './claim.js';
import { clusterIn, ensureCluster } from './cluster.js';
import { exists, remove, unlessMissing } from './files.js';
import { anchorOf, findHome } from './home.js';
import type { Undo } from './lock.js';
import { readPidFile } from './pid-file.js';
import { openLog } from './postmaster.js';
import { isListening, makeSocketFolder, socketIn, urlOf } from './sockets.js';
import { supervise } from './supervisor.js';

export type EmbeddedPostgres = Readonly<{ url: string; stop(): Promise<void> }>;

/** A database that is about to be deleted need not be `durable`, and then never waits for the disk. */
type Options = Readonly<{ dataDir: string; durable?: boolean; notice: (message: string) => void }>;

/** Runs a private PostgreSQL for a data folder, creating the database on first use. */
export async function startEmbeddedPostgres(options: Options): Promise<EmbeddedPostgres> {
  const { defer, unwind } = undoStack();
  try {
    return { url: await start(options, defer), stop: unwind };
  } catch (error) {
    await unwind();
    throw explained(error, options.dataDir);
  }
}

/** The connection string of the PostgreSQL that is running this data folder, if one is. */
export async function connectEmbeddedPostgres(dataDir: string): Promise<string | undefined> {
  try {
    const anchor = await unlessMissing(realpath(anchorOf(dataDir)));
    if (!anchor) return undefined;
    const cluster = clusterIn(await findHome(anchor));
    const recorded = await readPidFile(cluster);
    // A copy of a running cluster still names the original's socket.
    if (!recorded?.ready || recorded.cluster !== cluster) return undefined;
    return (await isListening(socketIn(recorded.socketFolder))) ? urlOf(recorded.socketFolder) : undefined;
  } catch (error) {
    throw explained(error, dataDir);
  }
}

/** Deletes a data folder's database, wherever it is kept. Refuses while a server is using it. */
export async function removeEmbeddedPostgres(dataDir: string): Promise<void> {
  const { defer, unwind } = undoStack();
  try {
    if (!(await exists(anchorOf(dataDir)))) return;
    const { home } = await claimHome(dataDir, () => undefined, defer);
    await remove(home);
    await remove(anchorOf(dataDir));
  } catch (error) {
    throw explained(error, dataDir);
  } finally {
    await unwind();
  }
}

async function start(
  { dataDir, notice, durable = true }: Options,
  defer: (undo: Undo) => void,
): Promise<string> {
  const installed = findPackage();
  const { home, account } = await claimHome(dataDir, notice, defer);
  const binaries = await usableBinaries(installed, { home, account, notice });
  await ensureCluster(home, binaries, account);
  const socketFolder = await makeSocketFolder(home, account);
  defer(() => remove(socketFolder));
  const log = await openLog(home);
  defer(() => log.close());
  defer(
    await supervise(
      { program: binaries.postgres, cluster: clusterIn(home), socketFolder, account, log, durable },
      notice,
    ),
  );
  return urlOf(socketFolder);
}

/** Undoes steps in reverse order, once, however often it is asked. */
function undoStack() {
  const steps: Undo[] = [];
  let unwinding: Promise<void> | undefined;
  async function undoAll(): Promise<void> {
    const step = steps.pop();
    if (step) await step().finally(undoAll);
  }
  return { defer: (step: Undo) => void steps.push(step), unwind: () => (unwinding ??= undoAll()) };
}

/** A refusal by the operating system, such as a full disk, is the operator's to mend. */
function explained(error: unknown, dataDir: string): unknown {
  if (!/^E[A-Z]+$/.test(codeOf(error) ?? '')) return error;
  return new SetupError(
    `The embedded database in ${dataDir} cannot be used: ${messageOf(error)}. ` +
      'Check the folder and its owner, or choose another DATA_DIR.',
    { cause: error },
  );
}
