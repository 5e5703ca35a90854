import { createReadStream } from 'node:fs';
import type { Database } from '../../platform/database.js';
import { type FileProblem, FileProblems } from '../../platform/errors.js';
import { type Column, readTable, TableError } from '../../platform/table/read-table.js';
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
    try {
      for await (const row of readTable(() => createReadStream(file), COLUMNS)) {
        const cause = 'problem' in row ? row.problem : await store(transaction, row.cells, context);
        if (cause) problems.push({ file, line: row.line, cause });
      }
    } catch (error) {
      if (!(error instanceof TableError)) throw error;
      problems.push({ file, line: error.line, cause: error.message });
    }
    if (problems.length > 0) throw new FileProblems(problems);
  });
}
