// Workers are processes and not threads. When one allocation takes a thread well past its heap limit, as a long string
// can, V8 aborts the whole process that the thread is in.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { FromWorker, ToWorker } from './channel.js';
import { FairQueue } from './fair-queue.js';

const ENDINGS = {
  memory: 'A worker process passed its memory limit.',
  time: 'A worker process passed its deadline.',
  failure: 'A worker process ended unexpectedly.',
} as const;

/** A worker ended, along with the one task that it ran. */
export class WorkerEnded extends Error {
  constructor(readonly reason: keyof typeof ENDINGS) {
    super(ENDINGS[reason]);
  }
}

export type PoolOptions = Readonly<{
  /** A module that calls `serveTasks`. */
  file: string;
  size: number;
  heapMb: number;
  deadlineMs: number;
  /** How long a task may wait for a worker. */
  maxWaitMs: number;
  /** How long a worker is kept without a task. */
  idleMs: number;
  /** Answers what a worker asks, and hears what it tells. */
  onMessage?(message: unknown): unknown;
}>;

/** Worker processes that run one task at a time. Each starts when it is first needed. */
export class ProcessPool<Task, Result> {
  private readonly queue: FairQueue;
  private readonly all = new Set<ChildProcess>();
  /** The idle workers, each with the timer that will end it. */
  private readonly idle = new Map<ChildProcess, NodeJS.Timeout>();
  private isClosed = false;

  constructor(private readonly options: PoolOptions) {
    this.queue = new FairQueue(options.size, options.maxWaitMs);
  }

  /** @throws Busy or WorkerEnded */
  run(owner: string, task: Task): Promise<Result> {
    return this.queue.run(owner, async () => {
      const worker = this.takeIdle() ?? (await this.started().catch(() => this.started()));
      const answered = this.nextMessage(worker, 'result');
      send(worker, { kind: 'task', task });
      const result = (await answered) as Result;
      const retire = (): void => void (this.idle.delete(worker) && worker.kill('SIGKILL'));
      this.idle.set(worker, setTimeout(retire, this.options.idleMs).unref());
      // An idle worker does not keep this process running, and ends when it does.
      worker.unref();
      worker.channel?.unref();
      return result;
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const worker of this.all) worker.ref();
    await Promise.all([...this.all].map((worker) => worker.kill('SIGKILL') && once(worker, 'exit')));
  }

  /** The worker that was used last, so that the others can retire. */
  private takeIdle(): ChildProcess | undefined {
    const [worker, timer] = [...this.idle].at(-1) ?? [];
    clearTimeout(timer);
    if (worker) this.idle.delete(worker);
    return worker;
  }

  /**
   * Starts a worker. A signal to the server's process group ends one that is not ready, and `run` then starts
   * another.
   */
  private async started(): Promise<ChildProcess> {
    if (this.isClosed) throw new WorkerEnded('failure');
    const worker = this.start();
    await this.nextMessage(worker, 'ready');
    return worker;
  }

  private start(): ChildProcess {
    const { file, heapMb, onMessage } = this.options;
    const worker = fork(file, {
      execArgv: [`--max-old-space-size=${heapMb}`],
      serialization: 'advanced',
      // What a worker prints as it dies could quote a request.
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.all.add(worker);
    const forget = (): void => {
      clearTimeout(this.idle.get(worker));
      this.idle.delete(worker);
      this.all.delete(worker);
    };
    worker.on('exit', forget).on('error', forget);
    worker.on('message', async (received: FromWorker) => {
      if (received.kind !== 'message') return;
      const answer = await (async () => onMessage?.(received.message))().catch(() => undefined);
      if (received.question !== undefined)
        send(worker, { kind: 'answer', question: received.question, answer });
    });
    return worker;
  }

  private nextMessage(worker: ChildProcess, kind: 'ready' | 'result'): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const settle = (): void => {
        clearTimeout(deadline);
        worker.off('message', onMessage).off('exit', onExit).off('error', onError);
      };
      const fail = (reason: WorkerEnded['reason']): void => {
        settle();
        worker.kill('SIGKILL');
        reject(new WorkerEnded(reason));
      };
      const onMessage = (received: FromWorker): void => {
        if (received.kind !== kind) return;
        settle();
        resolve(received.kind === 'result' && received.result);
      };
      // V8 aborts when the heap is full, which Windows reports as this code.
      const onExit = (code: number | null, signal: string | null): void =>
        fail(signal === 'SIGABRT' || signal === 'SIGTRAP' || code === 134 ? 'memory' : 'failure');
      const onError = (): void => fail('failure');
      const deadline = setTimeout(() => fail('time'), this.options.deadlineMs);
      worker.on('message', onMessage).on('exit', onExit).on('error', onError);
    });
  }
}

/** A worker that cannot be reached is ended, so that its task fails and does not wait. */
function send(worker: ChildProcess, message: ToWorker): void {
  try {
    worker.send(message, () => undefined);
  } catch {
    worker.kill('SIGKILL');
  }
}
