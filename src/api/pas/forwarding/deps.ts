import type { AuthorizationStore } from '../../../payer/authorizations/store.js';
import type { Systems } from '../../../payer/um/systems.js';
import type { UseCases } from '../../../payer/use-cases/index.js';
import type { Database } from '../../../platform/database.js';
import type { Outbound } from '../../../platform/outbound/client.js';
import type { CommonDeps } from '../../http/operation.js';

export type ForwardingDeps = CommonDeps &
  Pick<UseCases, 'decide'> &
  Readonly<{ authorizations: AuthorizationStore; db: Database; outbound: Outbound; systems: Systems }>;
