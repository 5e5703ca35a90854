import type pg from 'pg';
import type { RateLimiterMemory } from 'rate-limiter-flexible';
import type { Assertions } from '../payer/access/assertions.js';
import type { Clients } from '../payer/access/clients.js';
import type { HookTokens } from '../payer/access/hook-tokens.js';
import type { SigningKeys } from '../payer/access/signing-keys.js';
import type { StorageUse } from '../payer/access/storage.js';
import type { Tokens } from '../payer/access/tokens.js';
import type { Attachments } from '../payer/attachments/attachments.js';
import type { Mailroom } from '../payer/attachments/mailroom.js';
import type { Ledger } from '../payer/authorizations/ledger.js';
import type { Queue } from '../payer/authorizations/queue.js';
import type { AuthorizationStore } from '../payer/authorizations/store.js';
import type { Batches } from '../payer/batches/batches.js';
import type { Estimates } from '../payer/estimates/estimates.js';
import type { FormBook } from '../payer/forms/form-book.js';
import type { Sessions } from '../payer/forms/sessions.js';
import type { GivenGuidance } from '../payer/guidance/given.js';
import type { MemberDirectory } from '../payer/members/directory.js';
import type { MemberSource } from '../payer/members/member.js';
import type { Monitor } from '../payer/monitor.js';
import type { Plan } from '../payer/plan/plan.js';
import type { MentionsBehind } from '../payer/sharing/disclose.js';
import type { Links } from '../payer/sharing/links.js';
import type { Matcher } from '../payer/sharing/matcher.js';
import type { ProviderGuesses } from '../payer/sharing/provider-guesses.js';
import type { StaffSessions } from '../payer/staff/sessions.js';
import type { Subscribers, Subscriptions } from '../payer/subscriptions/subscriptions.js';
import type { Tasks } from '../payer/tasks/tasks.js';
import type { Systems } from '../payer/um/systems.js';
import type { BrieflyKept } from '../platform/briefly-kept.js';
import type { Config } from '../platform/config.js';
import type { Database } from '../platform/database.js';
import type { JobOutcome } from '../platform/jobs/moved-job.js';
import type { Job } from '../platform/jobs/queue.js';
import type { Worker } from '../platform/jobs/worker.js';
import type { Logger } from '../platform/log.js';
import type { Outbound } from '../platform/outbound/client.js';
import type { Secrets } from '../platform/secrets.js';
import type { BatchKind } from './batches/kind.js';
import type { ProviderServers } from './cdex/provider-servers.js';
import type { BodyReader } from './http/body-reader.js';
import type { ClientShare } from './http/fair-share.js';
import type { MovedReply, MovedRequest } from './http/moved-request.js';
import type { Operation } from './http/operation.js';
import type { Turns } from './http/turns.js';
import type { Websockets } from './pas/subscriptions/websocket.js';

/** What handlers work with. `wiring.ts` builds it. */
export type Services = Readonly<{
  /** The public URL, without a trailing slash. */
  baseUrl: string;
  demo: boolean;
  now(): Date;
  log: Logger;
  db: Database;
  /** For imports and reports, whose queries may take long. */
  bulkPool: pg.Pool;
  bulk: Database;
  /** Rejects while the database cannot take a request. */
  readiness: BrieflyKept<void>;
  monitor: Monitor;
  queue: Queue;
  staffSessions: StaffSessions;
  config: Config;
  secrets: Secrets;
  plan: Plan;
  outbound: Outbound;
  bodies: BodyReader;
  limiter: RateLimiterMemory;
  clients: Clients;
  signingKeys: SigningKeys;
  assertions: Assertions;
  tokens: Tokens;
  hookTokens: HookTokens;
  guidance: GivenGuidance;
  members: MemberSource;
  directory: MemberDirectory;
  forms: FormBook;
  sessions: Sessions;
  matcher: Matcher;
  providerGuesses: ProviderGuesses;
  links: Links;
  batches: Batches;
  batchKinds: readonly BatchKind[];
  authorizations: AuthorizationStore;
  mentionsBehind: MentionsBehind;
  ledger: Ledger;
  estimates: Estimates;
  tasks: Tasks;
  attachments: Attachments;
  mailroom: Mailroom;
  providerServers: ProviderServers;
  subscriptions: Subscriptions;
  subscriber: Subscribers;
  websockets: Websockets;
  systems: Systems;
  worker: Pick<Worker, 'wake'>;
  /** Runs what is too large for the main thread. */
  largeWork: Readonly<{
    request(moved: MovedRequest): Promise<MovedReply>;
    job(job: Job): Promise<JobOutcome>;
  }>;
  turns: Turns;
  /** Each client's requests under way. A websocket is one for as long as it is open. */
  connections: ClientShare;
  /** The bytes of each client's large answers that have not left yet. */
  unsent: ClientShare;
  storage: StorageUse;
  /** Where a page of a list ends, however few items it has. */
  pageBytes: number;
  operations: readonly Operation[];
}>;
