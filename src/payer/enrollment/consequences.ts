// What an import does to members' coverage, and to the authorizations that rest on it.

import type pg from 'pg';
import type { Day } from '../../fhir/dates.js';
import { pagesOf } from '../../platform/cursor.js';
import type { Authorization } from '../authorizations/authorization.js';
import { firstDayLost, isCovered } from '../authorizations/coverage-alerts.js';
import type { Stretch } from '../members/coverages.js';
import { replaces } from './held-together.js';
import { lastDay } from './staging.js';

export const MOST_LISTED = 10_000;
const PAGE = 100;

export type MemberChange = Readonly<{
  memberId: string;
  change: 'start' | 'end' | 'change';
  before: Stretch[];
  after: Stretch[];
}>;

export type Flagged = Readonly<{ preAuthRef: string; memberId: string; uncoveredFrom: Day }>;

export type Consequences = Readonly<{
  /** The members whose last day of coverage, under some line of business, is now earlier than it was. */
  ended: number;
  /** Only a dry run lists them. */
  changes?: readonly MemberChange[];
  /** Dependents who are still covered after the day on which their subscriber's coverage now ends. */
  leftCovered: readonly string[];
  flagged: readonly Flagged[];
  flaggedCount: number;
}>;

/** Notes the coverage of these members as it is before the import changes it. */
export const remember = (memberIds: string): string =>
  `insert into before select member_id, plan, start_date, end_date from coverages where member_id in (${memberIds})`;

export const REMEMBER_ALL_NAMED = `
  create temp table before on commit drop as select member_id, plan, start_date, end_date from coverages limit 0;
  ${remember(`select member_id from incoming where reason is null union all
    select m.member_id from incoming i join members m using (subscriber_id) where i.with_dependents and i.reason is null`)}`;

/** `outlasts` says whether a coverage in `table` runs beyond all of its kind in `other`. */
const stretches = (table: string, other: string, members: string): string => `
  (select member_id, bool_or(outlasts) as outlasts,
      json_agg(json_build_object('plan', plan, 'start', start_date, 'end', end_date) order by start_date, plan) as stretches
    from (select c.member_id, c.plan, c.start_date, c.end_date, count(o.plan) = 0 as outlasts from ${table} c
      left join ${other} o on o.member_id = c.member_id and ${lastDay('o')} >= ${lastDay('c')} and ${replaces('o', 'c')}
      where c.member_id in (select member_id from ${members}) group by 1, 2, 3, 4) each group by 1)`;

const compare = (members: string): string => `
  select member_id, coalesce(b.stretches, '[]') as before, coalesce(a.stretches, '[]') as after,
    case when b.outlasts then 'end' when a.outlasts then 'start' else 'change' end as change
  from ${members} left join ${stretches('before', 'coverages', members)} b using (member_id)
    left join ${stretches('coverages', 'before', members)} a using (member_id)`;

const COMPARE = `
  create temp table touched on commit drop as select member_id from changed except select member_id from people where not known;
  analyze touched, before;
  create temp table compared on commit drop as ${compare('touched')};
  analyze compared`;

async function listChanges(client: pg.ClientBase): Promise<MemberChange[]> {
  await client.query(
    `create temp table newcomers on commit drop as select member_id from people where not known order by 1 limit ${MOST_LISTED}; analyze newcomers`,
  );
  const { rows } = await client.query<MemberChange>(`
    select member_id as "memberId", change, before, after from (select * from compared union all ${compare('newcomers')}) every
    order by change <> 'end', change, member_id limit ${MOST_LISTED}`);
  return rows;
}

type Affected = Readonly<{
  member_id: string;
  state: Authorization;
  before: Stretch[];
  after: Stretch[];
  has_alert: boolean;
}>;

const AFFECTED = `
  select member_id, a.state, before, after, authorization_id is not null as has_alert
  from compared join authorizations a using (member_id) left join coverage_alerts on authorization_id = a.id
  where before::text <> after::text and a.status in ('pended', 'approved', 'partial') order by a.id`;

async function flagAuthorizations(
  client: pg.ClientBase,
  today: Day,
): Promise<Pick<Consequences, 'flagged' | 'flaggedCount'>> {
  const flagged: Flagged[] = [];
  let flaggedCount = 0;
  for await (const rows of pagesOf<Affected>(client, AFFECTED, PAGE)) {
    const lost = rows.flatMap(({ member_id: memberId, state, before, after }) => {
      const uncoveredFrom = firstDayLost(state, before, after, today);
      return uncoveredFrom ? [{ preAuthRef: state.id, memberId, uncoveredFrom }] : [];
    });
    const mended = rows.filter(({ has_alert, state, after }) => has_alert && isCovered(state, after));
    await client.query(
      `with mended as (delete from coverage_alerts where authorization_id = any($3))
      insert into coverage_alerts (authorization_id, uncovered_from) select * from unnest($1::text[], $2::text[])
      on conflict (authorization_id) do update set uncovered_from = excluded.uncovered_from`,
      [
        lost.map(({ preAuthRef }) => preAuthRef),
        lost.map(({ uncoveredFrom }) => uncoveredFrom),
        mended.map(({ state }) => state.id),
      ],
    );
    flagged.push(...lost.slice(0, MOST_LISTED - flagged.length));
    flaggedCount += lost.length;
  }
  return { flagged, flaggedCount };
}

const LEFT_COVERED = `
  with left_plan as (select c.member_id, c.subscriber_id, c.plan, max(${lastDay('c')}) as last_day from compared join coverages c using (member_id)
    where change = 'end' and c.relationship = 'self' group by 1, 2, 3)
  select distinct c.member_id from left_plan s join members m using (subscriber_id) join coverages c on (c.member_id, c.plan) = (m.member_id, s.plan)
  where c.relationship <> 'self' and ${lastDay('c')} > s.last_day order by 1 limit ${MOST_LISTED}`;

export async function findConsequences(
  client: pg.ClientBase,
  today: Day,
  dryRun: boolean,
): Promise<Consequences> {
  await client.query(COMPARE);
  const { rows } = await client.query<{ ended: number }>(
    "select count(*)::int as ended from compared where change = 'end'",
  );
  return {
    ended: rows[0]?.ended ?? 0,
    leftCovered: (await client.query<{ member_id: string }>(LEFT_COVERED)).rows.map(
      ({ member_id }) => member_id,
    ),
    changes: dryRun ? await listChanges(client) : undefined,
    ...(await flagAuthorizations(client, today)),
  };
}
