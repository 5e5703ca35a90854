import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { Refusal } from '../../fhir/outcome.js';
import { importMembers } from '../../payer/members/import/import.js';
import { MB } from '../../platform/config.js';
import { FileProblems } from '../../platform/errors.js';
import { requireMediaType } from '../http/body-reader.js';
import { defineOperation } from '../http/operation.js';

const MEDIA_TYPES = [
  'text/csv',
  'application/fhir+ndjson',
  'application/x-ndjson',
  'application/ndjson',
  'text/tab-separated-values',
  'text/plain',
  'application/vnd.ms-excel',
  'application/octet-stream',
];
const MOST_LISTED = 10_000;

/** The reader takes several passes, so the body goes to a private file first. */
async function withSpool<T>(
  fill: (file: FileHandle) => Promise<void>,
  use: (path: string) => Promise<T>,
): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'payer-facade-import-'));
  try {
    const path = join(folder, 'roster');
    const file = await open(path, 'wx', 0o600);
    await fill(file).finally(() => file.close());
    return await use(path);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export const importRoster = defineOperation({
  id: 'admin.importMembers',
  summary: 'Load members from CSV or FHIR NDJSON',
  method: 'post',
  area: 'root',
  path: '/admin/members/import',
  access: { roles: ['admin'], scopes: ['system/Patient.u'] },
  query: z.strictObject({
    dryRun: z.enum(['true', 'false', '']).optional(),
    dateOrder: z.enum(['mdy', 'dmy']).optional(),
  }),
  input: {
    mediaTypes: MEDIA_TYPES,
    schema: { type: 'string' },
    read: async ({ request }) => requireMediaType(request, MEDIA_TYPES),
  },
  responses: {
    200: '`{created, updated, unchanged, rejected: [{line, reason}], rejectedCount, ignoredColumns}`',
  },
  async handle(
    { request, query: { dryRun = 'false', dateOrder }, trail },
    { bodies, bulkPool, config, plan },
  ) {
    const rejected: Readonly<{ line: number; reason: string }>[] = [];
    const result = await withSpool(
      (file) => bodies.consume(request, config.MAX_IMPORT_MB * MB, (chunk) => file.appendFile(chunk)),
      (path) =>
        importMembers(bulkPool, [path], {
          plans: Object.keys(plan.settings.plans),
          dryRun: dryRun !== 'false',
          dateOrder,
          trail,
          onRejected: ({ line, reason }) =>
            void (rejected.length < MOST_LISTED && rejected.push({ line, reason })),
        }),
    ).catch((error: unknown) => {
      const [problem] = error instanceof FileProblems ? error.problems : [];
      throw problem
        ? Refusal.of(
            400,
            'invalid',
            `${problem.line ? `Line ${problem.line}: ` : ''}${problem.cause} Nothing was stored.`,
          )
        : error;
    });
    return { body: { ...result, rejected } };
  },
});
