import { createHash } from 'node:crypto';
import type { JWK } from 'jose';
import type { Database } from '../../platform/database.js';
import { OutboundError } from '../../platform/outbound/policy.js';
import type { RemoteKeys } from '../../platform/remote-keys.js';
import type { AuditTrail } from './audit.js';
import type { Client } from './client.js';
import type { Clients } from './clients.js';
import { BadJwt, CLOCK_SKEW_S, clockHint, peek, verifyJwt } from './verify-jwt.js';

export const ASSERTION_ALGORITHMS = ['RS384', 'ES384'];

/** Five minutes, and some room for a client whose clock runs ahead. */
const LONGEST_LIFE_S = 300 + 15;

/** Checks the JWTs with which clients prove who they are (SMART's asymmetric client authentication). */
export class ClientAssertions {
  constructor(
    private readonly db: Database,
    private readonly clients: Clients,
    private readonly remoteKeys: RemoteKeys,
    private readonly now: () => Date,
  ) {}

  /** @throws BadJwt */
  async verify(jwt: string, audience: string, trail: AuditTrail): Promise<Client> {
    const { header, claims } = peek(jwt);
    const client = typeof claims.iss === 'string' ? await this.clients.recent(claims.iss) : undefined;
    trail.clientId = client?.clientId;
    if (client?.status !== 'active') throw new BadJwt('Its iss is not the id of an active client.');
    if (header.jku !== undefined && header.jku !== client.jwksUrl)
      throw new BadJwt('Its jku is not the registered JWK Set URL.');
    const currentDate = this.now();
    const options = {
      algorithms: ASSERTION_ALGORITHMS,
      typ: 'JWT',
      audience,
      subject: client.clientId,
      currentDate,
    };
    const { exp = Number.NaN, jti } = await verifyJwt(jwt, await this.keysOf(client, header.kid), options);
    if (!Number.isInteger(exp) || exp > currentDate.getTime() / 1000 + LONGEST_LIFE_S)
      throw new BadJwt(
        `Its exp must be whole seconds, at most five minutes ahead.${Number.isInteger(exp) ? ` ${clockHint(currentDate)}` : ''}`,
      );
    if (typeof jti !== 'string' || jti === '') throw new BadJwt('Its jti is missing.');
    await this.spend(client, jti, exp);
    return client;
  }

  async keysOf({ jwks, jwksUrl }: Client, kid: string | undefined): Promise<JWK[]> {
    try {
      return jwksUrl ? await this.remoteKeys.keys(jwksUrl, kid) : ((jwks?.keys as JWK[] | undefined) ?? []);
    } catch (error) {
      throw error instanceof OutboundError
        ? new BadJwt(`The client's JWK Set could not be fetched. ${error.message}`)
        : error;
    }
  }

  async spend({ clientId }: Client, jti: string, exp: number): Promise<void> {
    const expires_at = new Date(
      (Math.max(exp, this.now().getTime() / 1000 + LONGEST_LIFE_S) + CLOCK_SKEW_S) * 1000,
    );
    const fresh = await this.db
      .insertInto('used_assertions')
      .values({ client_id: clientId, jti_digest: createHash('sha256').update(jti).digest(), expires_at })
      .onConflict((row) => row.doNothing())
      .returning('client_id')
      .executeTakeFirst();
    if (!fresh) throw new BadJwt('Its jti has been used before.');
  }
}
