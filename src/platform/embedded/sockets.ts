import { chown, mkdtemp, rmdir, symlink } from 'node:fs/promises';
import { connect } from 'node:net';
import { basename, join } from 'node:path';
import { codeOf } from '../errors.js';
import type { Account } from './account.js';
import { remove, sweep } from './files.js';

/** The port only names the socket file. No TCP port is opened. */
export const PORT = 5432;
export const SUPERUSER = 'postgres';

// A socket's path may have 103 bytes on macOS and 107 on Linux. This leaves room for our own names.
const LONGEST_FOLDER = 70;
const PREFIX = 'socket-';
// Not TMPDIR, which may itself be deep or private.
const SHORT_PREFIX = '/tmp/payer-facade-socket-';

const isShort = (folder: string) => Buffer.byteLength(folder) <= LONGEST_FOLDER;

export function socketIn(folder: string): string {
  return join(folder, `.s.PGSQL.${PORT}`);
}

/** Spells out the port and TLS mode, so that PGPORT and PGSSLMODE have no say. */
export function urlOf(socketFolder: string): string {
  const host = encodeURIComponent(socketFolder);
  return `postgresql://${SUPERUSER}@localhost:${PORT}/postgres?host=${host}&sslmode=disable`;
}

/**
 * A folder that only the server's account and root can enter. Its name is new at each start,
 * so nobody can lay it out beforehand, and a dying predecessor cannot unlink our socket.
 */
export async function makeSocketFolder(home: string, account: Account | undefined): Promise<string> {
  await sweep(home, PREFIX);
  const folder = await mkdtemp(isShort(home) ? join(home, PREFIX) : SHORT_PREFIX);
  if (account) await chown(folder, account.uid, account.gid);
  return folder;
}

/** Removes a predecessor's socket folder from outside the data folder, if nothing is left in it. */
export async function discardSocketFolder(folder: string): Promise<void> {
  if (basename(folder).startsWith(basename(SHORT_PREFIX))) await rmdir(folder).catch(() => undefined);
}

/** Lends a name for `folder` that is short enough to bind and reach sockets in it. */
export async function withShortPath<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  if (isShort(folder)) return use(folder);
  const holder = await mkdtemp(SHORT_PREFIX);
  try {
    await symlink(folder, join(holder, 'link'));
    return await use(join(holder, 'link'));
  } finally {
    await remove(holder);
  }
}

/** False only when it is certain that nothing listens. */
export function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', (error) =>
      resolve(!['ENOENT', 'ECONNREFUSED', 'ENOTSOCK'].includes(codeOf(error) ?? '')),
    );
  });
}
