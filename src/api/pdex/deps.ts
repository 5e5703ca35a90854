import type { AuthorizationStore } from '../../payer/authorizations/store.js';
import type { MemberLinks } from '../../payer/sharing/links.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import type { KickOffDeps } from '../batches/run.js';

export type PdexDeps = KickOffDeps &
  Pick<UseCases, 'match' | 'disclose'> &
  Readonly<{ authorizations: AuthorizationStore; links: MemberLinks }>;
