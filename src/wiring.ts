import { RateLimiterMemory } from 'rate-limiter-flexible';
import { ProviderServers } from './api/cdex/provider-servers.js';
import { taskFor } from './api/cdex/write-document-request.js';
import { BodyReader } from './api/http/body-reader.js';
import { ClientShare } from './api/http/fair-share.js';
import type { Workers } from './api/http/moved-request.js';
import type { CommonDeps } from './api/http/operation.js';
import { FairScheduler } from './api/http/turns.js';
import { MODULES } from './api/modules.js';
import { mount } from './api/mount.js';
import { mentionsIn } from './api/pas/request/read-mentions.js';
import { readStoredRequest } from './api/pas/request/read-request.js';
import { RequestBundle } from './api/pas/request/request-bundle.js';
import { respondTo } from './api/pas/response/stored.js';
import { Websockets } from './api/pas/subscriptions/websocket.js';
import { ClientAssertions } from './payer/access/client-assertions.js';
import { Clients, registeredCaller } from './payer/access/clients.js';
import { HookTokens } from './payer/access/hook-tokens.js';
import type { ClientKey } from './payer/access/request-token.js';
import { SigningKeys } from './payer/access/signing-keys.js';
import { StorageUse } from './payer/access/storage.js';
import { Tokens } from './payer/access/tokens.js';
import { Attachments } from './payer/attachments/attachments.js';
import { ReviewQueue } from './payer/authorizations/review-queue.js';
import { AuthorizationStore } from './payer/authorizations/store.js';
import { Batches } from './payer/batches/batches.js';
import { CoverageAssertions } from './payer/coverage-info/assertions.js';
import { FormSessions } from './payer/coverage-info/form-sessions.js';
import { Estimates } from './payer/estimates/estimates.js';
import { forValidation } from './payer/forms/form.js';
import { FormBook, type StoredForms } from './payer/forms/form-book.js';
import { MemberDirectory } from './payer/members/directory.js';
import { LiveSource, readSourceAccess, type SourceAccess } from './payer/members/live-source.js';
import type { MemberSource } from './payer/members/member.js';
import { Roster } from './payer/members/roster.js';
import { type Decided, Monitor } from './payer/monitor.js';
import type { Plan } from './payer/plan.js';
import { MemberLinks, readPatientIdKey } from './payer/sharing/links.js';
import { ProviderGuesses } from './payer/sharing/provider-guesses.js';
import { StaffSessions } from './payer/staff/sessions.js';
import { type CallerLookup, Subscriptions } from './payer/subscriptions/subscriptions.js';
import { Tasks } from './payer/tasks/tasks.js';
import { connectSystems, type Systems } from './payer/um/systems.js';
import { bindUseCases, coreJobs } from './payer/use-cases/index.js';
import type { WireFormats } from './payer/use-cases/wire-formats.js';
import { installPlan } from './plan-folder/install.js';
import { readPlanKey } from './plan-folder/read-keys.js';
import { type Config, MB } from './platform/config.js';
import type { Database } from './platform/database.js';
import { JobRunner } from './platform/jobs/runner.js';
import type { OpenDatabase } from './platform/open-database.js';
import { Outbound, type OutboundOptions } from './platform/outbound/client.js';
import { checkWritable } from './platform/readiness.js';
import { RemoteKeys } from './platform/remote-keys.js';
import { Secrets } from './platform/secrets.js';
import { ShortCache } from './platform/short-cache.js';
import { RELEASES } from './profiles/releases.js';

type Foundation = Omit<CommonDeps, 'plan' | 'pageBytes'> &
  Pick<OpenDatabase, 'db' | 'bulk' | 'bulkPool'> &
  Readonly<{ outbound: Outbound }>;

/** The parts that last as long as the process, whatever the plan folder says. */
export function wireProcess(foundation: Foundation) {
  const { config, baseUrl, db, now, outbound, demo, log } = foundation;
  const { AUTH_ISSUER: issuer, AUTH_AUDIENCE: audience, AUTH_JWKS_URL: jwksUrl } = config;
  const secrets = new Secrets(config.SECRETS_KEYS);
  const clients = new Clients(db);
  const remoteKeys = new RemoteKeys(outbound, now);
  const clientAssertions = new ClientAssertions(db, clients, remoteKeys, now);
  const signingKeys = new SigningKeys(db, now);
  const trusted = issuer && audience && jwksUrl ? { issuer, audience, jwksUrl } : undefined;
  // Inside a transaction the client is read on that connection, or a full pool would wait for itself.
  const currentCaller: CallerLookup = (clientId, transaction) =>
    registeredCaller(
      clientId,
      transaction ? new Clients(transaction).find(clientId) : clients.recent(clientId),
      demo,
    );
  const subscriptions = new Subscriptions(db, currentCaller, secrets, now);
  const monitor = new Monitor(db, now);
  return {
    ...foundation,
    currentCaller,
    subscriptions,
    jobRunner: new JobRunner(db, log, now),
    readiness: new ShortCache(500, () => checkWritable(db)),
    monitor,
    countDecided: (decided: readonly Decided[]): void => monitor.count(decided),
    reviewQueue: new ReviewQueue(db),
    staffSessions: new StaffSessions(db, config.CONSOLE_IDLE_MINUTES * 60_000),
    tasks: new Tasks(db),
    attachments: new Attachments(db),
    websockets: new Websockets({ subscriptions, currentCaller, log, config, now }),
    storage: new StorageUse(db, config.MAX_CLIENT_DAILY_MB, now),
    connections: new ClientShare(config.MAX_CLIENT_CONNECTIONS),
    unsent: new ClientShare(config.MAX_IN_FLIGHT_MB * MB),
    pageBytes: config.MAX_PAGE_MB * MB,
    turns: new FairScheduler(),
    secrets,
    bodies: new BodyReader(config),
    limiter: new RateLimiterMemory({ points: config.RATE_LIMIT_PER_MINUTE, duration: 60 }),
    clients,
    signingKeys,
    clientAssertions,
    hookTokens: new HookTokens(clients, clientAssertions, now),
    assertions: new CoverageAssertions(db),
    tokens: new Tokens({ baseUrl, keys: signingKeys, clients, remoteKeys, trusted, now }),
    formSessions: new FormSessions(db),
    estimates: new Estimates(db),
    batches: new Batches(db, now),
    authorizations: new AuthorizationStore(db),
  };
}

/** A worker process runs no jobs of its own accord, and can only wake the server's runner. */
export type ProcessParts = Omit<ReturnType<typeof wireProcess>, 'jobRunner'> &
  Readonly<{ jobRunner: Pick<JobRunner, 'wake'> }>;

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

async function readMemberSource(
  { folder, settings }: Plan,
  outbound: Outbound,
): Promise<SourceAccess | undefined> {
  return settings.member_source && readSourceAccess(settings.member_source, folder, outbound);
}

function membersOf(
  source: SourceAccess | undefined,
  plan: Plan,
  db: Database,
  outbound: Outbound,
): MemberSource {
  return source ? new LiveSource(source, Object.keys(plan.settings.plans), outbound) : new Roster(db);
}

export async function connectMembers(plan: Plan, db: Database, outbound: Outbound): Promise<MemberSource> {
  return membersOf(await readMemberSource(plan, outbound), plan, db, outbound);
}

/** A plan with all that it needs from files, the environment and the database. All but `plan` is plain data. */
export type PlanInForce = Readonly<{
  plan: Plan;
  systems: Systems;
  memberSource?: SourceAccess;
  planKey?: ClientKey;
  storedForms: StoredForms;
  patientIdKey: string;
}>;

/** Reads the secrets and keys that a plan names, and checks that its addresses may be called. */
export async function connectPlan(
  plan: Plan,
  environment: Readonly<Record<string, string | undefined>>,
  outbound: Outbound,
): Promise<Pick<PlanInForce, 'systems' | 'memberSource' | 'planKey'>> {
  const { folder, settings } = plan;
  return {
    systems: await connectSystems(settings.systems, folder, environment, outbound),
    memberSource: await readMemberSource(plan, outbound),
    planKey: await readPlanKey(folder, settings),
  };
}

/** Loads what a plan needs and installs it. The steps that can fail without touching the database come first. */
export async function putInForce(
  plan: Plan,
  { outbound, now, secrets }: ProcessParts,
  database: OpenDatabase,
  environment: Readonly<Record<string, string | undefined>>,
): Promise<PlanInForce> {
  const connected = await connectPlan(plan, environment, outbound);
  await installPlan(database, plan);
  const storedForms = await FormBook.store(database.bulk, plan.forms, now());
  const patientIdKey = await readPatientIdKey(database.db, secrets);
  return { plan, ...connected, storedForms, patientIdKey };
}

/** Adds the parts that a plan shapes. */
export function wirePlan(
  processParts: ProcessParts,
  { plan, systems, memberSource, planKey, storedForms, patientIdKey }: PlanInForce,
  largeWork: Workers,
) {
  const { db, baseUrl, outbound } = processParts;
  const { settings } = plan;
  const members = membersOf(memberSource, plan, db, outbound);
  const providerServers = new ProviderServers(outbound, planKey);
  const forms = new FormBook(storedForms.current, storedForms.former, plan.forms.valueSets, plan.forms.moves);
  for (const release of RELEASES)
    for (const form of forms.former)
      plan.conformance.validator(release).engine.library.forms.addFormer(forValidation(form));
  const links = new MemberLinks(db, members, patientIdKey);
  const directory = new MemberDirectory(db, members, settings.member_match.card_prefixes);
  const providerGuesses = new ProviderGuesses(db, settings.member_match.guess_limit);
  const formats: WireFormats = {
    readRequest: (received) => readStoredRequest(received, settings.time_zone),
    readMentions: (received) => mentionsIn(RequestBundle.stored(received)),
    writeResponse: (authorization, received) => respondTo(authorization, received, baseUrl),
    writeTask: (...asked) => taskFor(...asked, { plan, baseUrl }),
  };
  const core = { ...processParts, plan, systems, members, directory, providerGuesses, forms, links, formats };
  const parts = { ...core, ...bindUseCases(core), providerServers, largeWork };
  const { operations, jobs } = mount(MODULES, parts);
  return { ...parts, operations, jobs: { ...jobs, ...coreJobs(core) } };
}

/** All that is built for one plan. Only the composition root sees it whole. */
export type Wired = ReturnType<typeof wirePlan>;
