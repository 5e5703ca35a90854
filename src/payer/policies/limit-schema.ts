// The `approve` and `limit` settings of a policy.

import { z } from 'zod';
import { addMonths, type Day, daysBetween } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { scalar } from '../../platform/yaml.js';
import type { Approve, BenefitLimit } from './policy.js';

export const APPROVE = z
  .strictObject({
    days: scalar.count.optional(),
    months: scalar.count.refine((months) => months <= 1200, 'is too large').optional(),
    quantity: scalar.count.optional(),
    unit: scalar.text.optional(),
    per: scalar.word('period', 'request', 'code', 'year', 'calendar-year', 'plan-year').default('period'),
  })
  .refine(({ days, months }) => days ?? months, { path: ['days'], error: 'is missing; give days or months' })
  .refine(({ days, months }) => !(days && months), { path: ['months'], error: 'cannot go with days' })
  .refine(({ quantity, unit }) => quantity || !unit, { path: ['unit'], error: 'needs a quantity' })
  .transform(
    ({ days, per, ...rest }): Approve => ({
      ...rest,
      days: days ?? (rest.months ?? 0) * 31,
      per: per === 'year' ? 'calendar-year' : per,
    }),
  );

/** How many days a rule approves from a first day. */
export const daysApproved = ({ days, months }: Approve, start: Day): number =>
  months ? daysBetween(start, addMonths(start, months)) : days;

export const describePeriod = ({ days, months }: Pick<Approve, 'days' | 'months'>): string =>
  `${months ?? days} ${months ? 'month' : 'day'}${(months ?? days) === 1 ? '' : 's'}`;

const per = scalar
  .matching(
    /^(calendar[ -]year|plan[ -]year|lifetime|request|(rolling[ -])?[1-9]\d{0,4}[ -]days?)$/i,
    'calendar-year, plan-year, lifetime, request, or a number of days such as "90 days"',
  )
  .transform(
    (text) => Number(/\d+/.exec(text)?.[0]) || (text.toLowerCase().replace(' ', '-') as BenefitLimit['per']),
  );

export const LIMIT: z.ZodType<BenefitLimit> = z
  .strictObject({
    quantity: scalar.count.optional(),
    unit: scalar.text.optional(),
    days: scalar.count.optional(),
    per,
  })
  .refine(({ quantity, days }) => quantity ?? days, 'needs a quantity')
  .refine(({ days, per }) => !days || per === 'request', {
    path: ['days'],
    error:
      'goes only with "per: request". Write a rolling limit as "per: 90 days", and a count of days as "unit: days"',
  });

export function describeAllowance({
  quantity,
  unit,
  per,
}: Pick<BenefitLimit, 'quantity' | 'unit'> &
  Readonly<{ per: BenefitLimit['per'] | Approve['per'] }>): string {
  const span =
    typeof per === 'number'
      ? `in ${per} days`
      : { 'calendar-year': 'a calendar year', 'plan-year': 'a plan year', lifetime: 'in a lifetime' }[
          per as string
        ];
  return present([
    String(quantity),
    unit && (/^\d/.test(unit) ? `units of ${unit}` : unit),
    span ?? 'at a time',
  ]).join(' ');
}
