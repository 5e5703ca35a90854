import type { PostgresPool, PostgresPoolClient } from 'kysely';
import type pg from 'pg';
import { withDeadline } from './deadline.js';
import { Busy, codeOf, DatabaseDown } from './errors.js';

/** PAS wants an answer within 15 seconds (spec-7), so a stalled database must fail sooner. */
const CONNECT_MS = 4000;
/** The wait for a database that has gone silent. A database that is merely slow ends the statement itself, sooner. */
const ANSWER_MS = 10_000;

export const LOCK_TIMEOUT = '4s';
const TIMEOUTS = {
  statement_timeout: '8s',
  lock_timeout: LOCK_TIMEOUT,
  idle_in_transaction_session_timeout: '90s',
};

const setTimeouts = (scope: 'session' | 'local'): string =>
  Object.entries(TIMEOUTS)
    .map(([name, value]) => `set ${scope} ${name} = '${value}'`)
    .join('; ');

export type Statement = Readonly<{ text: string; values?: unknown[]; name?: string }>;

/** The names of the statements that are to be prepared, by their text, which is all that a transaction passes on. */
export const PREPARED_NAMES = new Map<string, string>();

/**
 * One caller's use of a connection. A pooler such as PgBouncer may give each transaction another session, so behind
 * one nothing is prepared, and each transaction sets its own timeouts.
 */
class Lease {
  private inTransaction = false;
  private broken: Error | undefined;

  constructor(
    private readonly client: pg.PoolClient,
    public isPooled = false,
  ) {}

  async query<Row extends pg.QueryResultRow>(statement: Statement): Promise<pg.QueryResult<Row>> {
    if (!this.isPooled) return this.send(statement);
    const { text, values } = statement;
    if (this.inTransaction) {
      this.inTransaction = text !== 'commit' && text !== 'rollback';
      return this.send({ text, values });
    }
    const begins = /^(begin|start transaction)\b/.test(text);
    await this.send({ text: `${begins ? text : 'begin'}; ${setTimeouts('local')}` });
    this.inTransaction = true;
    if (begins) return { command: 'BEGIN', rowCount: 0, oid: 0, fields: [], rows: [] };
    try {
      const result = await this.query<Row>(statement);
      await this.query({ text: 'commit' });
      return result;
    } catch (error) {
      if (this.inTransaction) await this.query({ text: 'rollback' }).catch(() => undefined);
      throw error;
    }
  }

  release(): void {
    this.client.release(this.broken ?? this.inTransaction);
  }

  private async send<Row extends pg.QueryResultRow>(statement: Statement): Promise<pg.QueryResult<Row>> {
    if (this.broken) throw this.broken;
    return withDeadline(ANSWER_MS, this.client.query<Row>(statement), () => {
      this.broken = new DatabaseDown('The database did not answer.');
      return this.broken;
    });
  }
}

/** The connections that requests use. PostgreSQL itself ends a statement that runs or waits too long. */
export class RequestPool implements PostgresPool {
  private readonly isPooled = new WeakMap<pg.PoolClient, boolean>();
  private lastCheckOut = 0;

  constructor(private readonly pool: pg.Pool) {}

  async query<Row extends pg.QueryResultRow>(statement: Statement): Promise<Row[]> {
    const lease = await this.lease();
    try {
      return (await lease.query<Row>(statement)).rows;
    } finally {
      lease.release();
    }
  }

  async connect(): Promise<PostgresPoolClient> {
    const lease = await this.lease();
    const query = (text: string, values: unknown[]) =>
      lease.query({ text, values, name: PREPARED_NAMES.get(text) });
    // Kysely's other use of `query` is for cursors, which requests do not have.
    return { query: query as unknown as PostgresPoolClient['query'], release: () => lease.release() };
  }

  end(): Promise<void> {
    return this.pool.end();
  }

  private async lease(): Promise<Lease> {
    const client = await this.checkOut();
    const known = this.isPooled.get(client);
    const lease = new Lease(client, known);
    if (known !== undefined) return lease;
    try {
      // A pooler makes up the process id that it tells its clients.
      const { rows } = await lease.query<{ pid: number }>({ text: 'select pg_backend_pid() as pid' });
      const isPooled = rows[0]?.pid !== Reflect.get(client, 'processID');
      if (!isPooled) await lease.query({ text: setTimeouts('session') });
      lease.isPooled = isPooled;
      this.isPooled.set(client, isPooled);
      return lease;
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  private async checkOut(): Promise<pg.PoolClient> {
    const asked = performance.now();
    const connecting = this.pool.connect().catch((cause: unknown) => {
      throw new DatabaseDown('The database refused a connection.', codeOf(cause));
    });
    const client = await withDeadline(CONNECT_MS, connecting, () => {
      connecting.then(
        (late) => late.release(),
        () => undefined,
      );
      // If others got connections meanwhile, the database is working and the queue is ours.
      return this.lastCheckOut > asked + CONNECT_MS / 2
        ? new Busy('The server has more requests than database connections.')
        : new DatabaseDown('No database connection came free.');
    });
    this.lastCheckOut = performance.now();
    return client;
  }
}
