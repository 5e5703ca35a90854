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
import type { Wired } from './wiring.js';
import { outboundFor, wirePlan, wireProcess } from './wiring.js';

const CONNECTIONS = 3;

const tell: (message: WorkerMessage) => void = channel.tell;
const ask: (message: WorkerMessage) => Promise<unknown> = channel.ask;

const nowhereElse = (): Promise<never> =>
  Promise.reject(new Error('Work in a worker process is not moved again.'));

let clockOffsetMs = 0;

async function start() {
  const { config, baseUrl, demo, databaseUrl, logLevel, ca, asksForAddresses } = (await ask({
    kind: 'setup',
  })) as WorkerSetup;
  const log = createLogger(logLevel, { write: (line) => tell({ kind: 'log', line }) });
  const resolve = ((hostname) => ask({ kind: 'resolve', hostname })) as Resolver;
  const { db, bulk, bulkPool } = connectTo(databaseUrl, CONNECTIONS, log);
  return {
    ...wireProcess({
      config,
      baseUrl,
      demo,
      now: () => new Date(Date.now() + clockOffsetMs),
      log,
      db,
      bulk,
      bulkPool,
      outbound: outboundFor(config, demo, { ca, resolve: asksForAddresses ? resolve : undefined }),
    }),
    countDecided: (decided: readonly Decided[]) => tell({ kind: 'decided', decided }),
    jobRunner: { wake: () => tell({ kind: 'wake' }) },
  };
}

let lasting: Awaited<ReturnType<typeof start>> | undefined;
let wired: Readonly<{ planNumber: number; deps: Wired }> | undefined;

async function servicesFor(planNumber: number): Promise<Wired> {
  lasting ??= await start();
  if (wired?.planNumber !== planNumber) {
    const copied = (await ask({ kind: 'plan', planNumber })) as CopiedPlan;
    const deps = wirePlan(
      lasting,
      { ...copied, plan: await planFrom(copied.plan) },
      { request: nowhereElse, job: nowhereElse },
    );
    wired = { planNumber, deps };
  }
  return wired.deps;
}

async function run(task: WorkerTask): Promise<MovedReply | JobOutcome> {
  clockOffsetMs = task.clockOffsetMs;
  const deps = await servicesFor(task.planNumber);
  if ('request' in task) return answerMoved(task.request, deps);
  const handler = deps.jobs[task.job.kind] ?? nowhereElse;
  return runMoved(task.job, handler, deps.log);
}

channel.serveTasks(run, (err) => lasting?.log.error({ err }, 'a worker process failed'));
