import type { StorageUse } from '../../payer/access/storage.js';
import type { Systems } from '../../payer/um/systems.js';
import type { IdentifyDeps } from '../../payer/use-cases/identify.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import type { Outbound } from '../../platform/outbound/client.js';
import type { OpenTaskDeps } from './open-task.js';
import type { ProviderServers } from './provider-servers.js';

export type CdexDeps = OpenTaskDeps &
  IdentifyDeps &
  Pick<UseCases, 'attach'> &
  Readonly<{ outbound: Outbound; providerServers: ProviderServers; storage: StorageUse; systems: Systems }>;
