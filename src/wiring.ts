import { RateLimiterMemory } from 'rate-limiter-flexible';
import { batchHandlers } from './api/batches/run.js';
import { taskHandlers } from './api/cdex/deliver.js';
import { errandTasks } from './api/cdex/errands.js';
import { forwardHandler } from './api/cdex/forward.js';
import { ProviderServers } from './api/cdex/provider-servers.js';
import { BodyReader } from './api/http/body-reader.js';
import { BATCH_KINDS, OPERATIONS } from './api/operations.js';
import { forwardingHandlers } from './api/pas/forwarding/forward.js';
import { mentionsBehind } from './api/pas/request/read-mentions.js';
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
import { MemberDirectory } from './payer/members/directory.js';
import { LiveSource } from './payer/members/live-source.js';
import type { MemberSource } from './payer/members/member.js';
import { Roster } from './payer/members/roster.js';
import { Monitor } from './payer/monitor.js';
import { installPlan } from './payer/plan/install.js';
import { readPlanKey } from './payer/plan/keys.js';
import type { Plan } from './payer/plan/plan.js';
import { Links } from './payer/sharing/links.js';
import { Matcher } from './payer/sharing/matcher.js';
import { StaffSessions } from './payer/staff/sessions.js';
import { type Subscribers, Subscriptions } from './payer/subscriptions/subscriptions.js';
import { Tasks } from './payer/tasks/tasks.js';
import { connectSystems, handOffs } from './payer/um/systems.js';
import { webhookHandler } from './payer/um/webhook.js';
import type { Config } from './platform/config.js';
import type { Database } from './platform/database.js';
import { type JobHandler, Worker } from './platform/jobs/worker.js';
import type { OpenDatabase } from './platform/open-database.js';
import { Outbound, type OutboundOptions } from './platform/outbound/client.js';
import { RemoteKeys } from './platform/remote-keys.js';
import { RELEASES } from './profiles/releases.js';

type Foundation = Pick<
  Services,
  'config' | 'baseUrl' | 'demo' | 'now' | 'log' | 'db' | 'bulkPool' | 'bulk' | 'outbound'
>;

/** The parts that last as long as the process, whatever the plan folder says. */
export function wireProcess(foundation: Foundation) {
  const { config, baseUrl, db, now, outbound, demo, log } = foundation;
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
  return {
    ...foundation,
    subscriber,
    subscriptions,
    worker: new Worker(db, log, now),
    monitor: new Monitor(db, now),
    queue: new Queue(db),
    staffSessions: new StaffSessions(db, config.CONSOLE_IDLE_MINUTES * 60_000),
    tasks: new Tasks(db),
    attachments: new Attachments(db),
    websockets: new Websockets({ subscriptions, subscriber, log }),
    operations: OPERATIONS,
    bodies: new BodyReader(config),
    limiter: new RateLimiterMemory({ points: config.RATE_LIMIT_PER_MINUTE, duration: 60 }),
    clients,
    signingKeys,
    assertions,
    hookTokens: new HookTokens(clients, assertions, now),
    guidance: new GivenGuidance(db),
    tokens: new Tokens({ baseUrl, keys: signingKeys, clients, remoteKeys, trusted, now }),
    sessions: new Sessions(db),
    estimates: new Estimates(db),
    batches: new Batches(db, now),
    batchKinds: BATCH_KINDS,
    authorizations: new AuthorizationStore(db),
  } satisfies Partial<Services>;
}

export function outboundFor(
  config: Config,
  demo: boolean,
  network?: Pick<OutboundOptions, 'resolve' | 'ca'>,
): Outbound {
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

/** Adds the parts that a plan shapes. What can fail without touching the database comes first. */
export async function wirePlan(
  lasting: ReturnType<typeof wireProcess>,
  plan: Plan,
  database: OpenDatabase,
  secrets: Readonly<Record<string, string | undefined>>,
): Promise<Services> {
  const { db, bulk, baseUrl, outbound, now, monitor, tasks, subscriptions, worker } = lasting;
  const { folder, settings } = plan;
  const systems = await connectSystems(settings.systems, folder, secrets, outbound);
  const members = await connectMembers(plan, db, outbound);
  const providerServers = new ProviderServers(outbound, await readPlanKey(folder, settings));
  await installPlan(database, plan);
  const forms = await FormBook.open(bulk, plan.forms, now());
  for (const release of RELEASES)
    for (const { questionnaire } of forms.former)
      plan.conformance.validator(release).engine.library.forms.addFormer(questionnaire);
  const links = await Links.open(db, members);
  const directory = new MemberDirectory(db, members, settings.member_match.card_prefixes);
  const parts = { ...lasting, plan, systems, members, directory, providerServers, forms, links };
  const wake = (): void => worker.wake();
  const ledger = new Ledger({
    db,
    recorded: (...versions) => monitor.recorded(...versions),
    tasksFor: (...change) => errandTasks(tasks, parts, ...change),
    respond: (authorization, request) => respondTo(authorization, request, baseUrl),
    handOffs: (authorization, from) => handOffs(systems, authorization, from),
    announce: (transaction, authorization) => subscriptions.announce(transaction, authorization),
    wake,
  });
  return {
    ...parts,
    ledger,
    mailroom: new Mailroom({ ...parts, ledger, wake, readRequest: readStoredRequest }),
    mentionsBehind: (id) => mentionsBehind(id, parts.authorizations),
    matcher: new Matcher(db, directory, links, settings),
  };
}

export const jobHandlers = (services: Services): Record<string, JobHandler> => ({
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
