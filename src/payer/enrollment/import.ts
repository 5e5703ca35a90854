// Imports the roster: rows are copied into a temporary table, checked, and merged in one transaction.

import type pg from 'pg';
import { dayIn } from '../../fhir/dates.js';
import { pagesOf } from '../../platform/cursor.js';
import { databaseOver } from '../../platform/database.js';
import { FileProblems } from '../../platform/errors.js';
import type { AuditTrail } from '../access/audit.js';
import type { Settings } from '../settings/settings.js';
import { type FileOptions, RosterFiles } from './files.js';
import { type PlanLines, stageHeldTogether } from './held-together.js';
import { ImportLog, type ImportSummary, importOf } from './log.js';
import { type Merged, merge } from './merge.js';
import { stage } from './staging.js';

export type Rejected = Readonly<{ file: string; line: number; reason: string }>;

export type ImportOptions = FileOptions &
  Readonly<{
    /** Without these, a row replaces the stored coverage under any other plan. */
    lines?: PlanLines;
    timeZone?: string;
    /** Stores nothing if any row is rejected. */
    allOrNothing?: boolean;
    onRejected(row: Rejected): void;
    onProgress?(rows: number): void;
    /** The audit record, which is committed with the import. */
    trail?: AuditTrail;
  }>;

export type ImportResult = Merged & Readonly<{ rejectedCount: number; ignoredColumns: readonly string[] }>;

export type RosterSettings = Pick<Settings, 'plans' | 'time_zone'> &
  Partial<Pick<Settings, 'enrollment' | 'date_order'>>;

/** The options that `payer.yaml` gives. */
export const optionsOf = ({ plans, time_zone, enrollment, date_order }: RosterSettings) => ({
  plans: Object.keys(plans),
  lines: plans,
  timeZone: time_zone,
  enrollment,
  usualDateOrder: date_order,
});

/** The id of the advisory lock. Any number will do, as long as every replica uses the same. */
const IMPORT_LOCK = 7_057_001;
const PAGE = 5000;

async function reportRejected(
  client: pg.ClientBase,
  files: readonly string[],
  { onRejected }: ImportOptions,
): Promise<number> {
  let count = 0;
  const rejected = 'select distinct file, line, reason from incoming where reason is not null order by 1, 2';
  for await (const rows of pagesOf<{ file: number; line: number; reason: string }>(client, rejected, PAGE)) {
    for (const { file, line, reason } of rows) onRejected({ file: files[file] ?? '', line, reason });
    count += rows.length;
  }
  return count;
}

function repeatOf({ created = 0, updated = 0, unchanged = 0 }: Partial<ImportSummary>): ImportResult {
  const nothing = {
    created: 0,
    updated: 0,
    ended: 0,
    leftCovered: [],
    flagged: [],
    flaggedCount: 0,
    rejectedCount: 0,
    ignoredColumns: [],
  };
  return {
    ...nothing,
    unchanged: created + updated + unchanged,
    notes: ['This 834 was imported before, so it changes nothing.'],
  };
}

async function load(
  client: pg.ClientBase,
  files: RosterFiles,
  log: ImportLog,
  options: ImportOptions,
): Promise<ImportResult> {
  log.state = 'reading';
  const rows = await stage(
    client,
    files.paths.map((path) => files.rowsOf(path)),
    (count) => {
      log.rowsRead = count;
      options.onProgress?.(count);
    },
  );
  log.state = 'storing';
  await stageHeldTogether(client, options.lines ?? {});
  const { hasNdjson, has834, full, today, ignoredColumns, notes } = files;
  const merged = await merge(client, {
    rows,
    today,
    dryRun: Boolean(options.dryRun),
    hasNdjson,
    has834,
    full,
  });
  return {
    ...merged,
    rejectedCount: await reportRejected(client, files.paths, options),
    ignoredColumns,
    notes: [...notes, ...merged.notes],
  };
}

/** Returns the result, and whether it was stored. */
async function transact(
  client: pg.PoolClient,
  files: RosterFiles,
  log: ImportLog,
  options: ImportOptions,
): Promise<[ImportResult, boolean]> {
  const { dryRun, allOrNothing, trail, mode } = options;
  const digest = await files.digest();
  await client.query(`begin; select pg_advisory_xact_lock(${IMPORT_LOCK})`);
  const earlier = digest ? await importOf(client, digest) : undefined;
  if (earlier) files.source = { ...files.source, name: earlier.source ?? undefined };
  const result = earlier ? repeatOf(earlier.result ?? {}) : await load(client, files, log, options);
  const { created, updated, unchanged, ended, rejectedCount, flaggedCount, absent } = result;
  const keep = !dryRun && !(allOrNothing && rejectedCount > 0);
  trail?.note({
    detail: `${keep ? 'imported' : 'dry run'}: ${created} created, ${updated} updated, ${rejectedCount} rejected`,
  });
  if (keep) {
    await trail?.commit([], databaseOver(client));
    // Without fresh statistics, the first lookups after a large import would be planned for an empty table.
    if (created > PAGE)
      await client.query('reset default_statistics_target; analyze members, coverages, member_cards');
    const summary = {
      created,
      updated,
      unchanged,
      ended,
      rejectedCount,
      flaggedCount,
      isFull: mode === 'full',
      withheld: absent?.withheld,
    };
    const isWhole = !earlier && rejectedCount === 0 && !absent?.withheld;
    await log.finish(client, earlier ? 'repeat' : 'stored', summary, isWhole ? digest : undefined);
  }
  await client.query(keep ? 'commit' : 'rollback');
  return [result, keep];
}

/**
 * Loads CSV, workbooks, NDJSON and 834s into the roster in one transaction.
 * @throws FileProblems for a fault of a whole file, and then nothing is stored
 */
export async function importMembers(
  pool: pg.Pool,
  paths: readonly string[],
  options: ImportOptions,
): Promise<ImportResult> {
  const files = new RosterFiles(paths, options, dayIn(options.timeZone ?? 'UTC', new Date()));
  const log = new ImportLog(pool, () => files.source.name);
  if (!options.dryRun) await log.start();
  let failure: string | undefined = 'The import failed. The log of the server or the command has the cause.';
  let client: pg.PoolClient | undefined;
  let ended = false;
  try {
    client = await pool.connect();
    const [result, isStored] = await transact(client, files, log, options);
    ended = true;
    failure = isStored ? undefined : 'Rows were rejected.';
    return result;
  } catch (error) {
    if (error instanceof FileProblems) failure = error.problems[0]?.cause;
    throw error;
  } finally {
    // Closing the connection rolls back whatever state a failure left it in.
    client?.release(!ended);
    await log.stop(options.dryRun ? undefined : failure);
  }
}
