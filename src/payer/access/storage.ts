import { sql } from 'kysely';
import { MB } from '../../platform/config.js';
import type { Database } from '../../platform/database.js';
import { ShortCache } from '../../platform/short-cache.js';

/** Small amounts are added up in memory, so that a client's requests do not all wait for one row. */
const FLUSH_AT_BYTES = MB / 4;
const FRESH_MS = 1000;

/** Counts the bytes that each client has had stored today, on all replicas together. */
export class StorageUse {
  private readonly unwritten = new Map<string, number>();
  private readonly overQuota = new ShortCache(FRESH_MS, () => this.readOverQuota());

  constructor(
    private readonly db: Database,
    readonly dailyMb: number,
    private readonly now: () => Date,
  ) {}

  async isOverQuota(clientId: string): Promise<boolean> {
    return (await this.overQuota.get()).includes(clientId);
  }

  /** Never rejects: a count that could not be written is kept for the next call. */
  async add(clientId: string, more: number): Promise<void> {
    const bytes = (this.unwritten.get(clientId) ?? 0) + more;
    this.unwritten.set(clientId, bytes < FLUSH_AT_BYTES ? bytes : 0);
    if (bytes < FLUSH_AT_BYTES) return;
    await this.db
      .insertInto('storage_use')
      .values({ client_id: clientId, day: this.today(), bytes })
      .onConflict((row) =>
        row.columns(['client_id', 'day']).doUpdateSet({ bytes: sql`storage_use.bytes + ${bytes}` }),
      )
      .execute()
      .catch(() => this.unwritten.set(clientId, (this.unwritten.get(clientId) ?? 0) + bytes));
  }

  private today(): string {
    return this.now().toISOString().slice(0, 10);
  }

  private async readOverQuota(): Promise<string[]> {
    const rows = await this.db
      .selectFrom('storage_use')
      .select('client_id')
      .where('day', '=', this.today())
      .where('bytes', '>=', this.dailyMb * MB)
      .execute();
    return rows.map(({ client_id }) => client_id);
  }
}
