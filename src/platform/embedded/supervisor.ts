import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../errors.js';
import { type Launch, type Postmaster, spawnPostmaster } from './postmaster.js';

type Notice = (message: string) => void;

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 30_000;
/** A server that lasted this long was healthy, so its end starts the backoff afresh. */
const HEALTHY_MS = 60_000;
const LINGERING_ATTEMPTS = 20;

/** Starts PostgreSQL and keeps it running. Resolves, once it is ready, to the function that stops it. */
export async function supervise(launch: Launch, notice: Notice): Promise<() => Promise<void>> {
  const first = await startFirst(launch);
  const stopping = new AbortController();
  const watching = keepRunning(first, launch, notice, stopping.signal);
  return () => {
    stopping.abort();
    return watching;
  };
}

async function startFirst(launch: Launch): Promise<Postmaster> {
  for (let attempt = 1; ; attempt++) {
    const server = await spawnPostmaster(launch);
    try {
      await server.ready;
      return server;
    } catch (error) {
      await server.stop();
      // The children of a killed server hold its memory until they notice that it is gone.
      const lingering = messageOf(error).includes('pre-existing shared memory block');
      if (!lingering || attempt === LINGERING_ATTEMPTS) throw error;
      await sleep(250);
    }
  }
}

async function keepRunning(first: Postmaster, launch: Launch, notice: Notice, signal: AbortSignal) {
  let delay = FIRST_DELAY_MS;
  let startedAt = Date.now();
  let cause = await watch(first, signal);
  while (!signal.aborted) {
    if (Date.now() - startedAt > HEALTHY_MS) delay = FIRST_DELAY_MS;
    notice(`Restarting PostgreSQL in ${delay / 1000} s. ${cause}`);
    await sleep(delay, undefined, { signal }).catch(() => undefined);
    if (signal.aborted) return;
    delay = Math.min(delay * 2, LONGEST_DELAY_MS);
    startedAt = Date.now();
    cause = await spawnPostmaster(launch)
      .then((server) => watch(server, signal, () => notice('PostgreSQL is running again.')))
      .catch(messageOf);
  }
}

/** Waits until a server process ends, by itself or on the signal, and says how it ended. */
async function watch(server: Postmaster, signal: AbortSignal, onReady?: () => void): Promise<string> {
  signal.addEventListener('abort', server.stop);
  if (signal.aborted) void server.stop();
  try {
    await server.ready;
    onReady?.();
    return `It ended unexpectedly (${await server.ended}).`;
  } catch (error) {
    await server.stop();
    return messageOf(error);
  } finally {
    signal.removeEventListener('abort', server.stop);
  }
}
