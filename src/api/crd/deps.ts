import type { Clients } from '../../payer/access/clients.js';
import type { CoverageAssertions } from '../../payer/coverage-info/assertions.js';
import type { FormBook } from '../../payer/forms/form-book.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import type { Database } from '../../platform/database.js';
import type { Outbound } from '../../platform/outbound/client.js';
import type { CommonDeps } from '../http/operation.js';

export type CrdDeps = CommonDeps &
  Pick<UseCases, 'findInsured' | 'advise'> &
  Readonly<{
    clients: Clients;
    db: Database;
    forms: FormBook;
    assertions: CoverageAssertions;
    outbound: Outbound;
  }>;
