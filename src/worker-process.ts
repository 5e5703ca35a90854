// A worker process. It wires the same parts as the server, on database connections of its own.

import { answerMoved, type MovedReply } from './api/http/moved-request.js';
import type { CopiedPlan, WorkerMessage, WorkerSetup, WorkerTask } from './large-work.js';
import type { Decided } from './payer/monitor.js';
import { planFrom } from './plan-folder/copy.js';
import { type JobOutcome, runMoved } from './platform/jobs/moved-job.js';
import { createLogger } from './platform/log.js';
import { connectTo } from './platform/open-database.js';
import type { Resolver } from './platform/outbound/client.js';
import * as channel from './platform/processes/channel.js';
import { outboundFor, type Wired, wirePlan, wireProcess } from './wiring.js';

const CONNECTIONS = 3;

const tell: (message: WorkerMessage) => void = channel.tell;
const ask: (message: WorkerMessage) => Promise<unknown> = channel.ask;

const refuseMove = (): Promise<never> =>
  Promise.reject(new Error('Work in a worker process is not moved again.'));

let clockOffsetMs = 0;

async function start() {
  const { config, baseUrl, demo, databaseUrl, logLevel, ca, asksForAddresses } = (await ask({
    kind: 'setup',
  })) as WorkerSetup;
  const log = createLogger(logLevel, { write: (line) => tell({ kind: 'log', line }) });
  const resolve = ((hostname) => ask({ kind: 'resolve', hostname })) as Resolver;
  const now = (): Date => new Date(Date.now() + clockOffsetMs);
  const { db, bulk, bulkPool } = connectTo(databaseUrl, CONNECTIONS, log);
  const outbound = outboundFor(config, demo, { ca, resolve: asksForAddresses ? resolve : undefined });
  return {
    ...wireProcess({ config, baseUrl, demo, now, log, db, bulk, bulkPool, outbound }),
    countDecided: (decided: readonly Decided[]) => tell({ kind: 'decided', decided }),
    jobRunner: { wake: () => tell({ kind: 'wake' }) },
  };
}

let parts: Awaited<ReturnType<typeof start>> | undefined;
let wired: Readonly<{ planNumber: number; deps: Wired }> | undefined;

async function depsFor(planNumber: number): Promise<Wired> {
  parts ??= await start();
  if (wired?.planNumber !== planNumber) {
    const copied = (await ask({ kind: 'plan', planNumber })) as CopiedPlan;
    const inForce = { ...copied, plan: await planFrom(copied.plan) };
    wired = { planNumber, deps: wirePlan(parts, inForce, { request: refuseMove, job: refuseMove }) };
  }
  return wired.deps;
}

async function run(task: WorkerTask): Promise<MovedReply | JobOutcome> {
  clockOffsetMs = task.clockOffsetMs;
  const deps = await depsFor(task.planNumber);
  if ('request' in task) return answerMoved(task.request, deps);
  const handler = deps.jobs[task.job.kind] ?? refuseMove;
  return runMoved(task.job, handler, deps.log);
}

channel.serveTasks(run, (err) => parts?.log.error({ err }, 'a worker process failed'));
