import type { Bundle, Resource } from '@medplum/fhirtypes';
import { z } from 'zod';
import { addDays, firstDay, instantOf, lastDay } from '../../fhir/dates.js';
import { nonEmpty } from '../../fhir/json.js';
import { storable } from '../../platform/database.js';
import { takePage } from '../../platform/lazy-lists.js';
import { PRIMITIVES } from '../../validation/base/primitives.js';
import type { CommonDeps, Exchange } from './operation.js';

const textParam = (type: 'token' | 'reference', read: (text: string) => string) =>
  z
    .string()
    .min(1)
    .max(500)
    .transform((text) => storable(read(text)))
    .refine(Boolean, 'expected a value')
    .optional()
    .describe(type);

/** Search parameters. Each is described with its FHIR type, which the CapabilityStatement repeats. */
export const param = {
  /** `value` or `system|value`. */
  token: textParam('token', (text) => text.replace(/[^,|]*\|/g, '')),
  /** `id` or `Type/id`. */
  reference: textParam('reference', (text) => text.slice(text.lastIndexOf('/') + 1)),
  date: z
    .union([z.string(), z.array(z.string())])
    .transform((given, context): Readonly<{ from?: Date; until?: Date }> => {
      const ends = [given].flat().map((text) => dateRange(text.replace(' ', '+')));
      if (ends.includes(undefined))
        context.addIssue('expected a date or a time with its zone, after eq, ge, gt, le or lt');
      const from = Math.max(...ends.map((end) => end?.[0] ?? 0));
      const until = Math.min(...ends.map((end) => end?.[1] ?? 0));
      return {
        from: from > 0 ? new Date(from) : undefined,
        until: Number.isFinite(until) ? new Date(Math.max(until, 0)) : undefined,
      };
    })
    .optional()
    .describe('date'),
} as const;

/** A date, or a time with its zone, as the moment at which it begins. */
export const instant = z.string().transform((text, context) => {
  const range = /^\d/.test(text) ? dateRange(text.replace(' ', '+')) : undefined;
  if (!range) context.addIssue('expected a date, or a time with its zone');
  return new Date(range?.[0] ?? 0);
});

/** From the first millisecond to the one after the last. A day is taken in UTC. */
function dateRange(text: string): readonly [number, number] | undefined {
  const [, prefix = 'eq', date = ''] = /^(eq|ge|gt|le|lt)?(.*)$/s.exec(text) ?? [];
  if (PRIMITIVES.dateTime?.(date)) return undefined;
  const start = date.length > 10 ? instantOf(date) : Date.parse(firstDay(date));
  const end =
    date.length > 10 ? start + (date.includes('.') ? 1 : 1000) : Date.parse(addDays(lastDay(date), 1));
  const ranges: Record<string, readonly [number, number]> = {
    eq: [start, end],
    ge: [start, Number.POSITIVE_INFINITY],
    gt: [end, Number.POSITIVE_INFINITY],
    le: [0, end],
    lt: [0, start],
  };
  return ranges[prefix];
}

const MOST_PER_PAGE = 200;

/** A parameter that is not known is refused: ignoring a filter would return more than was asked for. */
export function searchQuery<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject({
    ...shape,
    _count: z.coerce
      .number()
      .int()
      .min(1)
      .default(50)
      .transform((count) => Math.min(count, MOST_PER_PAGE)),
    _cursor: z
      .string()
      .regex(/^[\w.-]{1,80}$/)
      .optional(),
    _format: z.string().optional(),
    _pretty: z.string().optional(),
  });
}

/** The path and query of this request at the public URL, with `_cursor` set or left as it is. */
function link({ request, fhirBase }: Exchange, cursor?: string): string {
  const url = new URL(request.url.replace(/^.*?\/fhir/, () => fhirBase));
  if (cursor) url.searchParams.set('_cursor', cursor);
  return url.href;
}

/** @param next the cursor of the following page, when there is one */
export function searchset(exchange: Exchange, resources: readonly Resource[], next?: string): Bundle {
  const whole = next === undefined && exchange.request.query._cursor === undefined;
  return {
    resourceType: 'Bundle',
    type: 'searchset',
    timestamp: exchange.receivedAt.toISOString(),
    total: whole ? resources.length : undefined,
    link: [
      { relation: 'self', url: link(exchange) },
      ...(next ? [{ relation: 'next', url: link(exchange, next) }] : []),
    ],
    entry: nonEmpty(
      resources.map((resource) => ({
        fullUrl: `${exchange.fhirBase}/${resource.resourceType}/${resource.id}`,
        resource,
        search: { mode: 'match' },
      })),
    ),
  };
}

/**
 * The page of a list that is read as it is needed, and the cursor that follows it. A page is limited by count
 * and bytes.
 */
export async function pageOf<T>(
  rows: AsyncIterable<T> | Iterable<T>,
  count: number,
  { pageBytes }: Pick<CommonDeps, 'pageBytes'>,
  cursorOf: (row: T) => string,
): Promise<readonly [page: T[], next: string | undefined]> {
  const [page, hasMore] = await takePage(rows, { count, bytes: pageBytes });
  const last = page.at(-1);
  return [page, hasMore && last !== undefined ? cursorOf(last) : undefined];
}

/** What follows the cursor in a list. A cursor that is not in the list gives nothing. */
export async function* following<T extends Readonly<{ id?: string }>>(
  all: AsyncIterable<T> | Iterable<T>,
  cursor: string | undefined,
): AsyncGenerator<T> {
  let isPast = cursor === undefined;
  for await (const each of all) {
    if (isPast) yield each;
    isPast ||= each.id === cursor;
  }
}
