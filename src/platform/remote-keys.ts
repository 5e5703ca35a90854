import type { JWK } from 'jose';
import { objectOf, objectsOf } from '../fhir/json.js';
import type { Outbound } from './outbound/client.js';
import { OutboundError } from './outbound/policy.js';

type Fetched = Readonly<{ keys: JWK[]; staleAt: number; failure?: OutboundError }>;

const DEFAULT_LIFETIME_S = 300;
const LONGEST_LIFETIME_S = 3600;
const FAILURE_LIFETIME_MS = 2000;
const UNKNOWN_KEY_COOLDOWN_MS = 10_000;

function lifetimeMs(cacheControl = '', age = '0'): number {
  if (/no-store|no-cache/i.test(cacheControl)) return 0;
  const stated = Number(/(?:^|[\s,])max-age=(\d+)/i.exec(cacheControl)?.[1] ?? DEFAULT_LIFETIME_S);
  return (Math.min(stated, LONGEST_LIFETIME_S) - (Number(age) || 0)) * 1000;
}

/** JWK Sets by URL, kept as long as their Cache-Control allows, which jose's own cache does not heed. */
export class RemoteKeys {
  private readonly sets = new Map<string, Promise<Fetched>>();
  private readonly lastSearch = new Map<string, number>();

  constructor(
    private readonly outbound: Outbound,
    private readonly now: () => Date,
  ) {}

  /** An unknown `kid` may be a rotation, so it causes a fresh fetch, though not more than one in ten seconds. */
  async keys(url: string, kid: string | undefined): Promise<JWK[]> {
    const pending = this.sets.get(url);
    let fetched = await pending;
    const now = this.now().getTime();
    const stale = !fetched || fetched.staleAt <= now;
    const searching =
      !stale &&
      !fetched?.failure &&
      !fetched?.keys.some((key) => key.kid === kid) &&
      now - (this.lastSearch.get(url) ?? 0) > UNKNOWN_KEY_COOLDOWN_MS;
    if (searching) this.lastSearch.set(url, now);
    if ((stale || searching) && this.sets.get(url) === pending)
      this.sets.set(url, this.fetch(url, stale ? undefined : fetched));
    fetched = await this.sets.get(url);
    if (fetched?.failure) throw fetched.failure;
    return fetched?.keys ?? [];
  }

  /** @param fallback keys that are still good, should the fetch fail */
  private async fetch(url: string, fallback: Fetched | undefined): Promise<Fetched> {
    try {
      const { ok, status, headers, body } = await this.outbound.request({
        url,
        approved: [url],
        headers: { accept: 'application/json' },
        timeoutMs: 5000,
        mostBytes: 256 * 1024,
      });
      if (!ok) throw new OutboundError(`The endpoint answered ${status}.`);
      const keys = objectsOf(objectOf(JSON.parse(body.toString())).keys) as JWK[];
      const lifetime = lifetimeMs(String(headers['cache-control']), headers.age);
      return { keys, staleAt: this.now().getTime() + lifetime };
    } catch (error) {
      const failure =
        error instanceof OutboundError ? error : new OutboundError('The endpoint did not answer with JSON.');
      return fallback ?? { keys: [], staleAt: this.now().getTime() + FAILURE_LIFETIME_MS, failure };
    }
  }
}
