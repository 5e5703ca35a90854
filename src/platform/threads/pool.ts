import type { Piscina } from 'piscina';
import { codeOf } from '../errors.js';
import { FairQueue } from './fair-queue.js';

/** A thread was ended for passing a limit, along with the one task that it ran. */
export class ThreadLimit extends Error {
  constructor(readonly limit: 'memory' | 'time') {
    super(`A worker thread passed its ${limit} limit.`);
  }
}

export type PoolOptions = Readonly<{
  /** A module whose default export runs one task. */
  file: string;
  threads: number;
  heapMb: number;
  deadlineMs: number;
  /** How long a task may wait for a thread. */
  patienceMs: number;
  /** How long a thread is kept without work. */
  idleMs: number;
  workerData?: unknown;
  onMessage?(message: unknown): void;
}>;

/** Worker threads that run one task at a time. Each starts when it is first needed. */
export class ThreadPool<Task, Result> {
  private readonly queue: FairQueue;
  private piscina: Promise<Piscina<Task, Result>> | undefined;

  constructor(private readonly options: PoolOptions) {
    this.queue = new FairQueue(options.threads, options.patienceMs);
  }

  /**
   * @param handedOver memory that goes to the thread without a copy, and can no longer be read here
   * @throws Busy or ThreadLimit
   */
  run(owner: string, task: Task, handedOver: readonly ArrayBuffer[] = []): Promise<Result> {
    return this.queue.run(owner, async () => {
      this.piscina ??= this.start();
      const piscina = await this.piscina;
      const signal = AbortSignal.timeout(this.options.deadlineMs);
      return piscina.run(task, { signal, transferList: [...handedOver] }).catch((error: unknown) => {
        if (codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY') throw new ThreadLimit('memory');
        throw signal.aborted ? new ThreadLimit('time') : error;
      });
    });
  }

  async close(): Promise<void> {
    await (await this.piscina)?.destroy();
  }

  private async start(): Promise<Piscina<Task, Result>> {
    const { file, threads, heapMb, idleMs, workerData, onMessage = () => undefined } = this.options;
    const { Piscina } = await import('piscina');
    const piscina = new Piscina<Task, Result>({
      filename: file,
      minThreads: 0,
      maxThreads: threads,
      idleTimeout: idleMs,
      resourceLimits: { maxOldGenerationSizeMb: heapMb, stackSizeMb: 4 },
      // Otherwise a thread sleeps between tasks, and neither its timers nor its connections are served.
      atomics: 'disabled',
      recordTiming: false,
      execArgv: [],
      workerData,
    });
    // A thread that fails between tasks has cost nobody anything, and another is started for the next.
    piscina.on('error', () => undefined).on('message', onMessage);
    return piscina;
  }
}

/** The memory behind these bytes, if they are all that it holds. Small Buffers share theirs. */
export function ownMemory(bytes: Uint8Array | undefined): ArrayBuffer[] {
  const memory = bytes?.buffer;
  return memory instanceof ArrayBuffer && memory.byteLength === bytes?.length ? [memory] : [];
}

/** Bytes that came from another thread, which has no Buffer to send. */
export const asBuffer = ({ buffer, byteOffset, length }: Uint8Array): Buffer =>
  Buffer.from(buffer, byteOffset, length);
