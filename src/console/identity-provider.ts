import * as oidc from 'openid-client';
import type { CommonDeps } from '../api/http/operation.js';
import { listOf, objectOf, textOf, valuesAt } from '../fhir/json.js';
import { STAFF_ROLES, type Staff } from '../payer/staff/roles.js';
import type { Outbound } from '../platform/outbound/client.js';

type Deps = CommonDeps & Readonly<{ outbound: Outbound }>;

/** What a browser must bring back from the identity provider. */
export type Challenge = Readonly<{ state: string; nonce: string; verifier: string }>;

const KEEP_MS = 3_600_000;

/** The plan's OpenID Connect provider: the authorization code flow, with PKCE. */
export class IdentityProvider {
  private known: Readonly<{ configuration: oidc.Configuration; until: number }> | undefined;
  private readonly redirectUri: string;

  constructor(private readonly deps: Deps) {
    this.redirectUri = `${deps.baseUrl}/console/callback`;
  }

  async challenge(): Promise<Readonly<{ url: string; challenge: Challenge }>> {
    const challenge = {
      state: oidc.randomState(),
      nonce: oidc.randomNonce(),
      verifier: oidc.randomPKCECodeVerifier(),
    };
    const { CONSOLE_SCOPES: scope, CONSOLE_IDLE_MINUTES } = this.deps.config;
    const url = oidc.buildAuthorizationUrl(await this.configuration(), {
      scope,
      state: challenge.state,
      nonce: challenge.nonce,
      redirect_uri: this.redirectUri,
      code_challenge: await oidc.calculatePKCECodeChallenge(challenge.verifier),
      code_challenge_method: 'S256',
      // Without this, the identity provider's own session would let anyone back in at a desk that was left.
      max_age: String(CONSOLE_IDLE_MINUTES * 60),
    });
    return { url: url.href, challenge };
  }

  /** @param query that of the request to the callback */
  async identify(query: URLSearchParams, { state, nonce, verifier }: Challenge): Promise<Staff> {
    const configuration = await this.configuration();
    const { CONSOLE_ROLES_CLAIM: claim, CONSOLE_IDLE_MINUTES } = this.deps.config;
    const checks = {
      expectedState: state,
      expectedNonce: nonce,
      pkceCodeVerifier: verifier,
      maxAge: CONSOLE_IDLE_MINUTES * 60,
    };
    const tokens = await oidc.authorizationCodeGrant(
      configuration,
      new URL(`${this.redirectUri}?${query}`),
      checks,
    );
    const { sub = '', ...stated } = tokens.claims() ?? {};
    // A claim's name may be a URL, or a path such as realm_access.roles.
    const groupsIn = (claims: unknown): readonly unknown[] =>
      claim in objectOf(claims) ? listOf(objectOf(claims)[claim]) : valuesAt(claims, claim);
    const isEnough =
      (groupsIn(stated).length > 0 && 'name' in stated) || !configuration.serverMetadata().userinfo_endpoint;
    const claims = objectOf(
      isEnough
        ? stated
        : { ...(await oidc.fetchUserInfo(configuration, tokens.access_token, sub)), ...stated },
    );
    const { staff_roles } = this.deps.plan.settings;
    return {
      id: sub,
      name:
        (textOf(claims.name) ?? textOf(claims.preferred_username) ?? sub)
          .replace(/\p{Cc}/gu, ' ')
          .trim()
          .slice(0, 200) || sub,
      roles: STAFF_ROLES.filter((role) =>
        (staff_roles[role] ?? [role]).some((group) => groupsIn(claims).includes(group)),
      ),
    };
  }

  private async configuration(): Promise<oidc.Configuration> {
    if (this.known && this.known.until > Date.now()) return this.known.configuration;
    const { config, demo } = this.deps;
    const { CONSOLE_ISSUER = '', CONSOLE_CLIENT_ID = '', CONSOLE_CLIENT_SECRET: secret } = config;
    const configuration = await oidc.discovery(
      new URL(CONSOLE_ISSUER),
      CONSOLE_CLIENT_ID,
      undefined,
      secret ? oidc.ClientSecretBasic(secret) : oidc.None(),
      {
        [oidc.customFetch]: this.fetch,
        execute: [oidc.enableNonRepudiationChecks, ...(demo ? [oidc.allowInsecureRequests] : [])],
      },
    );
    this.known = { configuration, until: Date.now() + KEEP_MS };
    return configuration;
  }

  /**
   * The issuer says where its endpoints are, and they may be on other hosts. The outbound address rules still
   * apply.
   */
  private readonly fetch: oidc.CustomFetch = async (url, { method, headers, body }) => {
    const response = await this.deps.outbound.request({
      url,
      approved: 'any',
      method: method === 'POST' ? 'POST' : 'GET',
      headers,
      body: body ? String(body) : undefined,
    });
    return new Response(response.body.length ? response.body.toString() : null, {
      status: response.status,
      headers: { 'content-type': String(response.headers['content-type']) },
    });
  };
}
