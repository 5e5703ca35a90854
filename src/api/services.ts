import type pg from 'pg';
import type { Assertions } from '../payer/access/assertions.js';
import type { Clients } from '../payer/access/clients.js';
import type { SigningKeys } from '../payer/access/signing-keys.js';
import type { Tokens } from '../payer/access/tokens.js';
import type { Ledger } from '../payer/authorizations/ledger.js';
import type { AuthorizationStore } from '../payer/authorizations/store.js';
import type { Batches } from '../payer/batches/batches.js';
import type { MemberSource } from '../payer/members/member.js';
import type { Plan } from '../payer/plan/plan.js';
import type { Links } from '../payer/sharing/links.js';
import type { Matcher } from '../payer/sharing/matcher.js';
import type { Subscribers, Subscriptions } from '../payer/subscriptions/subscriptions.js';
import type { Systems } from '../payer/um/systems.js';
import type { Config } from '../platform/config.js';
import type { Database } from '../platform/database.js';
import type { Worker } from '../platform/jobs/worker.js';
import type { Logger } from '../platform/log.js';
import type { Outbound } from '../platform/outbound/client.js';
import type { BatchKind } from './batches/kind.js';
import type { BodyReader } from './http/body-reader.js';
import type { Operation } from './http/operation.js';
import type { Websockets } from './pas/subscriptions/websocket.js';

/** What handlers work with. `app.ts` builds it. */
export type Services = Readonly<{
  /** The public URL, without a trailing slash. */
  baseUrl: string;
  demo: boolean;
  now(): Date;
  log: Logger;
  db: Database;
  /** For imports, whose queries may take long. */
  bulkPool: pg.Pool;
  config: Config;
  plan: Plan;
  outbound: Outbound;
  bodies: BodyReader;
  clients: Clients;
  signingKeys: SigningKeys;
  assertions: Assertions;
  tokens: Tokens;
  members: MemberSource;
  matcher: Matcher;
  links: Links;
  batches: Batches;
  batchKinds: readonly BatchKind[];
  authorizations: AuthorizationStore;
  ledger: Ledger;
  subscriptions: Subscriptions;
  subscriber: Subscribers;
  websockets: Websockets;
  systems: Systems;
  worker: Worker;
  operations: readonly Operation[];
}>;
