import { createHash } from 'node:crypto';
import { CompiledQuery, type Kysely, type OperationNodeSource, sql } from 'kysely';
import type pg from 'pg';
import { gathered } from './gather.js';
import { getOrAdd } from './maps.js';
import { LOCK_TIMEOUT, PREPARED_NAMES, type RequestPool } from './request-pool.js';
import { parametersOf, Rows, statementOf } from './rows.js';
import type { Tables } from './tables.js';

/** A write with a larger value gets a statement of its own, so that an attachment holds up no other request. */
const LARGEST_SHARED = 256 * 1024;

/** A lock that one caller needs holds up those who share its statement no longer than this. */
const SHARED_LOCK_TIMEOUT = '100ms';

type Sharing = Readonly<{
  pool: RequestPool;
  commits: Map<string, (writes: readonly Rows[]) => Promise<void>>;
}>;

const sharing = new WeakMap<Kysely<Tables>, Sharing>();

/** Lets the statements of this module be prepared on a pool's connections, and shared between its callers. */
export function shareStatements(db: Kysely<Tables>, pool: RequestPool): Kysely<Tables> {
  sharing.set(db, { pool, commits: new Map() });
  return db;
}

/** A statement that each connection parses and plans once. */
export function prepared<Row extends pg.QueryResultRow>(
  text: string,
): (db: Kysely<Tables>, values: unknown[]) => Promise<Row[]> {
  const name = getOrAdd(PREPARED_NAMES, text, () =>
    createHash('sha256').update(text).digest('hex').slice(0, 32),
  );
  return async (db, values) =>
    sharing.get(db)?.pool.query<Row>({ name, text, values }) ??
    (await db.executeQuery<Row>(CompiledQuery.raw(text, values))).rows;
}

/** As `gathered`, for each pool. Inside a transaction a call runs alone. */
export function sharedQuery<In, Out>(
  run: (db: Kysely<Tables>, inputs: readonly In[]) => Promise<(input: In) => Out>,
): (db: Kysely<Tables>, input: In) => Promise<Out> {
  const byDatabase = new WeakMap<Kysely<Tables>, (input: In) => Promise<Out>>();
  return async (db, input) => {
    if (!sharing.has(db)) return (await run(db, [input]))(input);
    const call = byDatabase.get(db) ?? gathered((inputs) => run(db, inputs));
    byDatabase.set(db, call);
    return call(input);
  };
}

const together = (writes: readonly OperationNodeSource[], first = sql`1`) =>
  sql`with ${sql.join(writes.map((write, index) => sql`${sql.raw(`w${index}`)} as (${write})`))} select ${first}`;

/** For callers whose writes are of the same kinds as these: one statement, and so one commit, for them all. */
function sharedCommit(db: Kysely<Tables>, like: readonly Rows[]): (writes: readonly Rows[]) => Promise<void> {
  const kinds = like.map(({ kind }) => kind);
  let count = 0;
  const placeholder = () => sql.raw(`$${++count}`);
  const statements = kinds.map((kind) => statementOf(kind, kind.columns.map(placeholder)));
  // The select is run before the writes that it does not read, so they wait for a row only as long as it says.
  const setLockTimeout = sql`set_config('lock_timeout', ${placeholder()}, true)`;
  const run = prepared(together(statements, setLockTimeout).compile(db).sql);
  return gathered(async (all) => {
    const rowsAt = (index: number): object[] => all.flatMap((writes) => writes[index]?.rows ?? []);
    const values = kinds.flatMap((kind, index) => parametersOf(kind, rowsAt(index)));
    await run(db, [...values, all.length > 1 ? SHARED_LOCK_TIMEOUT : LOCK_TIMEOUT]);
    return () => undefined;
  });
}

const isLarge = (value: unknown): boolean =>
  (typeof value === 'string' || Buffer.isBuffer(value)) && value.length > LARGEST_SHARED;

const isSharable = (write: OperationNodeSource): write is Rows =>
  write instanceof Rows && !write.rows.some((row) => Object.values(row).some(isLarge));

/** Runs writes as one statement: all or none, in a single round trip. They cannot see each other's rows. */
export async function writeTogether(
  db: Kysely<Tables>,
  writes: readonly OperationNodeSource[],
): Promise<void> {
  const commits = sharing.get(db)?.commits;
  if (!writes.every(isSharable)) return void (await together(writes).execute(db));
  if (!commits) {
    const { sql: text, parameters } = together(writes).compile(db);
    return void (await prepared(text)(db, [...parameters]));
  }
  const shape = writes.map(({ kind }) => kind.id).join();
  const commit = getOrAdd(commits, shape, () => sharedCommit(db, writes));
  return commit(writes);
}
