// The columns that several of a plan's CSV files have: a plan, the days on which a row holds, and a service code.

import { isValidNpi } from '../../fhir/npi.js';
import { keyOf } from '../../platform/table/column-names.js';
import type { RowReader } from '../../platform/table/row-reader.js';
import { END_DATE } from '../../platform/table/significant-columns.js';
import { COLUMNS as ROSTER } from '../members/roster-columns.js';
import { CODE_KINDS, type CodeKind, type CodeRange, parseRange } from '../policies/service-codes.js';

export const CODE_HEADINGS = [
  'codes',
  'cpt',
  'hcpcs',
  'cpt code',
  'hcpcs code',
  'cpt/hcpcs',
  'cpt/hcpcs code',
  'hcpcs/cpt',
  'hcpcs/cpt code',
  'procedure code',
  'service code',
];

const ALWAYS = '0001-01-01';

export const PLAN = { kind: 'text', aliases: ROSTER.plan.aliases } as const;

export const PERIOD = {
  effective_from: { kind: 'date', aliases: ['from', ...ROSTER.coverage_start.aliases] },
  effective_to: { kind: 'date', aliases: ['to', 'through', ...ROSTER.coverage_end.aliases] },
} as const;

export const LIKE_PLAN = {
  like: /(^|[\W_])(plan|product)([\W_]+(id|code|name))?$/i,
  names: ['plan'],
} as const;

export const LIKE_PERIOD = [
  { like: /(start|begin|from|eff\w*)[\W_]*(date|dt)/i, names: ['effective_from'] },
  { like: END_DATE, names: ['effective_to'] },
] as const;

export function periodIn(
  { effective_from = ALWAYS, effective_to }: Partial<Record<keyof typeof PERIOD, string>>,
  row: Pick<RowReader<string>, 'refuse'>,
) {
  row.refuse(effective_to && effective_to < effective_from, 'effective_to is before effective_from.');
  return { start_date: effective_from, end_date: effective_to ?? null };
}

export const SERVICE = {
  code: { kind: 'id', required: true, aliases: [...CODE_HEADINGS, 'service'] },
  system: { kind: 'text', aliases: ['code system', 'code type'] },
} as const;

/** The code or range in a row, with its kind. Without a `system` it is CPT or HCPCS. */
export function serviceIn(
  row: Pick<RowReader<'code' | 'system'>, 'cell' | 'refuse'>,
): Readonly<{ kind: CodeKind; range: CodeRange }> | undefined {
  const kinds = Object.keys(CODE_KINDS) as CodeKind[];
  const stated = row.cell('system', `one of ${kinds.join(', ')}`, (written) =>
    kinds.find((each) => keyOf(each) === keyOf(written)),
  );
  const range = row.cell('code', 'a code', (written) => parseRange(stated ?? 'hcpcs', written));
  row.refuse(typeof range === 'string', `code: ${range}.`);
  return typeof range === 'object'
    ? { kind: stated ?? (/^\d/.test(range.from) ? 'cpt' : 'hcpcs'), range }
    : undefined;
}

export const npiIn = (row: Pick<RowReader<'npi'>, 'cell'>): string | undefined =>
  row.cell('npi', 'an NPI: ten digits that end in a valid check digit', (written) =>
    isValidNpi(written) ? written : undefined,
  );
