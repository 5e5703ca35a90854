// A full file ends the coverage that its source gave and no longer lists.

import type pg from 'pg';
import type { Day } from '../../fhir/dates.js';
import { MOST_LISTED, remember } from './consequences.js';
import { replaces } from './held-together.js';
import { ends } from './row.js';
import { lastDay, trackingChanges } from './staging.js';

/** What a full file stands for. `contracts` and `statedAt` are an 834's. */
export type FullFile = Readonly<{
  source?: string;
  contracts?: readonly string[];
  statedAt?: string;
  /** The first day on which the absent are not covered. */
  effective: Day;
  mostEndedPercent: number;
}>;

export type Absent = Readonly<{
  count: number;
  /** The members whom the source covered before the import. */
  of: number;
  memberIds: readonly string[];
  /** Why nobody was ended. */
  withheld?: string;
}>;

const IN_SCOPE = `c.source is not distinct from $1::text and ${lastDay('c')} >= $2::date and coalesce(c.contract = any($3::text[]), true)`;

const scopeOf = ({ source, effective, contracts }: FullFile): unknown[] => [source, effective, contracts];

export async function countCovered(client: pg.ClientBase, file: FullFile): Promise<number> {
  const query = `select count(distinct member_id)::int as count from coverages c where ${IN_SCOPE}`;
  return (await client.query<{ count: number }>(query, scopeOf(file))).rows[0]?.count ?? 0;
}

/** A row that names no plan speaks for all of its member's coverage. */
const FIND = `
  create temp table absent on commit drop as select member_id, start_date, plan from coverages c
  where ${IN_SCOPE} and not exists (select from incoming i where i.member_id = c.member_id and i.reason is null
      and (i.plan is null or ${replaces('i', 'c')}) and (${ends('i')} or ${lastDay('i')} >= c.start_date))
    and not exists (select from member_stamps s where (s.member_id, s.source) = (c.member_id, c.source) and s.stated_at > $4)`;

const IS_ABSENT = '(c.member_id, c.start_date, c.plan) = (a.member_id, a.start_date, a.plan)';

function whyWithheld(count: number, covered: number, rejected: number, most: number): string | undefined {
  if (count === 0) return undefined;
  if (rejected > 0)
    return 'Rows were rejected, and their members would be taken for absent. Mend them, and import the file again.';
  if (count * 100 <= most * covered) return undefined;
  return `${count} of this source's ${covered} members are absent, which is more than ${most}%. If the file is whole, import it again with a higher share (--most-ended, or mostEnded).`;
}

export async function endAbsent(
  client: pg.ClientBase,
  file: FullFile,
  covered: number,
  rejected: number,
): Promise<Absent> {
  await client.query(FIND, [...scopeOf(file), file.statedAt]);
  await client.query('analyze absent');
  const { rows } = await client.query<{ member_id: string; count: number }>(
    `select member_id, count(*) over ()::int as count from absent group by 1 order by 1 limit ${MOST_LISTED}`,
  );
  const count = rows[0]?.count ?? 0;
  const withheld = whyWithheld(count, covered, rejected, file.mostEndedPercent);
  if (!withheld) {
    await client.query(
      remember(
        'select member_id from absent except select member_id from before except select member_id from people',
      ),
    );
    for (const change of [
      `delete from coverages c using absent a where ${IS_ABSENT} and c.start_date >= $1 returning c.member_id`,
      `update coverages c set end_date = $1::date - 1 from absent a where ${IS_ABSENT} returning c.member_id`,
    ])
      await client.query(trackingChanges(change), [file.effective]);
  }
  return { count, of: covered, memberIds: rows.map(({ member_id }) => member_id), withheld };
}
