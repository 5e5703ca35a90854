import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { scratch, write } from './files.js';
import { soon } from './lifecycle.js';
import { query } from './payer.js';

const PGBOUNCER = [...process.env.PATH.split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'pgbouncer'))
  .find(existsSync);

export const hasPgBouncer = PGBOUNCER !== undefined;

/** A PgBouncer in transaction mode in front of a database, on a Unix socket of its own. Gives the URL to reach it by. */
export async function pgBouncer(databaseUrl, { connections = 8 } = {}) {
  const { host, port, user, password, database } = new pg.Client(databaseUrl);
  const folder = scratch();
  write(folder, {
    'pgbouncer.ini': `[databases]
pooled = host=${host} port=${port} user=${user} dbname=${database} ${password ? `password=${password}` : ''}
[pgbouncer]
listen_addr =
unix_socket_dir = ${folder}
auth_type = any
pool_mode = transaction
default_pool_size = ${connections}
server_round_robin = 1
server_login_retry = 1
`,
  });
  // It will not run as root, and only the embedded database's owner can reach that database's socket.
  const { uid, gid } = host.startsWith('/') ? statSync(host) : { uid: 65_534, gid: 65_534 };
  const owner = process.getuid() === 0 ? { uid, gid } : {};
  if (owner.uid !== undefined) chownSync(folder, uid, gid);
  const child = spawn(PGBOUNCER, [join(folder, 'pgbouncer.ini')], { ...owner, stdio: 'ignore' });
  const exited = once(child, 'exit');
  onTestFinished(async () => void (child.kill('SIGKILL') && (await exited)));
  const url = `postgres://${user}@/pooled?host=${encodeURIComponent(folder)}&port=6432`;
  await soon(() => query(url, 'select 1').then(Boolean, () => false)).toBe(true);
  return url;
}
