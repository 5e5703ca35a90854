import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import type { Database } from '../../platform/database.js';
import { storable } from '../../platform/database.js';
import { type FileProblem, FileProblems } from '../../platform/errors.js';
import type { OpenDatabase } from '../../platform/open-database.js';
import { readSetting, writeSetting } from '../../platform/stored-settings.js';
import { importMembers } from '../members/import/import.js';
import type { Plan } from './plan.js';
import { importSheet, SHEETS } from './sheets.js';

const MOST_PROBLEMS = 1000;

/** Puts into the database what a plan folder keeps there: its policies' content, and its roster and other CSV files. */
export async function installPlan(
  { bulk: db, bulkPool: pool }: OpenDatabase,
  { folder, settings, policies }: Plan,
): Promise<void> {
  const all = policies.policies.toSorted((a, b) => a.hash.localeCompare(b.hash));
  await sql`
    insert into policy_versions (hash, source, content)
    select * from unnest(${all.map(({ hash }) => hash)}::text[], ${all.map(({ source }) => storable(source))}::text[], ${all.map(({ content }) => content)}::json[])
    on conflict do nothing`.execute(db);
  const { plans, time_zone } = settings;
  const names = Object.keys(plans);
  await whenChanged(db, folder, 'members.csv', names, (file, onRejected) =>
    importMembers(pool, [file], { plans: names, allOrNothing: true, onRejected }),
  );
  for (const [name, { sheet }] of Object.entries(SHEETS))
    await whenChanged(db, folder, `${name}.csv`, names, (file, onRejected) =>
      importSheet(pool, file, sheet, settings, { replace: true, onRejected }),
    );
  await writeSetting(
    db,
    'payer.yaml',
    JSON.stringify({ plans, time_zone, member_source: Boolean(settings.member_source) }),
  );
}

type Load = (
  file: string,
  onRejected: (row: Readonly<{ line: number; reason: string }>) => void,
) => Promise<unknown>;

/** A file is loaded again only when it changes, or each start would undo the imports since. */
async function whenChanged(
  db: Database,
  folder: string,
  name: string,
  plans: readonly string[],
  load: Load,
): Promise<void> {
  const file = join(folder, name);
  if (!existsSync(file)) return;
  const digest = createHash('sha256').update(JSON.stringify(plans));
  for await (const chunk of createReadStream(file)) digest.update(chunk);
  const version = digest.digest('hex');
  if (version === (await readSetting(db, name))) return;
  const problems: FileProblem[] = [];
  await load(
    file,
    ({ line, reason }) =>
      void (problems.length < MOST_PROBLEMS && problems.push({ file, line, cause: reason })),
  );
  if (problems.length > 0) throw new FileProblems(problems);
  await writeSetting(db, name, version);
}
