import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { type Database, storable } from '../../platform/database.js';
import { loadRoster } from '../members/load-roster.js';
import type { Plan } from './plan.js';

/** Puts into the database what a plan folder keeps there: its policies' content, and its roster if it has one. */
export async function installPlan(db: Database, { folder, settings, policies }: Plan): Promise<void> {
  const all = policies.policies.toSorted((a, b) => a.hash.localeCompare(b.hash));
  await sql`
    insert into policy_versions (hash, source, content)
    select * from unnest(${all.map(({ hash }) => hash)}::text[], ${all.map(({ source }) => storable(source))}::text[], ${all.map(({ content }) => content)}::json[])
    on conflict do nothing`.execute(db);
  const roster = join(folder, 'members.csv');
  if (existsSync(roster)) await loadRoster(db, roster, { plans: Object.keys(settings.plans) });
}
