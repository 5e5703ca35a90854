import { randomUUID } from 'node:crypto';
import { type CryptoKey, exportJWK, generateKeyPair, type JWK } from 'jose';
import { type Database, storable } from '../../platform/database.js';
import { ShortCache } from '../../platform/short-cache.js';

export const SIGNING_ALGORITHM = 'ES256';

const HOUR_MS = 3_600_000;
const SIGNS_FOR_MS = 24 * HOUR_MS;

type SigningKey = Readonly<{ kid: string; privateKey: CryptoKey; retiresAt: number }>;

/**
 * The keys that sign access tokens. Each replica makes its own daily and stores the public half, so a token
 * outlives a restart and works on every replica, while a copy of the database cannot forge one.
 */
export class SigningKeys {
  private current: Promise<SigningKey> | undefined;
  /** The published JWK Set. It is cached, since anyone may fetch it without a token. */
  readonly keySet = new ShortCache(1000, () => this.signer().then(() => this.published()));

  constructor(
    private readonly db: Database,
    private readonly now: () => Date,
  ) {}

  /**
   * The key to sign with. If its row is gone (revoked, or lost in a failover), no replica would accept it, so
   * it is replaced.
   */
  async signer(): Promise<SigningKey> {
    const pending = this.current;
    const key = await pending?.catch(() => undefined);
    if (key && key.retiresAt > this.now().getTime() && (await this.published(key.kid)).length > 0) return key;
    if (!this.current || this.current === pending) this.current = this.create();
    return this.current;
  }

  /** The public keys that may still have a live token, or just the one with this id. */
  async published(kid?: string): Promise<JWK[]> {
    const query = this.db
      .selectFrom('signing_keys')
      .select('public_jwk')
      .where('expires_at', '>', this.now());
    const rows = await (kid === undefined ? query : query.where('kid', '=', storable(kid))).execute();
    return rows.map(({ public_jwk }) => public_jwk as JWK);
  }

  private async create(): Promise<SigningKey> {
    const { privateKey, publicKey } = await generateKeyPair(SIGNING_ALGORITHM);
    const kid = randomUUID();
    const retiresAt = this.now().getTime() + SIGNS_FOR_MS;
    const jwk = { ...(await exportJWK(publicKey)), kid, alg: SIGNING_ALGORITHM, use: 'sig' };
    await this.db
      .insertInto('signing_keys')
      .values({ kid, public_jwk: JSON.stringify(jwk), expires_at: new Date(retiresAt + HOUR_MS) })
      .execute();
    this.keySet.forget();
    return { kid, privateKey, retiresAt };
  }
}
