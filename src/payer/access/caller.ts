import type { Approved } from '../../platform/outbound/policy.js';
import type { Release } from '../../profiles/releases.js';
import { type Client, ROLES, type Role } from './client.js';
import { allows, INTROSPECT } from './scopes.js';

/** Who is calling, and what this call may do. */
export type Caller = Readonly<{
  clientId: string;
  roles: readonly Role[];
  allows(scope: string): boolean;
  /** The providers that it acts for. */
  npis: readonly string[] | 'any';
  /** The UM systems whose items it may see and decide. */
  systems: readonly string[] | 'any';
  payerIds: readonly string[] | 'any';
  endpoints: Approved;
  release?: Release;
  unpinnedLibraries?: boolean;
  lenient: boolean;
  strict?: boolean;
}>;

/** A request without a token, in demo mode. */
export const DEMO_CALLER: Caller = {
  clientId: 'demo',
  roles: ROLES,
  allows: (scope) => allows(['system/*.cruds', INTROSPECT], scope),
  npis: 'any',
  systems: 'any',
  payerIds: 'any',
  endpoints: 'any',
  lenient: false,
};

/** The caller of a public route. */
export const NOBODY: Caller = {
  clientId: '',
  roles: [],
  allows: () => false,
  npis: [],
  systems: [],
  payerIds: [],
  endpoints: [],
  lenient: false,
};

/** A token's scopes count only as far as the registration still allows them. */
export function callerFor(client: Client, tokenScopes: readonly string[]): Caller {
  const { clientId, role, npis, payerIds, systems, endpoints, release, lenient, strict } = client;
  const permits = (scope: string): boolean => allows(tokenScopes, scope) && allows(client.scopes, scope);
  return {
    clientId,
    roles: [role],
    allows: permits,
    npis,
    payerIds,
    systems: systems?.length ? systems : 'any',
    endpoints,
    unpinnedLibraries: client.unpinnedLibraries,
    release,
    lenient,
    strict,
  };
}

/** Whether a caller acts for every one of these providers, of which there must be some. */
export function actsFor({ npis: own }: Pick<Caller, 'npis'>, npis: readonly string[]): boolean {
  return own === 'any' || (npis.length > 0 && npis.every((npi) => own.includes(npi)));
}
