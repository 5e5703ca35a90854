import type { FileProblem } from '../../platform/errors.js';
import { goodRows } from '../../platform/table/good-rows.js';
import type { Column } from '../../platform/table/read-table.js';
import type { Policy } from './policy.js';
import { findPlan, hashed, type PolicyContext, unknownPlan, unknownSystem } from './read-policy.js';
import { CODE_KINDS, type CodeKind, parseRange } from './service-codes.js';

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

const COLUMNS = {
  code: {
    kind: 'id',
    required: true,
    aliases: CODE_HEADINGS,
  },
  system: { kind: 'text', aliases: ['code system', 'code type', 'code set'] },
  description: { kind: 'text', aliases: ['name', 'service', 'code description', 'procedure description'] },
  plan: { kind: 'text', aliases: ['plans', 'plan id'] },
  authorization: {
    kind: 'text',
    aliases: [
      'required',
      'pa',
      'pa required',
      'auth required',
      'authorization required',
      'prior auth',
      'prior auth required',
      'prior authorization',
      'prior authorization required',
      'requires authorization',
      'requires pa',
      'needs auth',
      'needs authorization',
    ],
  },
  review_by: { kind: 'text', aliases: ['vendor', 'reviewed by'] },
  effective_from: { kind: 'date', aliases: ['effective', 'effective date', 'from', 'start', 'start date'] },
  effective_to: {
    kind: 'date',
    aliases: ['to', 'end', 'end date', 'term date', 'termination date', 'expiration date', 'expires'],
  },
} as const satisfies Record<string, Column>;

type Cells = Partial<Record<keyof typeof COLUMNS, string>>;

function kindNamed(written: string): CodeKind | undefined {
  const squeeze = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]/g, '');
  const name = squeeze(written).replace(/^(cpthcpcs|hcpcscpt)$/, 'hcpcs');
  return (Object.keys(CODE_KINDS) as CodeKind[]).find((kind) => squeeze(kind) === name);
}

/** The policy for one row, or a string that says what is wrong with the row. */
function toPolicy(cells: Cells, source: string, context: PolicyContext): Policy | string {
  const {
    code = '',
    system = 'hcpcs',
    authorization = 'yes',
    effective_from: from,
    effective_to: to,
  } = cells;
  const kind = kindNamed(system);
  if (!kind) return `system: expected ${Object.keys(CODE_KINDS).join(', ')}, found "${system}"`;
  const ranges = code.split(/[,;]/).map((part) => parseRange(kind, part));
  const mistake = ranges.find((range) => typeof range === 'string');
  if (mistake) return `code: ${mistake}`;
  const required = /^(y|yes|true|x|1|required)$/i.test(authorization);
  if (!required && !/^(n|no|false|0|not required)$/i.test(authorization))
    return `authorization: expected yes or no, found "${authorization}"`;
  const plans = cells.plan?.split(/\s*[,;]\s*/);
  const stranger = plans?.find((plan) => !findPlan(plan, context));
  if (stranger !== undefined) return `plan: ${unknownPlan(stranger, context)}`;
  if (cells.review_by && !context.systems?.includes(cells.review_by))
    return `review_by: ${unknownSystem(cells.review_by, context)}`;
  if (from && to && from > to) return 'effective_from is later than effective_to';
  return {
    name: cells.description ?? code,
    source,
    ...hashed(Object.fromEntries(Object.entries(cells).sort())),
    listed: true,
    services: ranges.filter((range) => typeof range !== 'string'),
    plans: plans?.flatMap((plan) => findPlan(plan, context) ?? []),
    from,
    to,
    stance: required ? 'authorization' : 'no-authorization',
    reviewBy: cells.review_by,
    criteria: [],
    documents: [],
  };
}

/** A spreadsheet of codes that need authorization. Each row is a policy that sends its codes to a reviewer. */
export async function readCodeList(
  file: string,
  source: string,
  context: PolicyContext,
  problems: FileProblem[],
  notes: FileProblem[],
): Promise<Policy[]> {
  const policies: Policy[] = [];
  const onHeader = ({ ignored }: { ignored: string[] }): void => {
    if (ignored.length > 0) notes.push({ file, cause: `these columns are not read: ${ignored.join(', ')}` });
  };
  for await (const { line, cells } of goodRows(file, COLUMNS, problems, { onHeader })) {
    const policy = toPolicy(cells, `${source}:${line}`, context);
    if (typeof policy === 'string') problems.push({ file, line, cause: policy });
    else policies.push(policy);
  }
  return policies;
}
