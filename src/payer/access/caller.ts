import type { Approved } from '../../platform/outbound/policy.js';
import type { Release } from '../../profiles/releases.js';
import type { AuditTrail } from './audit.js';
import { type Client, ROLES, type Role } from './client.js';
import { allows, INTROSPECT } from './scopes.js';

/** Who is calling, and what this call may do. */
export type Caller = Readonly<{
  clientId: string;
  roles: readonly Role[];
  /** It has a scope if each of these lists allows it: the token's, and the registration's. */
  scopes: readonly (readonly string[])[];
  allows(scope: string): boolean;
  /** When its token ends, in milliseconds. */
  expiresAt?: number;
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

/** Who a use case is done for, and the audit record that it adds to. The record has the time of receipt. */
export type Actor = Readonly<{ caller: Caller; trail: AuditTrail }>;

export function withScopes(caller: Omit<Caller, 'allows'>): Caller {
  return { ...caller, allows: (scope) => caller.scopes.every((granted) => allows(granted, scope)) };
}

/** A request without a token, in demo mode. */
export const DEMO_CALLER: Caller = withScopes({
  clientId: 'demo',
  roles: ROLES,
  scopes: [['system/*.cruds', INTROSPECT]],
  npis: 'any',
  systems: 'any',
  payerIds: 'any',
  endpoints: 'any',
  lenient: false,
});

/** The caller of a public route. */
export const NOBODY: Caller = withScopes({
  clientId: '',
  roles: [],
  scopes: [[]],
  npis: [],
  systems: [],
  payerIds: [],
  endpoints: [],
  lenient: false,
});

/** A token's scopes count only as far as the registration still allows them. */
export function callerFor(client: Client, tokenScopes: readonly string[], expiresAt?: number): Caller {
  const { clientId, role, npis, payerIds, systems, endpoints, release, lenient, strict } = client;
  return withScopes({
    clientId,
    roles: [role],
    scopes: [tokenScopes, client.scopes],
    expiresAt,
    npis,
    payerIds,
    systems: systems?.length ? systems : 'any',
    endpoints,
    unpinnedLibraries: client.unpinnedLibraries,
    release,
    lenient,
    strict,
  });
}

/** Whether a caller acts for every one of these providers, of which there must be some. */
export function actsFor({ npis: own }: Pick<Caller, 'npis'>, npis: readonly string[]): boolean {
  return own === 'any' || (npis.length > 0 && npis.every((npi) => own.includes(npi)));
}
