import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { storable } from '../../platform/database.js';
import { type FileProblem, FileProblems } from '../../platform/errors.js';
import type { OpenDatabase } from '../../platform/open-database.js';
import { readSetting, writeSetting } from '../../platform/stored-settings.js';
import { importMembers } from '../members/import/import.js';
import type { Plan } from './plan.js';

const MOST_PROBLEMS = 1000;

/** Puts into the database what a plan folder keeps there: its policies' content, and its roster if it has one. */
export async function installPlan(
  { bulk: db, bulkPool: pool }: OpenDatabase,
  { folder, settings, policies }: Plan,
): Promise<void> {
  const all = policies.policies.toSorted((a, b) => a.hash.localeCompare(b.hash));
  await sql`
    insert into policy_versions (hash, source, content)
    select * from unnest(${all.map(({ hash }) => hash)}::text[], ${all.map(({ source }) => storable(source))}::text[], ${all.map(({ content }) => content)}::json[])
    on conflict do nothing`.execute(db);
  const plans = JSON.stringify(Object.keys(settings.plans));
  await writeSetting(db, 'plans', plans);
  const file = join(folder, 'members.csv');
  if (!existsSync(file)) return;
  // Loaded again only when it changes, or each start would undo the imports since.
  const digest = createHash('sha256').update(plans);
  for await (const chunk of createReadStream(file)) digest.update(chunk);
  const version = digest.digest('hex');
  if (version === (await readSetting(db, 'members.csv'))) return;
  const problems: FileProblem[] = [];
  await importMembers(pool, [file], {
    plans: Object.keys(settings.plans),
    allOrNothing: true,
    onRejected: ({ line, reason }) =>
      void (problems.length < MOST_PROBLEMS && problems.push({ file, line, cause: reason })),
  });
  if (problems.length > 0) throw new FileProblems(problems);
  await writeSetting(db, 'members.csv', version);
}
