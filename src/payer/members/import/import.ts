// Imports the roster from CSV or NDJSON: rows are copied into a temporary table, checked, and merged in one
// transaction.

import { createReadStream } from 'node:fs';
import type pg from 'pg';
import { databaseOver } from '../../../platform/database.js';
import { FileProblems } from '../../../platform/errors.js';
import { type DateOrder, TableError } from '../../../platform/table/read-table.js';
import type { AuditTrail } from '../../access/audit.js';
import { csvRows } from './csv.js';
import { type PlanLines, stageHeldTogether } from './held-together.js';
import { merge, type Tally } from './merge.js';
import { isNdjson, ndjsonRows } from './ndjson.js';
import type { RosterRow } from './row.js';
import { stage } from './staging.js';

export type Rejected = Readonly<{ file: string; line: number; reason: string }>;

export type ImportOptions = Readonly<{
  plans: readonly string[];
  /** Without these, a row replaces the stored coverage under any other plan. */
  lines?: PlanLines;
  dryRun?: boolean;
  /** Stores nothing if any row is rejected. */
  allOrNothing?: boolean;
  dateOrder?: DateOrder;
  onRejected(row: Rejected): void;
  onProgress?(rows: number): void;
  /** The audit record, which is committed with the import. */
  trail?: AuditTrail;
}>;

export type ImportResult = Tally & Readonly<{ rejectedCount: number; ignoredColumns: readonly string[] }>;

/** The id of the advisory lock. Any number will do, as long as every replica uses the same. */
const IMPORT_LOCK = 7_057_001;
const PAGE = 5000;

async function reportRejected(
  client: pg.ClientBase,
  files: readonly string[],
  { onRejected }: ImportOptions,
): Promise<number> {
  await client.query(
    'declare rejected cursor for select file, line, reason from incoming where reason is not null order by 1, 2',
  );
  for (let count = 0; ; count += PAGE) {
    const { rows } = await client.query<{ file: number; line: number; reason: string }>(
      `fetch ${PAGE} from rejected`,
    );
    for (const { file, line, reason } of rows) onRejected({ file: files[file] ?? '', line, reason });
    if (rows.length === PAGE) continue;
    await client.query('close rejected');
    return count + rows.length;
  }
}

/**
 * Loads CSV and NDJSON files into the roster in one transaction, in flat memory.
 * @throws FileProblems for a fault of a whole file, and then nothing is stored
 */
export async function importMembers(
  pool: pg.Pool,
  files: readonly string[],
  options: ImportOptions,
): Promise<ImportResult> {
  const { plans, dateOrder, dryRun, allOrNothing, trail } = options;
  const ignoredColumns: string[] = [];
  let hasNdjson = false;
  async function* rowsOf(file: string): AsyncGenerator<RosterRow> {
    const open = () => createReadStream(file);
    try {
      const ndjson = await isNdjson(open);
      hasNdjson ||= ndjson;
      yield* ndjson
        ? ndjsonRows(open, plans)
        : csvRows(open, plans, { dateOrder, onHeader: ({ ignored }) => ignoredColumns.push(...ignored) });
    } catch (error) {
      throw error instanceof TableError
        ? new FileProblems([{ file, line: error.line, cause: error.message }])
        : error;
    }
  }

  const client = await pool.connect();
  let ended = false;
  try {
    await client.query(`begin; select pg_advisory_xact_lock(${IMPORT_LOCK})`);
    const rows = await stage(client, files.map(rowsOf), options.onProgress);
    await stageHeldTogether(client, options.lines ?? {});
    const tally = await merge(client, rows, hasNdjson);
    const rejectedCount = await reportRejected(client, files, options);
    const keep = !dryRun && !(allOrNothing && rejectedCount > 0);
    trail?.note({
      detail: `${keep ? 'imported' : 'dry run'}: ${tally.created} created, ${tally.updated} updated, ${rejectedCount} rejected`,
    });
    if (keep) await trail?.commit([], databaseOver(client));
    // Without fresh statistics, the first lookups after a large import would be planned for an empty table.
    if (keep && tally.created > PAGE)
      await client.query('reset default_statistics_target; analyze members, coverages, member_cards');
    await client.query(keep ? 'commit' : 'rollback');
    ended = true;
    return { ...tally, rejectedCount, ignoredColumns };
  } finally {
    // Closing the connection rolls back whatever state a failure left it in.
    client.release(!ended);
  }
}
