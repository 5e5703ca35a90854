import { createRouter } from './api/http/router.js';
import { OPERATIONS } from './api/operations.js';
import type { Services } from './api/services.js';
import { AuthorizationStore } from './payer/authorizations/store.js';
import { Roster } from './payer/members/roster.js';
import { installPlan } from './payer/plan/install.js';
import { readPlan } from './payer/plan/plan.js';
import type { Config } from './platform/config.js';
import { describeProblem } from './platform/errors.js';
import { listen } from './platform/listener.js';
import type { Logger } from './platform/log.js';
import { openDatabase } from './platform/open-database.js';

export type AppOptions = Readonly<{
  config: Config;
  planFolder: string;
  demo: boolean;
  log: Logger;
  now?: () => Date;
}>;

export type App = Readonly<{
  /** Where a client on this machine reaches it. */
  url: string;
  services: Services;
  /** Finishes the requests under way, then stops all that it started. */
  stop(): Promise<void>;
}>;

/** The composition root: the one place where the parts are wired together. */
export async function startApp({
  config,
  planFolder,
  demo,
  log,
  now = () => new Date(),
}: AppOptions): Promise<App> {
  const plan = await readPlan(planFolder);
  for (const { profile, note } of plan.conformance.gaps()) log.warn(`${profile}: ${note}`);

  for (const note of plan.notes) log.warn(describeProblem(note));

  const listener = await listen(config);
  const stops = [listener.drain];
  const stop = async (): Promise<void> => {
    for (const step of stops.splice(0)) await step();
  };
  try {
    const { db, bulk, close } = await openDatabase(config, { demo }, log);
    stops.push(close);
    await installPlan(bulk, plan);
    const services: Services = {
      baseUrl: config.BASE_URL ?? listener.url,
      demo,
      now,
      log,
      db,
      plan,
      members: new Roster(db),
      authorizations: new AuthorizationStore(db),
      operations: OPERATIONS,
    };
    listener.serve(createRouter(services));
    return { url: listener.url, services, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
