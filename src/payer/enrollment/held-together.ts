// Which plans a member can hold at once, so that one plan's enrollment file does not end the other's coverage.

import type pg from 'pg';

/** Nobody holds two of these at once: eligibility for one rules out the others. */
const BY_INCOME: readonly string[] = ['medicaid', 'chip', 'qhp'];

/** The line of business of each plan that names one. */
export type PlanLines = Readonly<Record<string, Readonly<{ line_of_business?: string }>>>;

/** Fills the table `held_together` with each pair of plans whose lines of business can be held at once. */
export async function stageHeldTogether(client: pg.ClientBase, plans: PlanLines): Promise<void> {
  const kinds = Object.entries(plans).flatMap(([plan, { line_of_business: line }]) =>
    line ? [{ plan, kind: BY_INCOME.includes(line) ? 'by income' : line }] : [],
  );
  await client.query(
    `create temp table held_together on commit drop as
      with kinds as (select * from json_to_recordset($1) as given (plan text, kind text))
      select a.plan, b.plan as other from kinds a join kinds b on a.kind <> b.kind`,
    [JSON.stringify(kinds)],
  );
}

/** An SQL condition: the plan of the row `incoming` takes the place of that of the row `stored`. */
export const replaces = (incoming: string, stored: string): string =>
  `not exists (select from held_together pair where (pair.plan, pair.other) = (${incoming}.plan, ${stored}.plan))`;
