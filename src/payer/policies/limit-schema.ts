// The `approve` and `limit` settings of a policy.

import { z } from 'zod';
import { scalar } from '../../platform/yaml.js';
import type { BenefitLimit } from './policy.js';

export const APPROVE = z
  .strictObject({
    days: scalar.count,
    quantity: scalar.count.optional(),
    unit: scalar.text.optional(),
    per: scalar.word('period', 'request', 'code').default('period'),
  })
  .refine(({ quantity, unit }) => quantity || !unit, { path: ['unit'], error: 'needs a quantity' });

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
