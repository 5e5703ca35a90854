// Lists are found as ids and sizes, and their rows are then read a little at a time, so that no list is in
// memory whole.
import { type RawBuilder, sql } from 'kysely';
import { expectLoad, MAIN_THREAD_BYTES } from './processes/load.js';

export const CHUNK_BYTES = MAIN_THREAD_BYTES.record;

/** A row's id and size. `row` is present if the query that found the id had room to bring the row too. */
export type Sized<Row> = Readonly<{ id: string; bytes: number; row?: Row | null }>;

/** The length of a row's large columns as text. */
export function bytesOf(...columns: readonly string[]): RawBuilder<number> {
  const lengths = columns.map((column) => sql`coalesce(octet_length(${sql.ref(column)}::text), 0)`);
  return sql<number>`${sql.join(lengths, sql` + `)}`;
}

/** Runs of rows that fit a chunk. A larger row is a run by itself. */
export function* chunksOf<T extends Readonly<{ bytes: number }>>(
  sized: readonly T[],
  most: number = CHUNK_BYTES,
): Generator<T[]> {
  let [chunk, bytes] = [[] as T[], 0];
  for (const each of sized) {
    if (chunk.length > 0 && bytes + each.bytes > most) {
      yield chunk;
      [chunk, bytes] = [[], 0];
    }
    chunk.push(each);
    bytes += each.bytes;
  }
  if (chunk.length > 0) yield chunk;
}

/** The rows, in the order of the list. A row that has been deleted meanwhile is skipped. */
export async function* readSized<Row extends Readonly<{ id: string }>>(
  sized: readonly Sized<Row>[],
  load: (ids: string[]) => Promise<Row[]>,
): AsyncGenerator<Row> {
  for (const chunk of chunksOf(sized)) {
    const missing = chunk.filter(({ row }) => !row);
    for (const { bytes } of missing) expectLoad('record', bytes);
    const rows = missing.length ? await load(missing.map(({ id }) => id)) : [];
    const loaded = new Map(rows.map((row) => [row.id, row]));
    for (const { id, row } of chunk) {
      const found = row ?? loaded.get(id);
      if (found) yield found;
    }
  }
}
