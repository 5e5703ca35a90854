import type { AuditTrail } from './audit.js';
import type { Client } from './client.js';
import { ASSERTION_ALGORITHMS, type ClientAssertions } from './client-assertions.js';
import type { Clients } from './clients.js';
import { BadJwt, peek, verifyJwt } from './verify-jwt.js';

/** CDS Hooks sets no limit. A JWT that may be reused is as good as a password for as long as it lives. */
const LONGEST_LIFE_S = 3600;

/** Checks the JWTs that an EHR signs for each hook call (CDS Hooks, "Trusting CDS Clients"). */
export class HookTokens {
  constructor(
    private readonly clients: Clients,
    private readonly clientAssertions: ClientAssertions,
    private readonly now: () => Date,
  ) {}

  /**
   * Gives undefined when the JWT's issuer is not a client, which is so for an access token.
   *
   * @param audience the exact URL that was called
   * @throws BadJwt
   */
  async verify(jwt: string, audience: string, trail: AuditTrail): Promise<Client | undefined> {
    const { header, claims } = peek(jwt);
    const { iss, tenant } = claims;
    const client =
      typeof iss === 'string'
        ? await this.clients.issuing(iss, typeof tenant === 'string' ? tenant : undefined)
        : undefined;
    if (!client) return undefined;
    trail.clientId = client.clientId;
    if (client.status !== 'active') throw new BadJwt('Its client is not active.');
    // Keys come from the registration alone, so a `jku` is never fetched, only compared with the registered URL.
    if (client.jwksUrl && header.jku !== undefined && header.jku !== client.jwksUrl)
      throw new BadJwt('Its jku is not the registered JWK Set URL.');
    const currentDate = this.now();
    const options = {
      algorithms: ASSERTION_ALGORITHMS,
      typ: 'JWT',
      audience,
      currentDate,
      requiredClaims: ['exp', 'iat', 'jti'],
    };
    const keys = await this.clientAssertions.keysOf(client, header.kid);
    const { exp = 0, jti } = await verifyJwt(jwt, keys, options);
    if (exp > currentDate.getTime() / 1000 + LONGEST_LIFE_S)
      throw new BadJwt('Its exp must be at most an hour ahead.');
    if (!client.reusesJwts) await this.clientAssertions.spend(client, String(jti), exp);
    return client;
  }
}
