// A worker thread. It wires the same parts as the main thread, on database connections of its own.
import { once } from 'node:events';
import { MessageChannel, type MessagePort, parentPort } from 'node:worker_threads';
import { workerData } from 'piscina';
import { answerMoved, type MovedReply } from './api/http/moved-request.js';
import type { Services } from './api/services.js';
import type { CopiedPlan, ThreadMessage, ThreadSetup, ThreadTask } from './large-work.js';
import { planFrom } from './payer/plan/copy.js';
import { type JobOutcome, runMoved } from './platform/jobs/moved-job.js';
import { createLogger } from './platform/log.js';
import { connectTo } from './platform/open-database.js';
import type { Resolver } from './platform/outbound/client.js';
import { jobHandlers, outboundFor, wirePlan, wireProcess } from './wiring.js';

const CONNECTIONS = 3;

const { config, baseUrl, demo, databaseUrl, logLevel, ca, asksForAddresses } = workerData as ThreadSetup;

const tell = (message: ThreadMessage): void =>
  parentPort?.postMessage(message, 'port' in message ? [message.port] : []);

async function ask<Answer>(question: (port: MessagePort) => ThreadMessage): Promise<Answer> {
  const { port1, port2 } = new MessageChannel();
  tell(question(port2));
  const [answer] = await once(port1, 'message');
  port1.close();
  if (answer === undefined) throw new Error('The main thread had no answer.');
  return answer as Answer;
}

let clockOffsetMs = 0;
const log = createLogger(logLevel, { write: (line) => tell({ kind: 'log', line }) });
const resolve: Resolver = (hostname) => ask((port) => ({ kind: 'resolve', hostname, port }));
const { db, bulk, bulkPool } = connectTo(databaseUrl, CONNECTIONS, log);
const lasting = {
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
  worker: { wake: () => tell({ kind: 'wake' }) },
};

const nowhereElse = (): Promise<never> =>
  Promise.reject(new Error('Work on a worker thread is not moved again.'));

let wired: Readonly<{ planNumber: number; services: Services }> | undefined;

async function servicesFor(planNumber: number): Promise<Services> {
  if (wired?.planNumber !== planNumber) {
    const copied = await ask<CopiedPlan>((port) => ({ kind: 'plan', planNumber, port }));
    const services = wirePlan(
      lasting,
      { ...copied, plan: planFrom(copied.plan) },
      { request: nowhereElse, job: nowhereElse },
      (decided) => tell({ kind: 'decided', decided }),
    );
    wired = { planNumber, services };
  }
  return wired.services;
}

export default async function run(task: ThreadTask): Promise<MovedReply | JobOutcome> {
  clockOffsetMs = task.clockOffsetMs;
  const services = await servicesFor(task.planNumber);
  if ('request' in task) return answerMoved(task.request, services);
  const handler = jobHandlers(services)[task.job.kind] ?? nowhereElse;
  return runMoved(task.job, handler, log);
}
