import type pg from 'pg';

let opened = 0;

/** The rows of a query, a page at a time. It must run in a transaction. */
export async function* pagesOf<T extends pg.QueryResultRow>(
  client: pg.ClientBase,
  query: string,
  size: number,
): AsyncGenerator<T[]> {
  const name = `pages_${opened++}`;
  await client.query(`declare ${name} cursor for ${query}`);
  for (;;) {
    const { rows } = await client.query<T>(`fetch ${size} from ${name}`);
    if (rows.length > 0) yield rows;
    if (rows.length < size) break;
  }
  await client.query(`close ${name}`);
}
