// What `payer.yaml` may say about the plan's enrollment files, and about each source of them.

import { z } from 'zod';
import type { DateOrder } from '../../platform/table/read-table.js';
import { quote } from '../../platform/table/table-error.js';
import { scalar } from '../../platform/yaml.js';
import { findPlan, unknownPlan } from '../policies/read-policy.js';
import { COLUMNS } from './roster-columns.js';

export const IGNORE = 'ignore';
export const MOST_ENDED_PERCENT = 5;
export const SOURCE_NAME = /^[\w.-]{1,40}$/;

const column = scalar.word(IGNORE, ...Object.keys(COLUMNS));
const idPlace = scalar.matching(
  /^(NM109|REF\*[0-9A-Z]{2,3})$/,
  'NM109, or REF and a qualifier such as REF*1L',
);

const READING = {
  columns: z.record(z.string(), column).optional(),
  plan_codes: z.record(z.string(), scalar.text).optional(),
  same_day_end: scalar.word('one-day', 'void').optional(),
  most_ended_percent: scalar.number
    .refine((share) => share >= 0 && share <= 100, 'expected 0 to 100')
    .optional(),
};

const SOURCE = z.strictObject({
  ...READING,
  date_order: scalar.word('mdy', 'dmy').optional(),
  sender: scalar.text.optional(),
  member_id: idPlace.optional(),
  prior_member_id: idPlace.optional(),
  subscriber_id_is_ssn: scalar.flag.optional(),
});

export const ENROLLMENT = z
  .strictObject({
    ...READING,
    sources: z
      .record(scalar.matching(SOURCE_NAME, 'a name of letters, digits and hyphens'), SOURCE)
      .default({}),
  })
  .prefault({});

export type Enrollment = Readonly<z.output<typeof ENROLLMENT>>;

/** How the files of one source are read. Its own settings stand above those for all sources. */
export type Source = Readonly<z.output<typeof SOURCE> & { name?: string; plans: readonly string[] }>;

export type SourceSettings = Readonly<{
  plans: readonly string[];
  enrollment?: Enrollment;
  usualDateOrder?: DateOrder;
}>;

export function sourceNamed(
  name: string | undefined,
  { plans, enrollment, usualDateOrder }: SourceSettings,
): Source {
  const { sources = {}, ...common }: Partial<Enrollment> = enrollment ?? {};
  const [known, own] =
    Object.entries(sources).find(([each]) => each.toLowerCase() === name?.toLowerCase()) ?? [];
  return {
    date_order: usualDateOrder,
    ...common,
    ...own,
    columns: { ...common.columns, ...own?.columns },
    plan_codes: { ...common.plan_codes, ...own?.plan_codes },
    name: known ?? name?.toLowerCase(),
    plans,
  };
}

/** The source of an 834. A sender that `payer.yaml` does not name is a source by its own id. */
export function sourceSending(sender: string, settings: SourceSettings): Source {
  const [name = sender] =
    Object.entries(settings.enrollment?.sources ?? {}).find(
      ([, each]) => each.sender?.toLowerCase() === sender.toLowerCase(),
    ) ?? [];
  return sourceNamed(name, settings);
}

/** The plan that a source's code stands for, or `IGNORE`. A mapped code that ends in `*` takes any ending. */
export function planOf(written: string, source: Source): string | undefined {
  const code = written.toLowerCase();
  let [best, length]: [string | undefined, number] = [undefined, -1];
  for (const [key, plan] of Object.entries(source.plan_codes ?? {})) {
    const mapped = key.toLowerCase();
    const fit =
      mapped === code
        ? Infinity
        : mapped.endsWith('*') && code.startsWith(mapped.slice(0, -1))
          ? mapped.length
          : -1;
    if (fit > length) [best, length] = [plan, fit];
  }
  if (best === undefined) return findPlan(written, source);
  return findPlan(best, source) ?? IGNORE;
}

export const unmappedPlan = (written: string, source: Source): string =>
  `${unknownPlan(quote(written).slice(1, -1), source)}. To give a plan your own code, list the code under enrollment.plan_codes`;

/** The places of the plan codes that stand for no plan. */
export function unknownPlanCodes(enrollment: Enrollment, plans: readonly string[]): string[][] {
  const all = [
    { path: [], codes: enrollment.plan_codes },
    ...Object.entries(enrollment.sources).map(([name, each]) => ({
      path: ['sources', name],
      codes: each.plan_codes,
    })),
  ];
  return all.flatMap(({ path, codes = {} }) =>
    Object.entries(codes)
      .filter(([, plan]) => plan.toLowerCase() !== IGNORE && !findPlan(plan, { plans }))
      .map(([code]) => ['enrollment', ...path, 'plan_codes', code]),
  );
}
