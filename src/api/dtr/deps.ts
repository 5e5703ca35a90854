import type { Clients } from '../../payer/access/clients.js';
import type { AuthorizationStore } from '../../payer/authorizations/store.js';
import type { CoverageAssertions } from '../../payer/coverage-info/assertions.js';
import type { FormSessions } from '../../payer/coverage-info/form-sessions.js';
import type { FormBook } from '../../payer/forms/form-book.js';
import type { MemberDirectory } from '../../payer/members/directory.js';
import type { MemberSource } from '../../payer/members/member.js';
import type { ProviderGuesses } from '../../payer/sharing/provider-guesses.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import type { CommonDeps } from '../http/operation.js';

export type DtrDeps = CommonDeps &
  Pick<UseCases, 'concludeForm'> &
  Readonly<{
    authorizations: AuthorizationStore;
    clients: Clients;
    directory: MemberDirectory;
    forms: FormBook;
    assertions: CoverageAssertions;
    members: MemberSource;
    providerGuesses: ProviderGuesses;
    formSessions: FormSessions;
  }>;
