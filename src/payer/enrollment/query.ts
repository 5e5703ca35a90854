// What a caller may say about an import of the roster, by flag or in a query.

import { z } from 'zod';
import { SOURCE_NAME } from '../members/enrollment-sources.js';

export const ROSTER_QUERY = {
  mode: z.enum(['changes', 'full']).optional(),
  source: z.string().regex(SOURCE_NAME, 'expected a name of letters, digits and hyphens').optional(),
  effective: z.iso
    .date()
    .refine((day) => day > '1900', 'is too early')
    .optional(),
  mostEnded: z
    .string()
    .regex(/^(100|\d\d?(\.\d+)?)$/, 'expected a percentage from 0 to 100')
    .transform(Number)
    .optional(),
};
