import type { RequestHandler } from 'express';
import { batchHandlers } from './api/batches/run.js';
import { taskHandlers } from './api/cdex/deliver.js';
import { errandTasks } from './api/cdex/errands.js';
import { forwardHandler } from './api/cdex/forward.js';
import { ProviderServers } from './api/cdex/provider-servers.js';
import { BodyReader } from './api/http/body-reader.js';
import { createRouter } from './api/http/router.js';
import { BATCH_KINDS, OPERATIONS } from './api/operations.js';
import { forwardingHandlers } from './api/pas/forwarding/forward.js';
import { readStoredRequest } from './api/pas/request/read-request.js';
import { respondTo } from './api/pas/response/stored.js';
import { subscriptionHandlers } from './api/pas/subscriptions/deliver.js';
import { Websockets } from './api/pas/subscriptions/websocket.js';
import type { Services } from './api/services.js';
import { Assertions } from './payer/access/assertions.js';
import { Clients, standingCaller } from './payer/access/clients.js';
import { HookTokens } from './payer/access/hook-tokens.js';
import { SigningKeys } from './payer/access/signing-keys.js';
import { Tokens } from './payer/access/tokens.js';
import { Attachments } from './payer/attachments/attachments.js';
import { Mailroom } from './payer/attachments/mailroom.js';
import { noticeHandler } from './payer/attachments/notices.js';
import { Ledger } from './payer/authorizations/ledger.js';
import { Queue } from './payer/authorizations/queue.js';
import { AuthorizationStore } from './payer/authorizations/store.js';
import { Batches } from './payer/batches/batches.js';
import { Estimates, estimateNoticeHandler } from './payer/estimates/estimates.js';
import { FormBook } from './payer/forms/form-book.js';
import { Sessions } from './payer/forms/sessions.js';
import { GivenGuidance } from './payer/guidance/given.js';
import { sweep } from './payer/housekeeping.js';
import { LiveSource } from './payer/members/live-source.js';
import type { MemberSource } from './payer/members/member.js';
import { Roster } from './payer/members/roster.js';
import { Monitor } from './payer/monitor.js';
import { installPlan } from './payer/plan/install.js';
import { readPlanKey } from './payer/plan/keys.js';
import { type Plan, readPlan } from './payer/plan/plan.js';
import { Links } from './payer/sharing/links.js';
import { Matcher } from './payer/sharing/matcher.js';
import { StaffSessions } from './payer/staff/sessions.js';
import { type Subscribers, Subscriptions } from './payer/subscriptions/subscriptions.js';
import { Tasks } from './payer/tasks/tasks.js';
import { connectSystems, handOffs } from './payer/um/systems.js';
import { webhookHandler } from './payer/um/webhook.js';
import type { Config } from './platform/config.js';
import type { Database } from './platform/database.js';
import { describeProblem } from './platform/errors.js';
import { Worker } from './platform/jobs/worker.js';
import { listen } from './platform/listener.js';
import type { Logger } from './platform/log.js';
import { checkExposure, claimDatabase } from './platform/mode.js';
import { openDatabase } from './platform/open-database.js';
import { Outbound, type OutboundOptions } from './platform/outbound/client.js';
import { RemoteKeys } from './platform/remote-keys.js';
import { RELEASES } from './profiles/releases.js';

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
}>;

export type App = Readonly<{
  /** Where a client on this machine reaches it. */
  url: string;
  services: Services;
  /** Finishes the requests under way, then stops all that it started. */
  stop(): Promise<void>;
}>;

type Foundation = Pick<
  Services,
  | 'config'
  | 'baseUrl'
  | 'demo'
  | 'now'
  | 'log'
  | 'db'
  | 'plan'
  | 'outbound'
  | 'systems'
  | 'members'
  | 'links'
  | 'bulkPool'
  | 'bulk'
  | 'forms'
  | 'providerServers'
>;

const SWEEP_EVERY_MS = 10 * 60_000;

function wire(foundation: Foundation): Services {
  const { config, baseUrl, db, now, outbound, demo, log, systems } = foundation;
  const { AUTH_ISSUER: issuer, AUTH_AUDIENCE: audience, AUTH_JWKS_URL: jwksUrl } = config;
  const clients = new Clients(db);
  const remoteKeys = new RemoteKeys(outbound, now);
  const assertions = new Assertions(db, clients, remoteKeys, now);
  const signingKeys = new SigningKeys(db, now);
  const trusted = issuer && audience && jwksUrl ? { issuer, audience, jwksUrl } : undefined;
  // Inside a transaction the client is read on that connection, or a full pool would wait for itself.
  const subscriber: Subscribers = (clientId, transaction) =>
    standingCaller(
      clientId,
      transaction ? new Clients(transaction).find(clientId) : clients.recent(clientId),
      demo,
    );
  const subscriptions = new Subscriptions(db, subscriber, now);
  const worker = new Worker(db, log, now);
  const tasks = new Tasks(db);
  const monitor = new Monitor(db, now);
  const wake = (): void => worker.wake();
  const ledger = new Ledger({
    db,
    recorded: (...versions) => monitor.recorded(...versions),
    tasksFor: (...change) => errandTasks(tasks, foundation, ...change),
    respond: (authorization, request) => respondTo(authorization, request, baseUrl),
    handOffs: (authorization, from) => handOffs(systems, authorization, from),
    announce: (transaction, authorization) => subscriptions.announce(transaction, authorization),
    wake,
  });
  return {
    ...foundation,
    subscriber,
    subscriptions,
    worker,
    ledger,
    monitor,
    queue: new Queue(db),
    staffSessions: new StaffSessions(db, config.CONSOLE_IDLE_MINUTES * 60_000),
    tasks,
    attachments: new Attachments(db),
    mailroom: new Mailroom({ ...foundation, ledger, wake, readRequest: readStoredRequest }),
    websockets: new Websockets({ subscriptions, subscriber, log }),
    operations: OPERATIONS,
    bodies: new BodyReader(config),
    clients,
    signingKeys,
    assertions,
    hookTokens: new HookTokens(clients, assertions, now),
    guidance: new GivenGuidance(db),
    tokens: new Tokens({ baseUrl, keys: signingKeys, clients, remoteKeys, trusted, now }),
    matcher: new Matcher(db, foundation.members, foundation.links, foundation.plan.settings),
    sessions: new Sessions(db),
    estimates: new Estimates(db),
    batches: new Batches(db, now),
    batchKinds: BATCH_KINDS,
    authorizations: new AuthorizationStore(db),
  };
}

/** Loaded when it is first asked for, so that a replica which only serves the API starts without it. */
function lazyConsole(services: Services): RequestHandler {
  let pages: Promise<RequestHandler> | undefined;
  return async (request, response, next) => {
    pages ??= import('./console/router.js').then(({ consoleRouter }) => consoleRouter(services));
    (await pages)(request, response, next);
  };
}

export function outboundFor(config: Config, demo: boolean, network?: AppOptions['network']): Outbound {
  return new Outbound({
    demo,
    privateRanges: config.OUTBOUND_PRIVATE_RANGES,
    timeoutMs: config.OUTBOUND_TIMEOUT_SECONDS * 1000,
    ...network,
  });
}

export async function connectMembers(
  { folder, settings: { member_source, plans } }: Plan,
  db: Database,
  outbound: Outbound,
): Promise<MemberSource> {
  return member_source
    ? LiveSource.connect(member_source, Object.keys(plans), folder, outbound)
    : new Roster(db);
}

/** The composition root: the one place where the parts are wired together. */
export async function startApp({
  config,
  planFolder,
  demo,
  allowRemote = false,
  log,
  now = () => new Date(),
  secrets = process.env,
  network,
}: AppOptions): Promise<App> {
  checkExposure(config, demo, allowRemote);
  const plan = await readPlan(planFolder);
  for (const { profile, note } of plan.conformance.gaps()) log.warn(`${profile}: ${note}`);
  for (const note of plan.notes) log.warn(describeProblem(note));

  const listener = await listen(config);
  const stops: (() => Promise<void> | void)[] = [];
  let closeSockets = (): void => undefined;
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => {
    stopped ??= [closeSockets, listener.drain, ...stops.reverse()].reduce(
      (earlier: Promise<void>, step) => earlier.then(step),
      Promise.resolve(),
    );
    return stopped;
  };
  try {
    const database = await openDatabase(config, { demo }, log);
    const { db, bulk, bulkPool, close } = database;
    stops.push(close);
    await claimDatabase(db, demo, log);
    await installPlan(database, plan);
    const outbound = outboundFor(config, demo, network);
    stops.push(() => outbound.close());
    const systems = await connectSystems(plan.settings.systems, planFolder, secrets, outbound);
    const members = await connectMembers(plan, db, outbound);
    const forms = await FormBook.open(bulk, plan.forms, now());
    for (const release of RELEASES)
      for (const { questionnaire } of forms.former)
        plan.conformance.validator(release).engine.library.forms.addFormer(questionnaire);
    const services = wire({
      providerServers: new ProviderServers(outbound, await readPlanKey(planFolder, plan.settings)),
      forms,
      members,
      bulkPool,
      bulk,
      links: await Links.open(db, members),
      config,
      baseUrl: config.BASE_URL ?? listener.url,
      demo,
      now,
      log,
      db,
      plan,
      outbound,
      systems,
    });
    services.worker.start({
      ...subscriptionHandlers(services),
      ...forwardingHandlers(services),
      ...batchHandlers(services),
      ...taskHandlers(services),
      webhook: webhookHandler(services),
      notice: noticeHandler(services),
      'estimate-notice': estimateNoticeHandler(services),
      'attachment-forward': forwardHandler(services),
      'attachment-join': services.mailroom.lookAgain,
    });
    stops.push(() => services.worker.stop());
    closeSockets = () => services.websockets.close();
    const sweeper = setInterval(
      () => sweep(bulk, now()).catch((err: unknown) => log.warn({ err }, 'housekeeping failed')),
      SWEEP_EVERY_MS,
    );
    stops.push(() => clearInterval(sweeper));
    stops.push(await services.monitor.listen(config));
    listener.serve(createRouter(services, lazyConsole(services)));
    return { url: listener.url, services, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
