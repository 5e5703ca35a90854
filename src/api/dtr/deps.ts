import type { Clients } from '../../payer/access/clients.js';
import type { AuthorizationStore } from '../../payer/authorizations/store.js';
import type { FormBook } from '../../payer/forms/form-book.js';
import type { Sessions } from '../../payer/guidance/form-sessions.js';
import type { GivenGuidance } from '../../payer/guidance/given.js';
import type { MemberDirectory } from '../../payer/members/directory.js';
import type { MemberSource } from '../../payer/members/member.js';
import type { ProviderGuesses } from '../../payer/sharing/provider-guesses.js';
import type { CommonDeps } from '../http/operation.js';

export type DtrDeps = CommonDeps &
  Readonly<{
    authorizations: AuthorizationStore;
    clients: Clients;
    directory: MemberDirectory;
    forms: FormBook;
    guidance: GivenGuidance;
    members: MemberSource;
    providerGuesses: ProviderGuesses;
    sessions: Sessions;
  }>;
