// Worker processes, which keep large work off the main thread. Work begins on the main thread, and starts again
// on a worker process once it turns out to be large.
import { AsyncLocalStorage } from 'node:async_hooks';

/** The most that the main thread takes on: of a request's body, of one stored record, and of a list. */
export const MAIN_THREAD_BYTES = { body: 64 * 1024, record: 128 * 1024, list: 1024 * 1024 } as const;

/** Ends an attempt on the main thread. Nothing may catch it on the way out. */
export class NeedsWorker extends Error {}

const attempts = new AsyncLocalStorage<{ mayMove: boolean }>();

/** Tries work here, and has it done `elsewhere` from the start if it proves large before it has stored anything. */
export async function hereOrElsewhere<T>(here: () => Promise<T>, elsewhere: () => Promise<T>): Promise<T> {
  const attempt = { mayMove: true };
  try {
    return await attempts.run(attempt, here);
  } catch (error) {
    if (!(error instanceof NeedsWorker)) throw error;
  } finally {
    attempt.mayMove = false;
  }
  return elsewhere();
}

export const mayMove = (): boolean => attempts.getStore()?.mayMove === true;

/** Says how much the work under way is about to take on. @throws NeedsWorker */
export function expectLoad(kind: keyof typeof MAIN_THREAD_BYTES, bytes: number): void {
  if (bytes > MAIN_THREAD_BYTES[kind] && mayMove()) throw new NeedsWorker();
}

/** Says that the work under way is storing or sending something, and so must finish where it is. */
export function stayHere(): void {
  const attempt = attempts.getStore();
  if (attempt) attempt.mayMove = false;
}
