import { spawn } from 'node:child_process';
import { type FileHandle, open, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '../errors.js';
import { type Account, processOptions } from './account.js';
import { unlessMissing } from './files.js';
import { readPidFile } from './pid-file.js';
import { PORT } from './sockets.js';

export type Launch = Readonly<{
  program: string;
  cluster: string;
  socketFolder: string;
  account: Account | undefined;
  log: FileHandle;
  durable: boolean;
}>;

export type Postmaster = Readonly<{
  /** Rejects with a SetupError if the process ends first. */
  ready: Promise<void>;
  /** Says how the process ended. */
  ended: Promise<string>;
  stop(): Promise<void>;
}>;

const FAST_SHUTDOWN_MS = 60_000;
const QUOTED_BYTES = 2000;

// These settings go on the command line, where no configuration file can override them.
const SETTINGS = {
  listen_addresses: '',
  port: PORT,
  unix_socket_permissions: '0700',
  // Leaves out ERROR and WARNING, whose very messages quote the values at fault.
  log_min_messages: 'log',
  log_min_error_statement: 'panic',
  log_error_verbosity: 'terse',
  log_statement: 'none',
  log_min_duration_statement: -1,
  log_parameter_max_length: 0,
  log_parameter_max_length_on_error: 0,
  log_checkpoints: 'off',
};

const THROWAWAY = { fsync: 'off', synchronous_commit: 'off', full_page_writes: 'off', autovacuum: 'off' };

/** The log is a file, since a pipe would break when Node is killed. The previous run's log is kept beside it. */
export async function openLog(home: string): Promise<FileHandle> {
  const path = join(home, 'postgres.log');
  await unlessMissing(rename(path, `${path}.1`));
  return open(path, 'ax+', 0o600);
}

export async function spawnPostmaster(launch: Launch): Promise<Postmaster> {
  const logStart = (await launch.log.stat()).size;
  const child = spawn(launch.program, argumentsFor(launch), {
    ...processOptions(launch.account),
    // Its own process group: Ctrl-C must leave the database up while Node finishes its requests.
    detached: true,
    stdio: ['ignore', launch.log.fd, launch.log.fd],
  });
  const shutDownFast = () => child.kill('SIGINT');
  process.once('exit', shutDownFast);
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.once('exit', (status, signal) => resolve(signal ?? `exit status ${status}`));
  }).finally(() => process.off('exit', shutDownFast));

  async function stop(): Promise<void> {
    shutDownFast();
    const escalation = setTimeout(() => child.kill('SIGQUIT'), FAST_SHUTDOWN_MS);
    await ended;
    clearTimeout(escalation);
  }

  const ready = untilReady(launch.cluster, child.pid, ended).then(async (ending) => {
    if (ending === undefined) return;
    throw new SetupError(
      `The embedded database did not start (${ending}):\n${await readLog(launch.log, logStart)}`,
    );
  });
  return { ready, ended, stop };
}

function argumentsFor({ durable, cluster, socketFolder }: Launch): string[] {
  // The setting is a list, so a comma in the path needs the quotes.
  const settings = {
    ...SETTINGS,
    ...(durable ? { fsync: 'on' } : THROWAWAY),
    unix_socket_directories: `"${socketFolder.replaceAll('"', '""')}"`,
  };
  return ['-D', cluster, ...Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`])];
}

/** Says how the process ended, if it did. No deadline: recovery after a crash takes what it takes. */
async function untilReady(cluster: string, pid: number | undefined, ended: Promise<string>) {
  for (;;) {
    const ending = await Promise.race([ended, sleep(10, undefined)]);
    if (ending !== undefined) return ending;
    const recorded = await readPidFile(cluster);
    if (recorded?.ready && recorded.pid === pid) return undefined;
  }
}

async function readLog(log: FileHandle, from: number): Promise<string> {
  const position = Math.max(from, (await log.stat()).size - QUOTED_BYTES);
  const { buffer, bytesRead } = await log.read(Buffer.alloc(QUOTED_BYTES), 0, QUOTED_BYTES, position);
  return buffer.toString('utf8', 0, bytesRead).trim();
}
