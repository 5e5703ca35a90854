// The main thread's side of the worker threads, which run large requests and jobs from start to finish.
import type { MessagePort } from 'node:worker_threads';
import type { MovedReply, MovedRequest } from './api/http/moved-request.js';
import type { Services } from './api/services.js';
import type { Decided } from './payer/monitor.js';
import { copyOf, type PlanCopy } from './payer/plan/copy.js';
import type { Config } from './platform/config.js';
import type { JobOutcome } from './platform/jobs/moved-job.js';
import type { Job } from './platform/jobs/queue.js';
import { writeLine } from './platform/log.js';
import type { OutboundOptions } from './platform/outbound/client.js';
import { packagePath } from './platform/package-root.js';
import { ownMemory, ThreadPool } from './platform/threads/pool.js';
import type { PlanInForce } from './wiring.js';

/** What a thread is started with. */
export type ThreadSetup = Readonly<{
  config: Config;
  baseUrl: string;
  demo: boolean;
  databaseUrl: string;
  logLevel: string;
  ca?: string;
  /** Whether host names are to be resolved by asking the main thread. */
  asksForAddresses: boolean;
}>;

type ThreadWork = Readonly<{ request: MovedRequest } | { job: Job }>;

export type ThreadTask = ThreadWork & Readonly<{ planNumber: number; clockOffsetMs: number }>;

export type CopiedPlan = Omit<PlanInForce, 'plan'> & Readonly<{ plan: PlanCopy }>;

/** What a thread tells the main one. A question comes with the port for its answer. */
export type ThreadMessage = Readonly<
  | { kind: 'log'; line: string }
  | { kind: 'wake' }
  | { kind: 'decided'; decided: readonly Decided[] }
  | { kind: 'plan'; planNumber: number; port: MessagePort }
  | { kind: 'resolve'; hostname: string; port: MessagePort }
>;

type Parts = Pick<Services, 'config' | 'baseUrl' | 'demo' | 'log' | 'now' | 'worker' | 'monitor'>;

const IDLE_MS = 30 * 60_000;

export class LargeWork {
  private readonly pool: ThreadPool<ThreadTask, MovedReply | JobOutcome>;
  /** The plans of the tasks that wait or run, by their numbers, with how many those are. */
  private readonly plans = new Map<number, Readonly<{ inForce: PlanInForce; tasks: number }>>();
  private lastPlanNumber = 0;

  constructor(
    private readonly parts: Parts,
    databaseUrl: string,
    private readonly network: Pick<OutboundOptions, 'resolve' | 'ca'> = {},
  ) {
    const { config, baseUrl, demo, log } = parts;
    const { ca, resolve } = network;
    const setup: ThreadSetup = {
      config,
      baseUrl,
      demo,
      databaseUrl,
      logLevel: log.level,
      ca,
      asksForAddresses: resolve !== undefined,
    };
    this.pool = new ThreadPool({
      file: packagePath('dist/worker-thread.js'),
      threads: config.WORKER_THREADS,
      heapMb: config.WORKER_HEAP_MB,
      deadlineMs: config.WORKER_DEADLINE_SECONDS * 1000,
      patienceMs: config.BODY_TOTAL_SECONDS * 500,
      idleMs: IDLE_MS,
      workerData: setup,
      onMessage: (message) => this.hear(message as ThreadMessage),
    });
  }

  /** Runs work under this plan, whatever is in force by the time that a thread is free. */
  under(inForce: PlanInForce): Services['largeWork'] {
    const planNumber = ++this.lastPlanNumber;
    const count = (change: number): void => {
      const tasks = (this.plans.get(planNumber)?.tasks ?? 0) + change;
      if (tasks > 0) this.plans.set(planNumber, { inForce, tasks });
      else this.plans.delete(planNumber);
    };
    const run = (owner: string, work: ThreadWork, body?: Uint8Array): Promise<MovedReply | JobOutcome> => {
      const clockOffsetMs = this.parts.now().getTime() - Date.now();
      count(1);
      return this.pool
        .run(owner, { ...work, planNumber, clockOffsetMs }, ownMemory(body))
        .finally(() => count(-1));
    };
    return {
      request: (request) => run(request.caller.clientId, { request }, request.body) as Promise<MovedReply>,
      job: (job) => run(job.client_id ?? job.target, { job }) as Promise<JobOutcome>,
    };
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private hear(message: ThreadMessage): void {
    const { log, worker, monitor } = this.parts;
    if (message.kind === 'log') writeLine(log, message.line);
    else if (message.kind === 'wake') worker.wake();
    else if (message.kind === 'decided') monitor.count(message.decided);
    else if (message.kind === 'plan') {
      const inForce = this.plans.get(message.planNumber)?.inForce;
      message.port.postMessage(inForce && ({ ...inForce, plan: copyOf(inForce.plan) } satisfies CopiedPlan));
    } else
      void this.network
        .resolve?.(message.hostname)
        .catch(() => undefined)
        .then((addresses) => message.port.postMessage(addresses));
  }
}
