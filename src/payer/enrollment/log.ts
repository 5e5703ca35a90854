// The record of roster imports: the progress of those that run, and the age of each source's last file.

import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import type pg from 'pg';
import type { Database } from '../../platform/database.js';

export type ImportSummary = Readonly<{
  created: number;
  updated: number;
  unchanged: number;
  ended: number;
  rejectedCount: number;
  flaggedCount: number;
  isFull: boolean;
  withheld?: string;
}>;

export type ImportRecord = Readonly<{
  id: string;
  source: string | null;
  startedAt: Date;
  state: 'waiting' | 'reading' | 'storing' | 'stored' | 'repeat' | 'refused' | 'interrupted';
  rowsRead: number;
  result: ImportSummary | null;
  failure: string | null;
}>;

export type SourceAge = Readonly<{ source: string | null; lastStoredAt: Date }>;

type Ending = Readonly<{ state?: ImportRecord['state']; result?: string; digest?: string; failure?: string }>;

const BEAT_MS = 1000;
const IS_RUNNING = "state in ('waiting', 'reading', 'storing')";

/** Progress goes through a connection of its own, as the import's transaction shows nothing until it ends. */
export class ImportLog {
  state: ImportRecord['state'] = 'waiting';
  rowsRead = 0;
  private readonly id = randomUUID();
  private timer?: NodeJS.Timeout;
  private beat?: Promise<unknown>;

  constructor(
    private readonly pool: pg.Pool,
    private readonly sourceOf: () => string | undefined,
  ) {}

  async start(): Promise<void> {
    await this.pool.query('insert into roster_imports (id, source, state) values ($1, $2, $3)', [
      this.id,
      this.sourceOf(),
      this.state,
    ]);
    this.timer = setInterval(() => {
      this.beat ??= this.write(this.pool)
        .catch(() => undefined)
        .finally(() => {
          this.beat = undefined;
        });
    }, BEAT_MS);
  }

  /** Is called inside the import's transaction, so that the record and the roster agree. */
  async finish(
    client: pg.ClientBase,
    state: 'stored' | 'repeat',
    result: ImportSummary,
    digest?: string,
  ): Promise<void> {
    clearInterval(this.timer);
    await this.write(client, { state, result: JSON.stringify(result), digest });
  }

  /** Is called once the import's connection is released. Without a failure it only waits for the last beat. */
  async stop(failure?: string): Promise<void> {
    clearInterval(this.timer);
    await this.beat;
    if (failure)
      await this.write(this.pool, { state: 'refused', failure: failure.replaceAll('\0', '') }).catch(
        () => undefined,
      );
  }

  private write(
    to: pg.Pool | pg.ClientBase,
    { state = this.state, result, digest, failure }: Ending = {},
  ): Promise<unknown> {
    return to.query(
      `update roster_imports set (seen_at, source, state, rows_read, result, digest, failure) = (clock_timestamp(), $2, $3, $4, $5, $6, $7) where id = $1 and ${IS_RUNNING}`,
      [this.id, this.sourceOf(), state, this.rowsRead, result, digest, failure],
    );
  }
}

/** An earlier import that took the same files whole. */
export async function importOf(
  client: pg.ClientBase,
  digest: string,
): Promise<Pick<ImportRecord, 'source' | 'result'> | undefined> {
  return (
    await client.query<ImportRecord>('select source, result from roster_imports where digest = $1 limit 1', [
      digest,
    ])
  ).rows[0];
}

/** The newest first. One that has been silent for a minute was stopped, and stored nothing. */
export async function listImports(db: Database, count: number): Promise<ImportRecord[]> {
  const { rows } = await sql<ImportRecord>`
    select id, source, started_at as "startedAt", rows_read as "rowsRead", result, failure,
      case when ${sql.raw(IS_RUNNING)} and seen_at < now() - interval '1 minute' then 'interrupted' else state end as state
    from roster_imports order by started_at desc limit ${count}`.execute(db);
  return rows;
}

export async function sourceAges(db: Database): Promise<SourceAge[]> {
  const { rows } = await sql<SourceAge>`
    select source, max(seen_at) as "lastStoredAt" from roster_imports
    where state = 'stored' and (result->>'rejectedCount')::int < greatest(rows_read, 1) group by 1 order by 2`.execute(
    db,
  );
  return rows;
}
