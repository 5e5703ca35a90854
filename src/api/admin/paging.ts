import { z } from 'zod';
import { paged } from '../http/search.js';

/** The id of a row that the database numbered. Eighteen digits always fit a bigint. */
export const ROW_ID = /^\d{1,18}$/;

/** `count` and `after`, as every admin list takes them. */
export const pageQuery = (cursor: RegExp) => ({
  count: z.coerce.number().int().min(1).max(500).default(100),
  after: z.string().regex(cursor).optional(),
});

/** Splits rows that were read one beyond the page into the page and the URL of the next. */
export function adminPage<T extends Readonly<{ id: string }>>(
  rows: readonly T[],
  query: Readonly<{ count: number }>,
  url: string,
): readonly [page: T[], next: string | undefined] {
  const [page, after] = paged(rows, query.count, ({ id }) => id);
  const given = Object.entries({ ...query, after }).flatMap(([name, value]): [string, string][] =>
    value === undefined ? [] : [[name, String(value)]],
  );
  return [page, after && `${url}?${new URLSearchParams(given)}`];
}
