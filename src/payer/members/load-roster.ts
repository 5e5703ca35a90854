import { sql } from 'kysely';
import type { Database } from '../../platform/database.js';
import { type FileProblem, FileProblems } from '../../platform/errors.js';
import { goodRows } from '../../platform/table/good-rows.js';
import type { Column } from '../../platform/table/read-table.js';
import type { Tables } from '../../platform/tables.js';
import { findPlan, type PolicyContext, unknownPlan } from '../policies/read-policy.js';
import { normalId, normalName } from './member.js';

const COLUMNS = {
  member_id: { kind: 'id', required: true },
  subscriber_id: { kind: 'id' },
  first_name: { kind: 'text', required: true },
  last_name: { kind: 'text', required: true },
  birth_date: { kind: 'date', required: true, aliases: ['dob', 'date of birth'] },
  gender: { kind: 'text', aliases: ['sex'] },
  plan: { kind: 'text', required: true },
  coverage_start: { kind: 'date', required: true },
  coverage_end: { kind: 'date' },
} as const satisfies Record<string, Column>;

type Cells = Partial<Record<keyof typeof COLUMNS, string>>;

type Row = Readonly<{ line: number; cells: Cells }>;

const GENDERS = ['female', 'male', 'other', 'unknown'];

/** A string is the cause of a mistake. */
async function store(
  db: Database,
  { line, cells }: Row,
  seen: Map<string, Row>,
  periods: Tables['coverages'][],
  context: PolicyContext,
): Promise<string | undefined> {
  const {
    member_id = '',
    subscriber_id = member_id,
    first_name = '',
    last_name = '',
    birth_date = '',
    coverage_start = '',
    coverage_end = null,
  } = cells;
  const written = cells.gender?.toLowerCase() ?? 'unknown';
  const gender = GENDERS.find((name) => name === written || name[0] === written);
  const plan = findPlan(cells.plan ?? '', context);
  if (!gender) return `gender: expected ${GENDERS.join(', ')} or its first letter`;
  if (!plan) return `plan: ${unknownPlan(cells.plan ?? '', context)}`;
  if (coverage_end && coverage_end < coverage_start) return 'coverage_end is before coverage_start';
  const member = {
    member_id: normalId(member_id),
    subscriber_id: normalId(subscriber_id),
    first_name,
    last_name,
    birth_date,
    gender,
  };
  const first = seen.get(member.member_id);
  if (
    first &&
    (first.cells.birth_date !== birth_date ||
      normalName(first.cells.first_name ?? '') !== normalName(first_name))
  ) {
    return `member_id is also that of another person, on line ${first.line}`;
  }
  seen.set(member.member_id, first ?? { line, cells });
  await db
    .insertInto('members')
    .values(member)
    .onConflict((row) => row.column('member_id').doUpdateSet(member))
    .execute();
  periods.push({ member_id: member.member_id, plan, start_date: coverage_start, end_date: coverage_end });
  return undefined;
}

/** Loads the plan folder's roster, whole or not at all. */
export async function loadRoster(db: Database, file: string, context: PolicyContext): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    const problems: FileProblem[] = [];
    const seen = new Map<string, Row>();
    const periods: Tables['coverages'][] = [];
    for await (const row of goodRows(file, COLUMNS, problems)) {
      const cause = await store(transaction, row, seen, periods, context);
      if (cause) problems.push({ file, line: row.line, cause });
    }
    if (problems.length > 0) throw new FileProblems(problems);
    // From a member's earliest start in the file, the file is the whole truth. Earlier history stays.
    const rows = sql`json_populate_recordset(null::coverages, ${JSON.stringify(periods)})`;
    const earliest = sql`(select member_id, min(start_date) as day from ${rows} group by 1) as file`;
    await sql`delete from coverages c using ${earliest} where c.member_id = file.member_id and start_date >= day`.execute(
      transaction,
    );
    await sql`update coverages c set end_date = day - 1 from ${earliest} where c.member_id = file.member_id and coalesce(end_date, day) >= day`.execute(
      transaction,
    );
    await sql`insert into coverages select * from ${rows} on conflict do nothing`.execute(transaction);
  });
}
