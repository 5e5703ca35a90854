// Merges the table `incoming` into the roster, with statements that each work on all rows at once.

import type pg from 'pg';
import type { Day } from '../../fhir/dates.js';
import { type Absent, countCovered, endAbsent, type FullFile } from './absent.js';
import { type Consequences, findConsequences, REMEMBER_ALL_NAMED } from './consequences.js';
import { findDoubts } from './doubts.js';
import { CREATE_ENDINGS, END_AT_DEATH, endCoverages } from './endings.js';
import { JOIN_NDJSON } from './join-ndjson.js';
import { COLLECT_PEOPLE, STORE_PEOPLE } from './people.js';
import { CREATE_PERIODS, storePeriods } from './periods.js';
import { FOLLOW_MERGES, mergePriorIds } from './prior-ids.js';
import { ORDER_ROWS, REJECT_CONFLICTS, REJECT_OLDER } from './reconcile.js';
import { ends } from './row.js';

export type Tally = Readonly<{ created: number; updated: number; unchanged: number }>;

export type Merged = Tally & Consequences & Readonly<{ absent?: Absent; notes: readonly string[] }>;

export type MergeOptions = Readonly<{
  rows: number;
  today: Day;
  dryRun: boolean;
  hasNdjson: boolean;
  has834: boolean;
  full?: FullFile;
}>;

const STAMP = `
  insert into member_stamps as s
    select member_id, source, max(stated_at) from incoming where reason is null and stated_at is not null group by 1, 2 order by 1
  on conflict (member_id, source) do update set stated_at = excluded.stated_at where s.stated_at < excluded.stated_at`;

/** Those whom an 834 ended without naming them: a subscriber's dependents, and the absent. */
const STAMP_UNNAMED = `
  insert into member_stamps as s select member_id, source, stated_at
    from (select member_id from changed except select member_id from people) unnamed,
      (select source, max(stated_at) as stated_at from incoming where stated_at is not null group by 1) files
  on conflict (member_id, source) do update set stated_at = greatest(s.stated_at, excluded.stated_at)`;

const TALLY = `
  with marked as (update members set changed_at = now() where member_id in (select member_id from touched) returning 1)
  select count(*) filter (where not known)::int as created, (select count(*) from marked)::int as updated,
    count(*) filter (where known and touched.member_id is null)::int as unchanged
  from people left join touched using (member_id)`;

const FEW_ROWS = 1000;

/** The roster's statistics are from before the import, so a nested loop that the planner thinks short may be quadratic. */
const planFor = (rows: number): string => `set local enable_nestloop = ${rows < FEW_ROWS}`;

async function run(client: pg.ClientBase, statements: readonly string[]): Promise<void> {
  for (const statement of statements) await client.query(statement);
}

/** In each step a member's endings come first, so that a new coverage may follow them. */
async function changeCoverages(client: pg.ClientBase): Promise<void> {
  await run(client, [CREATE_ENDINGS, CREATE_PERIODS]);
  const { rows: steps } = await client.query<{ step: number; rows: number; endings: number }>(
    `select step, count(*)::int as rows, count(*) filter (where ${ends('i')})::int as endings from incoming i where reason is null group by 1 order by 1`,
  );
  if (steps.length > 1)
    await client.query('create index on incoming (step) where step > 1; analyze incoming (step)');
  for (const { step, rows, endings } of steps) {
    const inStep = `i.step = ${step} and i.reason is null`;
    await run(client, [
      planFor(rows),
      ...(endings ? endCoverages(inStep) : []),
      ...(rows > endings ? storePeriods(inStep) : []),
    ]);
  }
}

/** A row that is not taken gets a `reason`. */
export async function merge(client: pg.ClientBase, options: MergeOptions): Promise<Merged> {
  const { rows, today, dryRun, hasNdjson, has834, full } = options;
  await run(client, [
    `set local work_mem = '64MB'; set local jit = off; set local default_statistics_target = 10; ${planFor(rows)}`,
    'create temp table changed (member_id text collate "C") on commit drop; analyze incoming',
    ...(hasNdjson ? [JOIN_NDJSON] : []),
    FOLLOW_MERGES,
    ...(has834 ? [REJECT_OLDER] : []),
    ORDER_ROWS,
  ]);
  const covered = full ? await countCovered(client, full) : 0;
  if (await mergePriorIds(client)) await client.query(ORDER_ROWS);
  await run(client, [...REJECT_CONFLICTS, REMEMBER_ALL_NAMED, COLLECT_PEOPLE, ...STORE_PEOPLE]);
  const notes = await findDoubts(client);
  await changeCoverages(client);
  await run(client, [planFor(full ? Infinity : rows), 'analyze changed', ...END_AT_DEATH]);
  const rejected = async (): Promise<number> =>
    (await client.query('select from incoming where reason is not null limit 1')).rowCount ?? 0;
  const absent = full && (await endAbsent(client, full, covered, await rejected()));
  if (has834) await run(client, [STAMP, STAMP_UNNAMED]);
  const consequences = await findConsequences(client, today, dryRun);
  const [tally = { created: 0, updated: 0, unchanged: 0 }] = (await client.query<Tally>(TALLY)).rows;
  return { ...tally, ...consequences, absent, notes };
}
