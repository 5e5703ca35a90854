import type { AuthorizationStore } from '../payer/authorizations/store.js';
import type { MemberSource } from '../payer/members/member.js';
import type { Plan } from '../payer/plan/plan.js';
import type { Database } from '../platform/database.js';
import type { Logger } from '../platform/log.js';
import type { Operation } from './http/operation.js';

/** What handlers work with. `app.ts` builds it. */
export type Services = Readonly<{
  /** The public URL, without a trailing slash. */
  baseUrl: string;
  demo: boolean;
  now(): Date;
  log: Logger;
  db: Database;
  plan: Plan;
  members: MemberSource;
  authorizations: AuthorizationStore;
  operations: readonly Operation[];
}>;
