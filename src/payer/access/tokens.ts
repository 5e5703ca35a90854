import { randomUUID } from 'node:crypto';
import { type JWTPayload, SignJWT } from 'jose';
import { listOf, textOf } from '../../fhir/json.js';
import type { RemoteKeys } from '../../platform/remote-keys.js';
import type { Client } from './client.js';
import type { Clients } from './clients.js';
import { SIGNING_ALGORITHM, type SigningKeys } from './signing-keys.js';
import { BadJwt, peek, verifyJwt } from './verify-jwt.js';

export const TOKEN_LIFE_S = 300;

/** The plan's own identity provider. */
export type TrustedIssuer = Readonly<{ issuer: string; audience: string; jwksUrl: string }>;

export type TokenParts = Readonly<{
  baseUrl: string;
  keys: SigningKeys;
  clients: Clients;
  remoteKeys: RemoteKeys;
  trusted?: TrustedIssuer;
  now(): Date;
}>;

/** A genuine, unexpired token. Its client may since have been disabled. */
export type Bearer = Readonly<{ client: Client; scopes: readonly string[]; exp: number }>;

type Verified = Readonly<{
  subject: string;
  external: boolean;
  scopes: readonly string[];
  exp: number;
  issuedMs: number;
}>;

/** A token that does not say when it was issued is taken to have had this long a life. */
const ASSUMED_LIFE_S = 3600;
const EXTERNAL_ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512'];
const MOST_CACHED = 10_000;

const scopesIn = ({ scope, scp, roles }: JWTPayload): string[] =>
  listOf(scope ?? scp ?? roles).flatMap((item) => textOf(item)?.split(' ') ?? []);

/** Issues access tokens, and checks ours and the identity provider's. */
export class Tokens {
  /**
   * Tokens are cached once verified: a signature costs more than a request's other checks, and a token is
   * used many times.
   */
  private readonly verified = new Map<string, Verified>();

  constructor(private readonly parts: TokenParts) {}

  async issue(clientId: string, scopes: readonly string[]): Promise<string> {
    const { baseUrl, keys, now } = this.parts;
    const { kid, privateKey } = await keys.signer();
    const issuedMs = now().getTime();
    const iat = Math.floor(issuedMs / 1000);
    const claims = {
      iss: baseUrl,
      aud: baseUrl,
      sub: clientId,
      client_id: clientId,
      scope: scopes.join(' '),
      iat,
      // `iat` is too coarse, since a client can be disabled and approved again within one second.
      iat_ms: issuedMs,
      exp: iat + TOKEN_LIFE_S,
      jti: randomUUID(),
    };
    return new SignJWT(claims)
      .setProtectedHeader({ alg: SIGNING_ALGORITHM, typ: 'at+jwt', kid })
      .sign(privateKey);
  }

  /** @throws BadJwt */
  async read(token: string): Promise<Bearer> {
    const { clients, now } = this.parts;
    const { subject, external, scopes, exp, issuedMs } =
      this.verified.get(token) ?? (await this.verify(token));
    if (exp * 1000 <= now().getTime()) throw new BadJwt('It has expired.');
    const client = await (external ? clients.external(subject) : clients.recent(subject));
    if (!client) throw new BadJwt('Its client is not registered here.');
    if (client.status === 'active' && client.disabledAt && issuedMs <= client.disabledAt.getTime())
      throw new BadJwt('It was issued before its client was disabled.');
    return { client, scopes, exp };
  }

  private async verify(token: string): Promise<Verified> {
    const { keys, remoteKeys, trusted, now } = this.parts;
    const { header, claims } = peek(token);
    const common = { currentDate: now(), requiredClaims: ['exp'] };
    const external = trusted !== undefined && claims.iss === trusted.issuer;
    // Our own tokens need no check of `iss`: their key is in our database, and each replica may have its own URL.
    const payload = external
      ? await verifyJwt(token, await remoteKeys.keys(trusted.jwksUrl, header.kid), {
          ...common,
          algorithms: EXTERNAL_ALGORITHMS,
          audience: trusted.audience,
        })
      : await verifyJwt(token, await keys.published(textOf(header.kid) ?? ''), {
          ...common,
          algorithms: [SIGNING_ALGORITHM],
          typ: 'at+jwt',
        });
    const subject =
      textOf(payload.client_id ?? payload.azp ?? payload.cid ?? payload.appid ?? payload.sub) ?? '';
    const { exp = 0, iat = payload.nbf ?? exp - ASSUMED_LIFE_S, iat_ms } = payload;
    const issuedMs = !external && typeof iat_ms === 'number' ? iat_ms : iat * 1000;
    const verified = { subject, external, scopes: scopesIn(payload), exp, issuedMs };
    if (this.verified.size >= MOST_CACHED) this.verified.clear();
    this.verified.set(token, verified);
    return verified;
  }
}
