import { sql } from 'kysely';
import type { Broken } from '../../fhir/outcome.js';
import { type Database, storable, type Write } from '../../platform/database.js';
import { rowsWriter } from '../../platform/rows.js';

export type CommonFault = Pick<Broken, 'place' | 'rule'> &
  Readonly<{ clientId: string; operation: string; count: number }>;

export const FAULT_DAYS = 30;
const [MOST_OF_A_CALL, MOST_OF_A_CLIENT, MOST_LISTED] = [200, 5, 2000];

// Rows are upserted in a fixed order, so that two calls cannot deadlock.
const countRows = rowsWriter(
  {
    day: 'text',
    client_id: 'text',
    operation: 'text',
    place: 'text',
    rule: 'text',
    tolerated: 'text',
    profile: 'text',
    expected: 'text',
  },
  (given) => sql`
    insert into validation_faults as known
      (day, client_id, operation, place, rule, count, tolerated, refused_when_strict, profile, expected)
    select day::date, client_id, operation, place, rule, count(*), count(tolerated),
      bool_or(tolerated is distinct from 'always'), max(profile), max(expected)
    from ${given} group by 1, 2, 3, 4, 5 order by 1, 2, 3, 4, 5
    on conflict (day, client_id, operation, place, rule) do update set
      count = known.count + excluded.count, tolerated = known.tolerated + excluded.tolerated,
      refused_when_strict = known.refused_when_strict or excluded.refused_when_strict,
      profile = excluded.profile, expected = excluded.expected`,
);

const RANKS = ['always', 'when-lenient', undefined];

/** The validation rules that one call broke, each once. */
export class Faults {
  private readonly byRule = new Map<string, Broken>();

  add(broken: readonly Broken[]): void {
    for (const each of broken) {
      const place = storable(each.place.slice(0, 200));
      const key = `${place} ${each.rule}`;
      const known = this.byRule.get(key);
      const isGraver = known
        ? RANKS.indexOf(each.tolerated) > RANKS.indexOf(known.tolerated)
        : this.byRule.size < MOST_OF_A_CALL;
      if (isGraver) this.byRule.set(key, { ...each, place });
    }
  }

  get size(): number {
    return this.byRule.size;
  }

  writes(client_id: string, operation: string, at: Date): Write[] {
    const rows = [...this.byRule.values()].map(({ place, rule, tolerated, profile, expected }) => ({
      day: at.toISOString().slice(0, 10),
      client_id,
      operation,
      place,
      rule,
      tolerated,
      profile,
      expected: expected && storable(expected.slice(0, 1000)),
    }));
    return rows.length ? [countRows(rows)] : [];
  }
}

/** How often a client has recently broken one validation rule. */
export type RuleBroken = Readonly<{
  element: string;
  rule: string;
  expected: string | null;
  profile: string | null;
  operations: readonly string[];
  calls: number;
  tolerated: number;
  refusedWhenStrict: boolean;
  lastSeen: string;
}>;

/** One client's validation faults, the most frequent first. */
export async function faultsOf(db: Database, clientId: string, since: string): Promise<RuleBroken[]> {
  const { rows } = await sql<RuleBroken>`
    select place as element, rule, max(expected) as expected, max(profile) as profile,
      json_agg(distinct operation) as operations, sum(count)::int as calls, sum(tolerated)::int as tolerated,
      bool_or(refused_when_strict) as "refusedWhenStrict", max(day)::text as "lastSeen"
    from validation_faults where client_id = ${storable(clientId)} and day >= ${since}::date
    group by 1, 2 order by calls desc, 1, 2 limit ${MOST_LISTED}`.execute(db);
  return rows;
}

/** Each client's most common recent validation faults, the clients with the most first. */
export async function commonFaults(db: Database, now: Date): Promise<CommonFault[]> {
  const { rows } = await sql<CommonFault>`
    select client_id as "clientId", operation, place, rule, count from (
      select client_id, operation, place, rule, sum(count)::int as count, sum(sum(count)) over (partition by client_id) as total,
        row_number() over (partition by client_id order by sum(count) desc, place) as rank
      from validation_faults where refused_when_strict and day > ${now.toISOString().slice(0, 10)}::date - ${FAULT_DAYS}::int group by 1, 2, 3, 4) ranked
    where rank <= ${MOST_OF_A_CLIENT} order by total desc, client_id, rank limit 200`.execute(db);
  return rows;
}
