import type { AuthorizationStore } from '../../payer/authorizations/store.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import type { CommonDeps } from '../http/operation.js';

export type PasDeps = CommonDeps &
  Pick<UseCases, 'submit' | 'inquire'> &
  Readonly<{ authorizations: AuthorizationStore }>;
