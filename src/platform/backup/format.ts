// Backup and restore of the whole database as one file, without pg_dump.
import pg from 'pg';
import { z } from 'zod';

/**
 * A backup is gzipped text. Its first line is this heading. Each of its tables follows in turn, as the rows of
 * PostgreSQL's COPY and then a line with `\.` alone. It holds no SQL: the schema comes from our own migrations.
 */
export const HEADING = z.object({
  'payer-facade backup': z.literal(1),
  madeAt: z.string(),
  migrations: z.array(z.string()).min(1),
  /** The last id that each table gave out, which may be of a row since deleted. */
  counters: z.array(z.object({ name: z.string(), column: z.string(), last: z.string() })),
  tables: z.array(z.object({ name: z.string(), columns: z.array(z.string()) })),
});

export type Heading = z.output<typeof HEADING>;

export const END_OF_TABLE = '\\.\n';

/** Settings for one transaction that make the text of COPY the same on every server, and lift the timeouts. */
export const PLAIN_TEXT = `set local datestyle = 'ISO'; set local timezone = 'UTC'; set local bytea_output = 'hex';
  set local client_encoding = 'UTF8'; set local statement_timeout = 0; set local lock_timeout = 0`;

export const columnsOf = ({ columns }: Heading['tables'][number]): string =>
  columns.map(pg.escapeIdentifier).join();

/** The schema's tables, each after the tables that it refers to. */
export async function tablesOf(client: pg.ClientBase): Promise<Heading['tables']> {
  const { rows } = await client.query<Heading['tables'][number]>(`
    with recursive referring (id, depth) as (
      select oid, 0 from pg_class where relnamespace = current_schema()::regnamespace
      union select conrelid, depth + 1 from referring join pg_constraint on confrelid = id and conrelid <> id where depth < 20)
    select relname as name,
      array(select attname::text from pg_attribute where attrelid = pg_class.oid and attnum > 0 and not attisdropped order by attnum) as columns
    from pg_class where relkind in ('r', 'p') and not relispartition and relnamespace = current_schema()::regnamespace
      and relname not like 'kysely\\_%' order by (select max(depth) from referring where id = pg_class.oid), relname`);
  return rows;
}
