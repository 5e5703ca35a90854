// Who may call the server and what they may do: registered clients, tokens, scopes, quotas and the audit trail.

import type { Approved } from '../../platform/outbound/policy.js';
import type { Release } from '../../profiles/releases.js';
import type { AuditTrail } from './audit.js';
import { type Client, ROLES, type Role } from './client.js';
import { allows, INTROSPECT } from './scopes.js';

/** Who is calling, and what this call may do. */
export type Caller = Readonly<{
  clientId: string;
  roles: readonly Role[];
  /** The token's scopes and the registration's. The caller has a scope only if every list allows it. */
  scopes: readonly (readonly string[])[];
  allows(scope: string): boolean;
  /** When the caller's token expires, in milliseconds since the epoch. */
  expiresAt?: number;
  /** The providers that the caller acts for. */
  npis: readonly string[] | 'any';
  /** The UM systems whose items the caller may see and decide. */
  systems: readonly string[] | 'any';
  payerIds: readonly string[] | 'any';
  endpoints: Approved;
  release?: Release;
  unpinnedLibraries?: boolean;
  lenient: boolean;
  strict?: boolean;
}>;

/** The caller of a use case, with the call's audit trail. `trail.event.at` is the time of receipt. */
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

/** Whether a caller acts for every one of these providers. An empty list passes only for a caller with `any`. */
export function actsFor({ npis: own }: Pick<Caller, 'npis'>, npis: readonly string[]): boolean {
  return own === 'any' || (npis.length > 0 && npis.every((npi) => own.includes(npi)));
}
