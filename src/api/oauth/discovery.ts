import { ASSERTION_ALGORITHMS } from '../../payer/access/client-assertions.js';
import type { SigningKeys } from '../../payer/access/signing-keys.js';
import {
  type CommonDeps,
  defineOperation,
  type Operation,
  type Reply,
  type ServedOperation,
} from '../http/operation.js';

type Deps = CommonDeps & Readonly<{ operations: readonly ServedOperation[]; signingKeys: SigningKeys }>;

function describe({ baseUrl, operations }: Deps): Reply {
  const needed = operations.flatMap(({ access }) => (typeof access === 'string' ? [] : access.scopes));
  const body = {
    token_endpoint: `${baseUrl}/auth/token`,
    introspection_endpoint: `${baseUrl}/auth/introspect`,
    registration_endpoint: `${baseUrl}/auth/register`,
    jwks_uri: `${baseUrl}/.well-known/jwks.json`,
    grant_types_supported: ['client_credentials'],
    token_endpoint_auth_methods_supported: ['private_key_jwt'],
    token_endpoint_auth_signing_alg_values_supported: ASSERTION_ALGORITHMS,
    scopes_supported: [
      ...new Set(['system/*.cruds', 'system/*.read', 'system/*.write', ...needed.toSorted()]),
    ],
    capabilities: ['client-confidential-asymmetric', 'permission-v1', 'permission-v2'],
    // SMART requires this even of a server without an authorization endpoint.
    code_challenge_methods_supported: ['S256'],
  };
  return { headers: { 'Content-Type': 'application/json' }, body };
}

export const smartConfiguration: readonly Operation<Deps>[] = ['[base]', ''].map((base) =>
  defineOperation({
    id: base ? 'auth.discovery' : 'auth.rootDiscovery',
    summary: 'How to get a token',
    route: `GET ${base}/.well-known/smart-configuration`,
    access: 'public',
    anyFormat: true,
    responses: { 200: 'The SMART configuration, as application/json.' },
    handle: (_call, deps) => describe(deps),
  }),
);

export const publishedKeys: Operation<Deps> = defineOperation({
  id: 'auth.keys',
  summary: 'The public keys of our access tokens',
  route: 'GET /.well-known/jwks.json',
  access: 'public',
  responses: { 200: 'A JWK Set.' },
  handle: async (_call, { signingKeys }) => ({ body: { keys: await signingKeys.keySet.get() } }),
});
