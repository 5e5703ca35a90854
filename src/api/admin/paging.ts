import { z } from 'zod';
import type { CommonDeps } from '../http/operation.js';
import { pageOf } from '../http/search.js';

/** The id of a row that the database numbered. Eighteen digits always fit a bigint. */
export const ROW_ID = /^\d{1,18}$/;

export const TASK_ID = /^[\w-]+$/;

const count = z.coerce.number().int().min(1).max(500).default(100);

/** `count` and `after`, as most admin lists take them. */
export const pageQuery = (cursor: RegExp) => ({ count, after: z.string().regex(cursor).optional() });

/** `count` and `before`, for a list of numbered rows with the newest first. */
export const BEFORE_QUERY = { count, before: z.string().regex(ROW_ID).optional() };

/** One page of a list, and the URL of the next. `rows` must go one past `count`, to show whether more follow. */
export async function adminPage<T extends Readonly<{ id: string }>>(
  rows: AsyncIterable<T> | Iterable<T>,
  query: Readonly<{ count: number }>,
  path: string,
  deps: Pick<CommonDeps, 'baseUrl' | 'pageBytes'>,
  cursor: 'after' | 'before' = 'after',
): Promise<readonly [page: T[], next: string | undefined]> {
  const [page, last] = await pageOf(rows, query.count, deps, ({ id }) => id);
  const given = Object.entries({ ...query, [cursor]: last }).flatMap(([name, value]): [string, string][] =>
    value === undefined ? [] : [[name, String(value)]],
  );
  return [page, last && `${deps.baseUrl}${path}?${new URLSearchParams(given)}`];
}
