import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, SetupError } from '../errors.js';
import { runAs } from './account.js';
import { remove } from './files.js';
import { pidFileOf, readPidFile } from './pid-file.js';
import { discardSocketFolder } from './sockets.js';

const SHUTDOWN_WAIT_MS = 60_000;

/** Stops a PostgreSQL that outlived its Node process. The caller must hold the folder's lock. */
export async function stopOrphan(cluster: string, notice: (message: string) => void): Promise<void> {
  const recorded = await readPidFile(cluster);
  if (!recorded) return;
  if (await serves(recorded.pid, cluster)) {
    notice(`Stopping the PostgreSQL (process ${recorded.pid}) that an earlier run left behind.`);
    await shutDown(recorded.pid, cluster);
  }
  // PostgreSQL would take a reused id for a live server. Its shared memory still bars a true second one.
  await remove(pidFileOf(cluster));
  await discardSocketFolder(recorded.socketFolder);
}

async function shutDown(pid: number, cluster: string): Promise<void> {
  try {
    process.kill(pid, 'SIGINT');
  } catch (error) {
    if (codeOf(error) !== 'ESRCH') throw error;
  }
  const deadline = Date.now() + SHUTDOWN_WAIT_MS;
  while (await serves(pid, cluster)) {
    if (Date.now() > deadline) {
      throw new SetupError(
        `The PostgreSQL of an earlier run (process ${pid}) does not stop. End it, then start again.`,
      );
    }
    await sleep(20);
  }
}

/** Process ids are reused, so only the command line shows whose process this is. */
async function serves(pid: number, cluster: string): Promise<boolean> {
  if (!Number.isInteger(pid) || pid <= 1) return false;
  const command = await commandLineOf(pid).catch(() => '');
  return command.includes(`/postgres -D ${cluster} -c `);
}

async function commandLineOf(pid: number): Promise<string> {
  // Slim Linux images have no `ps`, and macOS has no /proc.
  if (process.platform === 'linux')
    return (await readFile(`/proc/${pid}/cmdline`, 'utf8')).replaceAll('\0', ' ');
  const ps = ['ps', '-ww', '-o', 'command=', '-p', `${pid}`];
  return runAs(undefined, '/usr/bin/env', ['LC_ALL=en_US.UTF-8', ...ps]);
}
