// Helpers for lists whose items are read as they are needed.
import { expectLoad } from './processes/load.js';

/** For a list that is known to be short. */
export async function allOf<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export async function firstOf<T>(items: AsyncIterable<T>): Promise<T | undefined> {
  for await (const item of items) return item;
  return undefined;
}

export type PageLimits = Readonly<{ count: number; bytes: number }>;

/** Takes items until the page has its count or its bytes. The first is taken whatever its size. */
export async function takePage<T>(
  items: AsyncIterable<T> | Iterable<T>,
  limits: PageLimits,
): Promise<readonly [page: T[], hasMore: boolean]> {
  const page: T[] = [];
  let bytes = 0;
  for await (const item of items) {
    if (page.length >= limits.count) return [page, true];
    bytes += JSON.stringify(item).length;
    if (page.length > 0 && bytes > limits.bytes) return [page, true];
    expectLoad('list', bytes);
    page.push(item);
  }
  return [page, false];
}

export async function* mapEach<T, U>(
  items: AsyncIterable<T> | Iterable<T>,
  change: (item: T) => U | Promise<U>,
): AsyncGenerator<U> {
  for await (const item of items) yield await change(item);
}

export async function* keepEach<T>(items: AsyncIterable<T>, isKept: (item: T) => boolean): AsyncGenerator<T> {
  for await (const item of items) if (isKept(item)) yield item;
}
