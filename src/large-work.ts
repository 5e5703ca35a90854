// The server's side of the worker processes, which run large requests and jobs from start to finish.

import type { MovedReply, MovedRequest, Workers } from './api/http/moved-request.js';
import type { Decided } from './payer/monitor.js';
import { copyOf, type PlanCopy } from './plan-folder/copy.js';
import type { Config } from './platform/config.js';
import type { Job } from './platform/jobs/job.js';
import type { JobOutcome } from './platform/jobs/moved-job.js';
import { writeLine } from './platform/log.js';
import type { OutboundOptions } from './platform/outbound/client.js';
import { packagePath } from './platform/package-root.js';
import { ProcessPool } from './platform/processes/pool.js';
import type { PlanInForce, ProcessParts } from './wiring.js';

/** What a worker asks for when it starts. */
export type WorkerSetup = Readonly<{
  config: Config;
  baseUrl: string;
  demo: boolean;
  databaseUrl: string;
  logLevel: string;
  ca?: string;
  /** Whether host names are to be resolved by asking the server. */
  asksForAddresses: boolean;
}>;

type WorkerWork = Readonly<{ request: MovedRequest } | { job: Job }>;

export type WorkerTask = WorkerWork & Readonly<{ planNumber: number; clockOffsetMs: number }>;

export type CopiedPlan = Omit<PlanInForce, 'plan'> & Readonly<{ plan: PlanCopy }>;

/** What a worker tells the server, and then what it asks. */
export type WorkerMessage = Readonly<
  | { kind: 'log'; line: string }
  | { kind: 'wake' }
  | { kind: 'decided'; decided: readonly Decided[] }
  | { kind: 'setup' }
  | { kind: 'plan'; planNumber: number }
  | { kind: 'resolve'; hostname: string }
>;

type Parts = Pick<ProcessParts, 'config' | 'baseUrl' | 'demo' | 'log' | 'now' | 'jobRunner' | 'monitor'>;

const IDLE_MS = 30 * 60_000;
/** Unless the operator sets it, a worker's heap follows the largest body that it may be given. */
const [LEAST_HEAP_MB, HEAP_PER_BODY] = [512, 10];

export class LargeWork {
  private readonly pool: ProcessPool<WorkerTask, MovedReply | JobOutcome>;
  /** The plans of the tasks that wait or run, by their numbers, each with its count of such tasks. */
  private readonly plans = new Map<number, Readonly<{ inForce: PlanInForce; tasks: number }>>();
  private lastPlanNumber = 0;
  private readonly setup: WorkerSetup;

  constructor(
    private readonly parts: Parts,
    databaseUrl: string,
    private readonly network: Pick<OutboundOptions, 'resolve' | 'ca'> = {},
  ) {
    const { config, baseUrl, demo, log } = parts;
    const asksForAddresses = network.resolve !== undefined;
    this.setup = {
      config,
      baseUrl,
      demo,
      databaseUrl,
      logLevel: log.level,
      ca: network.ca,
      asksForAddresses,
    };
    this.pool = new ProcessPool({
      file: packagePath('dist/worker-process.js'),
      size: config.WORKER_PROCESSES,
      heapMb:
        config.WORKER_HEAP_MB ??
        Math.max(LEAST_HEAP_MB, HEAP_PER_BODY * Math.max(config.MAX_BODY_MB, config.MAX_ATTACHMENT_BODY_MB)),
      deadlineMs: config.WORKER_DEADLINE_SECONDS * 1000,
      maxWaitMs: config.BODY_TOTAL_SECONDS * 500,
      idleMs: IDLE_MS,
      onMessage: (message) => this.onMessage(message as WorkerMessage),
    });
  }

  /** Runs work under this plan, whatever is in force by the time that a worker is free. */
  under(inForce: PlanInForce): Workers {
    const planNumber = ++this.lastPlanNumber;
    const count = (change: number): void => {
      const tasks = (this.plans.get(planNumber)?.tasks ?? 0) + change;
      if (tasks > 0) this.plans.set(planNumber, { inForce, tasks });
      else this.plans.delete(planNumber);
    };
    const run = (owner: string, work: WorkerWork): Promise<MovedReply | JobOutcome> => {
      const clockOffsetMs = this.parts.now().getTime() - Date.now();
      count(1);
      return this.pool.run(owner, { ...work, planNumber, clockOffsetMs }).finally(() => count(-1));
    };
    return {
      request: (request) => run(request.caller.clientId, { request }) as Promise<MovedReply>,
      job: (job) => run(job.client_id ?? job.target, { job }) as Promise<JobOutcome>,
    };
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private onMessage(message: WorkerMessage): unknown {
    const { log, jobRunner, monitor } = this.parts;
    switch (message.kind) {
      case 'log':
        return writeLine(log, message.line);
      case 'wake':
        return jobRunner.wake();
      case 'decided':
        return monitor.count(message.decided);
      case 'setup':
        return this.setup;
      case 'plan': {
        const inForce = this.plans.get(message.planNumber)?.inForce;
        return inForce && ({ ...inForce, plan: copyOf(inForce.plan) } satisfies CopiedPlan);
      }
      default:
        return this.network.resolve?.(message.hostname);
    }
  }
}
