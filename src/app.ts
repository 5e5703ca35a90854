// The top of the server. This file starts and stops it, wiring.ts builds its parts, and large-work.ts and
// worker-process.ts keep large requests off the main thread.

import type { RequestHandler } from 'express';
import { createRouter } from './api/http/router.js';
import { LargeWork } from './large-work.js';
import { keepIndexing } from './payer/authorizations/history-index.js';
import { sweep } from './payer/housekeeping.js';
import type { Plan } from './payer/plan.js';
import { resealSecrets } from './payer/reseal.js';
import { readPlan } from './plan-folder/read-plan.js';
import type { Config } from './platform/config.js';
import { describeProblem } from './platform/errors.js';
import { movable } from './platform/jobs/moved-job.js';
import { listen } from './platform/listener.js';
import type { Logger } from './platform/log.js';
import { checkExposure, claimDatabase } from './platform/mode.js';
import { openDatabase } from './platform/open-database.js';
import type { OutboundOptions } from './platform/outbound/client.js';
import { ShortCache } from './platform/short-cache.js';
import { outboundFor, putInForce, type Wired, wirePlan, wireProcess } from './wiring.js';

export type AppOptions = Readonly<{
  config: Config;
  planFolder: string;
  demo: boolean;
  /** Lets demo mode listen on an address other than loopback. */
  allowRemote?: boolean;
  log: Logger;
  now?: () => Date;
  /** Where the secrets that the plan folder names are looked up. */
  secrets?: Readonly<Record<string, string | undefined>>;
  network?: Pick<OutboundOptions, 'resolve' | 'ca'>;
  /** Ends a start that is waiting to migrate. */
  signal?: AbortSignal;
}>;

export type App = Readonly<{
  /** Where a client on this machine reaches it. */
  url: string;
  deps: Wired;
  /**
   * Reads the plan folder again. Requests under way finish under the plan that they began with. If it throws,
   * that plan stays.
   */
  reload(): Promise<void>;
  /** Finishes the requests under way, then stops all that it started. */
  stop(): Promise<void>;
}>;

const SWEEP_EVERY_MS = 10 * 60_000;

/** Loaded when it is first asked for, so that a replica which only serves the API starts without it. */
function lazyConsole(deps: Wired): RequestHandler {
  let pages: Promise<RequestHandler> | undefined;
  return async (request, response, next) => {
    pages ??= import('./console/router.js').then(({ consoleRouter }) => consoleRouter(deps));
    (await pages)(request, response, next);
  };
}

async function loadPlan(folder: string, log: Logger): Promise<Plan> {
  const plan = await readPlan(folder);
  for (const { profile, note } of plan.conformance.gaps()) log.warn(`${profile}: ${note}`);
  for (const note of plan.notes) log.warn(describeProblem(note));
  return plan;
}

/** Starts the parts that `wiring.ts` joins, and stops them in the reverse order. */
export async function startApp({
  config,
  planFolder,
  demo,
  allowRemote = false,
  log,
  now = () => new Date(),
  secrets = process.env,
  network,
  signal,
}: AppOptions): Promise<App> {
  checkExposure(config, demo, allowRemote);
  const plan = await loadPlan(planFolder, log);
  const listener = await listen(config);
  const stops: (() => Promise<void> | void)[] = [];
  let stopWork = async (): Promise<void> => undefined;
  const drain = async (): Promise<void> => void (await Promise.all([stopWork(), listener.drain()]));
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => {
    stopped ??= [drain, ...stops.reverse()].reduce(
      (earlier: Promise<void>, step) => earlier.then(step),
      Promise.resolve(),
    );
    return stopped;
  };
  try {
    const database = await openDatabase(config, { demo, signal }, log);
    const { db, bulk, bulkPool, close } = database;
    stops.push(close);
    await claimDatabase(db, demo, log);
    const outbound = outboundFor(config, demo, network);
    stops.push(() => outbound.close());
    const baseUrl = config.BASE_URL ?? listener.url;
    const parts = wireProcess({ config, baseUrl, demo, now, log, db, bulk, bulkPool, outbound });
    const { jobRunner, monitor, websockets } = parts;
    if (parts.secrets.ids.length > 0)
      log.info({ ids: parts.secrets.ids }, 'the ids of SECRETS_KEYS, in order');
    await resealSecrets(bulk, parts.secrets, log);
    if (!demo && !parts.secrets.currentPrefix)
      log.warn(
        'SECRETS_KEYS has no key to encrypt with, so subscription headers and the Patient id key are stored unencrypted',
      );
    const largeWork = new LargeWork(parts, database.url, network);
    stops.push(() => largeWork.close());
    const wire = async (next: Plan): Promise<Wired> => {
      const inForce = await putInForce(next, parts, database, secrets);
      return wirePlan(parts, inForce, largeWork.under(inForce));
    };
    let deps = await wire(plan);
    stops.push(await monitor.listen(config));
    const serve = (): void => {
      const handlers = Object.entries(deps.jobs);
      const { largeWork } = deps;
      jobRunner.start(
        Object.fromEntries(handlers.map(([kind, handler]) => [kind, movable(handler, largeWork)])),
      );
      listener.serve(createRouter(deps, lazyConsole(deps)));
    };
    serve();
    stopWork = () => {
      websockets.close();
      return jobRunner.stop();
    };
    const sweeps = new ShortCache(0, () => sweep(bulk, now(), deps.plan.settings.retention));
    const sweeper = setInterval(
      () => sweeps.get().catch((err: unknown) => log.warn({ err }, 'housekeeping failed')),
      SWEEP_EVERY_MS,
    );
    stops.push(() => clearInterval(sweeper));
    stops.push(keepIndexing(bulk, (err) => log.warn({ err }, 'indexing the history failed')));
    return {
      url: listener.url,
      get deps() {
        return deps;
      },
      async reload() {
        deps = await wire(await loadPlan(planFolder, log));
        if (!stopped) serve();
      },
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
