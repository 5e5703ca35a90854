import { type Insertable, type OperationNode, type RawBuilder, sql } from 'kysely';
import { addTo } from './maps.js';
import type { Tables } from './tables.js';

type Type = 'text' | 'text[]' | 'bytea' | 'uuid' | 'json' | 'timestamptz' | 'integer' | 'float8' | 'boolean';
type Columns = readonly (readonly [name: string, type: Type])[];

/** One statement that takes any number of rows. */
export type RowsKind = Readonly<{
  id: number;
  columns: Columns;
  statement(rows: RawBuilder<unknown>): RawBuilder<unknown>;
}>;

const OIDS = { text: 25, bytea: 17 };

function cellOf(value: unknown): string | Buffer | null {
  if (typeof value === 'string' || Buffer.isBuffer(value)) return value;
  if (value === undefined || value === null) return null;
  if (Array.isArray(value)) return `{${value.map((item) => `"${String(item).replace(/["\\]/g, '\\$&')}"`)}}`;
  return value instanceof Date ? value.toISOString() : String(value);
}

/** An array in PostgreSQL's binary form, in which no value needs escaping. */
function binaryArray(values: readonly unknown[], oid: number): Buffer {
  const cells = values.map(cellOf);
  const bytes = Buffer.allocUnsafe(
    cells.reduce((size, cell) => size + 4 + (cell ? Buffer.byteLength(cell) : 0), 20),
  );
  let at = 0;
  // One dimension, which may hold nulls, with its type, its length and its first index.
  for (const number of [1, 1, oid, cells.length, 1]) at = bytes.writeInt32BE(number, at);
  for (const cell of cells) {
    const length =
      cell === null ? -1 : typeof cell === 'string' ? bytes.write(cell, at + 4) : cell.copy(bytes, at + 4);
    at = bytes.writeInt32BE(length, at) + Math.max(0, length);
  }
  return bytes;
}

const carrier = (type: Type): keyof typeof OIDS => (type === 'bytea' ? type : 'text');

/** One parameter for each column. */
export const parametersOf = ({ columns }: RowsKind, rows: readonly object[]): Buffer[] =>
  columns.map(([name, type]) => {
    const values = rows.map((row) => (row as Record<string, unknown>)[name]);
    return binaryArray(values, OIDS[carrier(type)]);
  });

export function statementOf(
  { columns, statement }: RowsKind,
  parameters: readonly unknown[],
): RawBuilder<unknown> {
  const arrays = columns.map(([, type], index) => sql`${parameters[index]}::${sql.raw(carrier(type))}[]`);
  const typed = columns.map(([name, type]) => `${name}::${type}`);
  return statement(
    sql`(select ${sql.raw(typed.join())} from unnest(${sql.join(arrays)}) as given (${sql.raw(columns.map(([name]) => name).join())})) as given`,
  );
}

/** A write that can share its statement with those of other requests. */
export class Rows {
  constructor(
    readonly kind: RowsKind,
    readonly rows: readonly object[],
  ) {}

  toOperationNode(): OperationNode {
    return statementOf(this.kind, parametersOf(this.kind, this.rows)).toOperationNode();
  }
}

let kinds = 0;

/** @param statement reads the rows from a relation named `given` */
export function rowsWriter<Row extends object>(
  columns: Readonly<Record<keyof Row, Type>>,
  statement: RowsKind['statement'],
): (rows: readonly Row[]) => Rows {
  const kind = { id: ++kinds, columns: Object.entries<Type>(columns), statement };
  return (rows) => new Rows(kind, rows);
}

/** @param after follows the select, as `on conflict` does */
export function inserter<Table extends keyof Tables, Column extends keyof Insertable<Tables[Table]>>(
  table: Table,
  columns: Readonly<Record<Column, Type>>,
  after = '',
): (rows: readonly Pick<Insertable<Tables[Table]>, Column>[]) => Rows {
  const names = Object.keys(columns).join();
  return rowsWriter(
    columns,
    (rows) => sql`insert into ${sql.raw(`${table} (${names})`)} select * from ${rows} ${sql.raw(after)}`,
  );
}

/** The same writes, with the rows of each kind in one statement. */
export function joinRows<Other>(writes: readonly (Rows | Other)[]): (Rows | Other)[] {
  const byKind = new Map<RowsKind, (readonly object[])[]>();
  for (const write of writes) if (write instanceof Rows) addTo(byKind, write.kind, write.rows);
  return [
    ...[...byKind].map(([kind, rows]) => new Rows(kind, rows.flat())),
    ...writes.filter((write) => !(write instanceof Rows)),
  ];
}
