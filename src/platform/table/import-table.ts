import type pg from 'pg';
import { pagesOf } from '../cursor.js';
import { ColumnNames } from './column-names.js';
import { openTable } from './open-table.js';
import { type Column, type DateOrder, type FoundColumns, readTable } from './read-table.js';
import { refuseIgnored, type SignificantColumns } from './significant-columns.js';
import { placedIn } from './table-error.js';

type Value = string | number | boolean | null;

/** How a CSV file fills one database table. */
export type Sheet<K extends string = string, Context = unknown> = Readonly<{
  table: string;
  /** The table's primary key. */
  key: readonly string[];
  /** Its other columns. */
  values: readonly string[];
  columns: Record<K, Column>;
  significant?: SignificantColumns<K>;
  /** Refuses the rows of `incoming` that meet an SQL condition. */
  refusal?(context: Context): Readonly<{ where: string; reason: string }> | undefined;
  /** Set when the rows make records of several rows each, and are not copied into `table`. */
  records?: Readonly<{
    /** The SQL definitions of `key` and `values`. */
    columns: string;
    /** Which record a row is part of. It is kept in the column `record`. */
    idOf(cells: Partial<Record<K, string>>): string | undefined;
    /** Sets `rejection` on more rows of `incoming`. */
    check(client: pg.PoolClient, context: Context): Promise<void>;
    /** Stores the rows of `good`, and counts records. */
    store(client: pg.PoolClient, context: Context): Promise<RecordTally>;
  }>;
  /** A string says what is wrong with the row. */
  read(cells: Partial<Record<K, string>>, context: Context): Readonly<Record<string, Value>> | string;
}>;

export type TableImport = Readonly<{
  dryRun?: boolean;
  /** Removes the rows that the file lacks. Then nothing is stored if any row is rejected. */
  replace?: boolean;
  dateOrder?: DateOrder;
  onRejected(row: Readonly<{ line: number; reason: string }>): void;
  /** Runs inside the transaction, if that is kept. */
  beforeCommit?(client: pg.PoolClient, result: TableTally): Promise<void>;
}>;

export type TableTally = Readonly<{
  created: number;
  updated: number;
  unchanged: number;
  removed: number;
  rejectedCount: number;
  ignoredColumns: readonly string[];
  stored: boolean;
}>;

export type RecordTally = Pick<TableTally, 'created' | 'updated' | 'unchanged'>;

const ROWS_PER_INSERT = 5000;

/** The first key of the advisory locks that keep two imports of one kind of record apart. */
const RECORD_LOCKS = 7_057_003;

async function stage<K extends string, C>(
  client: pg.PoolClient,
  file: string,
  sheet: Sheet<K, C>,
  context: C,
  dateOrder: DateOrder | undefined,
): Promise<string[]> {
  let ignoredColumns: string[] = [];
  let rows: object[] = [];
  const flush = async (): Promise<void> => {
    await client.query('insert into incoming select * from json_populate_recordset(null::incoming, $1)', [
      JSON.stringify(rows),
    ]);
    rows = [];
  };
  await client.query(
    sheet.records
      ? `create temp table incoming (${sheet.records.columns}, record text collate "C", line int, rejection text) on commit drop`
      : `create temp table incoming on commit drop as select *, 0 as line, ''::text as rejection from ${sheet.table} limit 0`,
  );
  const onHeader = (found: FoundColumns<K>): void => {
    refuseIgnored(found, sheet.significant ?? []);
    ignoredColumns = found.ignored;
  };
  const open = await openTable(file, new ColumnNames(sheet.columns));
  for await (const row of readTable(open, sheet.columns, { dateOrder, onHeader })) {
    const read = 'problem' in row ? row.problem : sheet.read(row.cells, context);
    rows.push({
      line: row.line,
      record: sheet.records?.idOf('cells' in row ? row.cells : (row.readable ?? {})),
      ...(typeof read === 'string' ? { rejection: read } : read),
    });
    if (rows.length === ROWS_PER_INSERT) await flush();
  }
  await flush();
  const refusal = sheet.refusal?.(context);
  if (refusal)
    await client.query(`update incoming set rejection = $1 where rejection is null and ${refusal.where}`, [
      refusal.reason,
    ]);
  await sheet.records?.check(client, context);
  return ignoredColumns;
}

async function merge<K extends string, C>(
  client: pg.PoolClient,
  { table, key, values, records }: Sheet<K, C>,
  context: C,
  { replace, onRejected }: TableImport,
): Promise<Omit<TableTally, 'ignoredColumns' | 'stored'>> {
  const of = (name: string, columns: readonly string[]): string =>
    `row(${columns.map((column) => `${name}.${column}`).join()})`;
  const count = async (query: string): Promise<number> => (await client.query(query)).rowCount ?? 0;
  // If two rows have the same key and different values, both are rejected.
  await client.query(`analyze incoming;
    update incoming set rejection = 'Line ' || (case when line = first then last else first end) || ' is about the same thing, and says otherwise.'
    from (select ${key}, min(line) as first, max(line) as last from incoming where rejection is null group by ${key} having count(distinct row(${values})) > 1) clash
    where ${of('incoming', key)} = ${of('clash', key)}`);
  if (records)
    await client.query(`update incoming set rejection = 'Line ' || first || ' is part of the same record, and was rejected.'
      from (select record as id, min(line) as first from incoming where rejection is not null group by 1) faulty
      where record = id and rejection is null`);
  let rejectedCount = 0;
  const rejected = 'select line, rejection as reason from incoming where rejection is not null order by line';
  for await (const rows of pagesOf<{ line: number; reason: string }>(client, rejected, ROWS_PER_INSERT)) {
    for (const row of rows) onRejected(row);
    rejectedCount += rows.length;
  }
  if (records) {
    await client.query(`create temp table good on commit drop as
      select ${key}, ${values}, record, min(line) as line from incoming where rejection is null group by ${key}, ${values}, record`);
    return { ...(await records.store(client, context)), removed: 0, rejectedCount };
  }
  const good = await count(
    `create temp table good on commit drop as select distinct ${key}, ${values} from incoming where rejection is null`,
  );
  const same = `${of('good', key)} = ${of(table, key)}`;
  const removed = replace
    ? await count(`delete from ${table} where not exists (select from good where ${same})`)
    : 0;
  const updated = await count(
    `update ${table} set (${values}) = ${of('good', values)} from good where ${same} and ${of('good', values)} is distinct from ${of(table, values)}`,
  );
  const created = await count(
    `insert into ${table} (${key}, ${values}) select * from good on conflict do nothing`,
  );
  return { created, updated, unchanged: good - created - updated, removed, rejectedCount };
}

/**
 * Loads a CSV file or a workbook into a table in one transaction, in flat memory. A row replaces the one with its key.
 * @throws FileProblems for a fault of the whole file, and then nothing is stored
 */
export async function importTable<K extends string, C>(
  pool: pg.Pool,
  file: string,
  sheet: Sheet<K, C>,
  context: C,
  options: TableImport,
): Promise<TableTally> {
  const client = await pool.connect();
  let ended = false;
  try {
    await client.query(
      sheet.records
        ? `begin; select pg_advisory_xact_lock(${RECORD_LOCKS}, hashtext('${sheet.table}'))`
        : `begin; lock table ${sheet.table} in exclusive mode`,
    );
    const ignoredColumns = await stage(client, file, sheet, context, options.dateOrder);
    const tally = await merge(client, sheet, context, options);
    const isEmpty = tally.created + tally.updated + tally.unchanged === 0;
    const stored = !options.dryRun && !(options.replace && (tally.rejectedCount > 0 || isEmpty));
    const result = { ...tally, ignoredColumns, stored };
    if (stored) await options.beforeCommit?.(client, result);
    await client.query(stored ? (sheet.records ? 'commit' : `analyze ${sheet.table}; commit`) : 'rollback');
    ended = true;
    return result;
  } catch (error) {
    throw placedIn(file, error);
  } finally {
    // Closing the connection rolls back whatever state a failure left it in.
    client.release(!ended);
  }
}
