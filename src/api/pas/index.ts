// PAS: providers submit requests for authorization, ask about them, read them and subscribe to them.

import type { ApiModule } from '../mount.js';
import type { PasDeps } from './deps.js';
import type { ForwardingDeps } from './forwarding/deps.js';
import { forwardingHandlers } from './forwarding/forward.js';
import { INQUIRE } from './inquire.js';
import { RECORD_OPERATIONS } from './records.js';
import { SUBMIT } from './submit.js';
import { subscriptionHandlers } from './subscriptions/deliver.js';
import type { SubscriptionDeps } from './subscriptions/deps.js';
import { SUBSCRIPTION_OPERATIONS } from './subscriptions/manage.js';
import { STATUS_OPERATIONS } from './subscriptions/status.js';
import { WEBSOCKET_OPERATIONS, type WebsocketDeps } from './subscriptions/websocket.js';

export const PAS_MODULE: ApiModule<PasDeps & SubscriptionDeps & WebsocketDeps & ForwardingDeps> = {
  operations: [SUBMIT, INQUIRE, ...STATUS_OPERATIONS, ...SUBSCRIPTION_OPERATIONS, ...WEBSOCKET_OPERATIONS],
  jobs: (deps) => ({ ...subscriptionHandlers(deps), ...forwardingHandlers(deps) }),
};

export const PAS_RECORDS_MODULE: ApiModule<PasDeps> = { operations: RECORD_OPERATIONS };
