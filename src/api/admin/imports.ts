import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { Refusal } from '../../fhir/outcome.js';
import { MOST_LISTED } from '../../payer/enrollment/consequences.js';
import { importMembers, optionsOf } from '../../payer/enrollment/import.js';
import { ROSTER_QUERY } from '../../payer/enrollment/query.js';
import { importSheet, SHEETS } from '../../plan-folder/sheets.js';
import { MB } from '../../platform/config.js';
import { FileProblems } from '../../platform/errors.js';
import type { OpenDatabase } from '../../platform/open-database.js';
import { type BodyReader, requireMediaType } from '../http/body-reader.js';
import {
  type CommonDeps,
  connectionOf,
  defineOperation,
  type Exchange,
  type Operation,
  type Reply,
} from '../http/operation.js';

type Deps = CommonDeps & Readonly<{ bodies: BodyReader; bulkPool: OpenDatabase['bulkPool'] }>;

const MEDIA_TYPES = [
  'text/csv',
  'application/fhir+ndjson',
  'application/x-ndjson',
  'application/ndjson',
  'text/tab-separated-values',
  'text/plain',
  'application/vnd.ms-excel',
  'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
  'application/edi-x12',
  'application/octet-stream',
];

type Rejected = Readonly<{ line: number; reason: string }>;

const flag = z
  .enum(['true', 'false', ''])
  .optional()
  .transform((given) => given !== undefined && given !== 'false');
const QUERY = { dryRun: flag, dateOrder: z.enum(['mdy', 'dmy']).optional() };

const input = {
  mediaTypes: MEDIA_TYPES,
  schema: { type: 'string' },
  read: async ({ request }: Exchange) => requireMediaType(request, MEDIA_TYPES),
} as const;

/** An import reads its input several times, so the body goes to a private file first. */
async function importBody(
  exchange: Exchange,
  { bodies, config }: Deps,
  load: (path: string, onRejected: (row: Rejected) => void) => Promise<object>,
): Promise<Reply> {
  const folder = await mkdtemp(join(tmpdir(), 'payer-facade-import-'));
  const rejected: Rejected[] = [];
  try {
    const path = join(folder, 'upload');
    const file: FileHandle = await open(path, 'wx', 0o600);
    try {
      const limit = config.MAX_IMPORT_MB * MB;
      await bodies.consume(connectionOf(exchange), limit, (chunk) => file.appendFile(chunk));
    } finally {
      await file.close();
    }
    const result = await load(path, ({ line, reason }) => {
      if (rejected.length < MOST_LISTED) rejected.push({ line, reason });
    });
    return { body: { ...result, rejected } };
  } catch (error) {
    const [problem] = error instanceof FileProblems ? error.problems : [];
    throw problem
      ? Refusal.invalid(`${problem.line ? `Line ${problem.line}: ` : ''}${problem.cause} Nothing was stored.`)
      : error;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

const roster: Operation<Deps> = defineOperation({
  id: 'admin.importMembers',
  summary: 'Load members from CSV, a workbook, an X12 834 or FHIR NDJSON',
  route: 'POST /admin/members/import',
  access: { roles: ['admin'], scopes: ['system/Patient.u'] },
  input,
  query: z.strictObject({ ...QUERY, ...ROSTER_QUERY }),
  responses: {
    200: '`{created, updated, unchanged, ended, rejected: [{line, reason}], rejectedCount, ignoredColumns, notes, flagged, flaggedCount, leftCovered, absent, changes}`',
  },
  handle: (call, deps) =>
    importBody(call, deps, (path, onRejected) =>
      importMembers(deps.bulkPool, [path], {
        ...call.query,
        ...optionsOf(deps.plan.settings),
        demo: deps.demo,
        trail: call.trail,
        onRejected,
      }),
    ),
});

const sheets: Operation<Deps>[] = Object.entries(SHEETS).map(([name, { sheet, about, scope }]) =>
  defineOperation({
    id: `admin.import-${name}`,
    summary: `Load ${about} from CSV or a workbook`,
    route: `POST /admin/${name}/import`,
    access: { roles: ['admin'], scopes: [scope] },
    input,
    query: z.strictObject({
      ...QUERY,
      replace: flag.refine((given) => !(given && sheet.records), 'an import removes no authorization'),
    }),
    responses: {
      200: '`{created, updated, unchanged, removed, stored, rejected: [{line, reason}], rejectedCount, ignoredColumns}`',
    },
    handle: (call, deps) =>
      importBody(call, deps, (path, onRejected) => {
        const options = { ...call.query, onRejected };
        return importSheet(deps.bulkPool, path, sheet, deps.plan.settings, options, call.trail);
      }),
  }),
);

export const IMPORT_OPERATIONS: readonly Operation<Deps>[] = [roster, ...sheets];
