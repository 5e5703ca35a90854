import type { AuthorizationStore } from '../../../payer/authorizations/store.js';
import type { CallerLookup, Subscriptions } from '../../../payer/subscriptions/subscriptions.js';
import type { Database } from '../../../platform/database.js';
import type { Outbound } from '../../../platform/outbound/client.js';
import type { CommonDeps } from '../../http/operation.js';

export type SubscriptionDeps = CommonDeps &
  Readonly<{
    authorizations: AuthorizationStore;
    db: Database;
    outbound: Outbound;
    currentCaller: CallerLookup;
    subscriptions: Subscriptions;
  }>;
