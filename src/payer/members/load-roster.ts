import type { Database } from '../../platform/database.js';
import { type FileProblem, FileProblems } from '../../platform/errors.js';
import { goodRows } from '../../platform/table/good-rows.js';
import type { Column } from '../../platform/table/read-table.js';
import { findPlan, type PolicyContext, unknownPlan } from '../policies/read-policy.js';
import { normalId } from './member.js';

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

const GENDERS = ['female', 'male', 'other', 'unknown'];

/** A string is the cause of a mistake. */
async function store(db: Database, cells: Cells, context: PolicyContext): Promise<string | undefined> {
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
  await db
    .insertInto('members')
    .values(member)
    .onConflict((row) => row.column('member_id').doUpdateSet(member))
    .execute();
  await db
    .insertInto('coverages')
    .values({ member_id: member.member_id, plan, start_date: coverage_start, end_date: coverage_end })
    .onConflict((row) =>
      row.columns(['member_id', 'start_date', 'plan']).doUpdateSet({ end_date: coverage_end }),
    )
    .execute();
  return undefined;
}

/** Loads the plan folder's roster, whole or not at all. */
export async function loadRoster(db: Database, file: string, context: PolicyContext): Promise<void> {
  await db.transaction().execute(async (transaction) => {
    const problems: FileProblem[] = [];
    for await (const { line, cells } of goodRows(file, COLUMNS, problems)) {
      const cause = await store(transaction, cells, context);
      if (cause) problems.push({ file, line, cause });
    }
    if (problems.length > 0) throw new FileProblems(problems);
  });
}
