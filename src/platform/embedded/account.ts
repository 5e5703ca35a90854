import { execFile } from 'node:child_process';
import { readFile, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { codeOf, messageOf, SetupError } from '../errors.js';
import { unlessMissing } from './files.js';

/** The ids that root switches to, since PostgreSQL refuses root. Other users run it as themselves. */
export type Account = Readonly<{ uid: number; gid: number }>;

// Below 65536, so that containers map them, and outside the ranges that useradd and systemd hand out.
const SPARE_IDS = [65520, 65521, 65522, 65523, 65524, 65525];

export const USE_DATABASE_URL = 'Set DATABASE_URL to use a PostgreSQL server of your own.';

export function isRoot(): boolean {
  return process.geteuid?.() === 0;
}

/**
 * An existing cluster stays with its owner. A new one gets an id that no account has:
 * `nobody` is shared with other services, which could then read the data.
 */
export async function serverAccount(cluster: string): Promise<Account | undefined> {
  if (!isRoot()) return undefined;
  const owner = await unlessMissing(stat(cluster));
  if (owner && owner.uid !== 0) return { uid: owner.uid, gid: owner.gid || owner.uid };
  const taken = (await listedAccounts()).map(({ uid }) => uid);
  const id = SPARE_IDS.find((spare) => !taken.includes(spare));
  if (id === undefined) throw new SetupError(`No spare user id can run PostgreSQL. ${USE_DATABASE_URL}`);
  return { uid: id, gid: id };
}

/** Unlike the server, initdb insists on an id that has a name. */
export async function initdbAccount(): Promise<Account | undefined> {
  if (!isRoot()) return undefined;
  const accounts = await listedAccounts();
  const found = ['nobody', 'daemon', 'bin']
    .map((wanted) => accounts.find(({ name, uid }) => name === wanted && uid > 0))
    .find((account) => account !== undefined);
  if (found) return { uid: found.uid, gid: found.gid };
  throw new SetupError(`As root, creating the database needs the account "nobody". ${USE_DATABASE_URL}`);
}

async function listedAccounts(): Promise<(Account & { name: string })[]> {
  const text = (await unlessMissing(readFile('/etc/passwd', 'utf8'))) ?? '';
  return text.split('\n').map((line) => {
    const [name = '', , uid, gid] = line.split(':');
    return { name, uid: Number(uid), gid: Number(gid) };
  });
}

/**
 * The options for PostgreSQL's programs. Our environment is withheld: it has secrets, and PG* variables that
 * redirect them.
 */
export function processOptions(account: Account | undefined) {
  return { ...account, cwd: '/', env: { PATH: '/usr/bin:/bin', LC_ALL: 'C', TZ: 'UTC' } };
}

export async function runAs(account: Account | undefined, program: string, args: string[]): Promise<string> {
  return (await promisify(execFile)(program, args, processOptions(account))).stdout;
}

/** What a failed `runAs` printed. */
export function stderrOf(error: unknown): string {
  const printed = error instanceof Error && 'stderr' in error ? String(error.stderr).trim() : '';
  return printed || messageOf(error);
}

/** Asks the kernel, because mode bits say nothing of access lists or network file systems. */
export async function canEnter(account: Account, folder: string): Promise<boolean> {
  try {
    await runAs(account, '/bin/sh', ['-c', 'cd "$0"', folder]);
    return true;
  } catch (error) {
    // A failed `cd` has an exit status. A named code means that the shell never ran.
    if (codeOf(error) === undefined) return false;
    throw new SetupError(
      `PostgreSQL refuses root, and switching to user id ${account.uid} failed (${messageOf(error)}). ` +
        `Run as another user. ${USE_DATABASE_URL}`,
    );
  }
}
