import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readdir, rename } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '../errors.js';
import { remove } from './files.js';
import { isListening, withShortPath } from './sockets.js';

export type Undo = () => Promise<void>;

const PREFIX = 'lock-';
const ATTEMPTS = 5;

/**
 * Claims a folder for this process. The claim is a listening socket: the kernel ends it with
 * the process, and unlike a process id it is never reused and holds across containers.
 */
export async function lockFolder(folder: string): Promise<Undo> {
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    const release = await withShortPath(folder, (shortPath) => claimAlone(folder, shortPath));
    if (release) return release;
    // Two servers that start together both step back, and a random pause lets one of them through.
    await sleep(randomInt(10, 80));
  }
  throw new SetupError(
    `Another server is using the database in ${folder}. Stop it, or give this one its own DATA_DIR. ` +
      'To run several on one database, set DATABASE_URL.',
  );
}

async function claimAlone(folder: string, shortPath: string): Promise<Undo | undefined> {
  const name = `${PREFIX}${randomBytes(6).toString('hex')}`;
  const server = createServer((socket) => socket.destroy()).unref();
  const release = async () => {
    server.close();
    await remove(join(folder, name));
  };
  try {
    // The socket gets its name only once it listens, or another server could take it for a dead claim.
    await once(server.listen({ path: join(shortPath, `.${name}`), exclusive: true }), 'listening');
    await rename(join(folder, `.${name}`), join(folder, name));
    if (!(await hasRival(shortPath, name))) return release;
  } catch (error) {
    await release();
    throw error;
  }
  await release();
  return undefined;
}

async function hasRival(folder: string, ownName: string): Promise<boolean> {
  for (const name of await readdir(folder)) {
    if (!name.startsWith(PREFIX) || name === ownName) continue;
    if (await isListening(join(folder, name))) return true;
    await remove(join(folder, name));
  }
  return false;
}
