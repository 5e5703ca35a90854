import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { importMembers, optionsOf } from '../payer/enrollment/import.js';
import type { Plan } from '../payer/plan.js';
import { type Database, storable } from '../platform/database.js';
import { type FileProblem, FileProblems } from '../platform/errors.js';
import type { OpenDatabase } from '../platform/open-database.js';
import { readSetting, writeSetting } from '../platform/stored-settings.js';
import { importSheet, SHEETS } from './sheets.js';

const MOST_PROBLEMS = 1000;

type Options = Readonly<{
  dryRun?: boolean;
  onRejected(row: Readonly<{ line: number; reason: string }>): void;
}>;
type Load = (file: string, options: Options) => Promise<unknown>;
type Changed = Readonly<{ name: string; file: string; version: string; load: Load }>;

/** The files whose bytes changed since they were loaded. Loading an unchanged file again would undo later imports. */
async function changedIn(
  db: Database,
  folder: string,
  loads: readonly (readonly [string, Load])[],
): Promise<Changed[]> {
  const changed: Changed[] = [];
  for (const [name, load] of loads) {
    const file = join(folder, name);
    if (!existsSync(file)) continue;
    const digest = createHash('sha256');
    for await (const chunk of createReadStream(file)) digest.update(chunk);
    const version = digest.digest('hex');
    if (version !== (await readSetting(db, name))) changed.push({ name, file, version, load });
  }
  return changed;
}

async function loadWhole({ file, load }: Changed, dryRun: boolean): Promise<void> {
  const problems: FileProblem[] = [];
  await load(file, {
    dryRun,
    onRejected: ({ line, reason }) =>
      void (problems.length < MOST_PROBLEMS && problems.push({ file, line, cause: reason })),
  });
  if (problems.length > 0) throw new FileProblems(problems);
}

const FOLDER_SHEETS = Object.entries(SHEETS).filter(([, { sheet }]) => !sheet.records);

/** The files of a plan folder that are loaded into the database. */
export const TABLE_FILES = ['members', ...FOLDER_SHEETS.map(([name]) => name)].map((name) => `${name}.csv`);

/**
 * Puts into the database what a plan folder keeps there: its policies' content, and its roster and other CSV files.
 *
 * @param onFault hears of a file that cannot be loaded, and the others are then still tried
 */
export async function installPlan(
  { bulk: db, bulkPool: pool }: OpenDatabase,
  { folder, settings, policies }: Plan,
  onFault?: (error: FileProblems) => void,
): Promise<void> {
  const all = policies.policies.toSorted((a, b) => a.hash.localeCompare(b.hash));
  await sql`
    insert into policy_versions (hash, source, content)
    select * from unnest(${all.map(({ hash }) => hash)}::text[], ${all.map(({ source }) => storable(source))}::text[], ${all.map(({ content }) => content)}::json[])
    on conflict do nothing`.execute(db);
  const { plans, time_zone, reports, enrollment, date_order } = settings;
  let hasRoster = true;
  const changed = await changedIn(db, folder, [
    [
      'members.csv',
      (file, options) =>
        importMembers(pool, [file], {
          ...options,
          ...optionsOf(settings),
          allOrNothing: true,
        }),
    ],
    ...FOLDER_SHEETS.map(([name, { sheet }]): [string, Load] => [
      `${name}.csv`,
      // A dry run comes before the new roster is stored, so it does not check member ids against the roster.
      (file, options) =>
        importSheet(
          pool,
          file,
          sheet,
          options.dryRun || !hasRoster ? { ...settings, member_source: true } : settings,
          {
            ...options,
            replace: true,
          },
        ),
    ]),
  ]);
  // Where an earlier plan is in force, the files after the first get a dry run, so that a bad one stores nothing.
  if (await readSetting(db, 'payer.yaml')) for (const each of changed.slice(1)) await loadWhole(each, true);
  for (const each of changed) {
    try {
      await loadWhole(each, false);
      await writeSetting(db, each.name, each.version);
    } catch (error) {
      if (!onFault || !(error instanceof FileProblems)) throw error;
      onFault(error);
      hasRoster &&= each.name !== 'members.csv';
    }
  }
  await writeSetting(
    db,
    'payer.yaml',
    JSON.stringify({
      plans,
      time_zone,
      reports,
      enrollment,
      date_order,
      member_source: Boolean(settings.member_source),
    }),
  );
}
