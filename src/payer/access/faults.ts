import { sql } from 'kysely';
import type { Broken } from '../../fhir/outcome.js';
import { type Database, storable, type Write } from '../../platform/database.js';

export type CommonFault = Broken & Readonly<{ clientId: string; operation: string; count: number }>;

export const FAULT_DAYS = 30;
const [MOST_OF_A_CALL, MOST_OF_A_CLIENT] = [20, 5];

/** Counts the rules that a refused call broke, each once. They are in order, so that two calls cannot deadlock. */
export function countFaults(
  db: Database,
  clientId: string,
  operation: string,
  broken: readonly Broken[],
  at: Date,
): Write[] {
  const distinct = [
    ...new Map(
      broken.map(({ place, rule }) => [
        storable(`${place.slice(0, 200)} ${rule}`),
        { place: storable(place.slice(0, 200)), rule },
      ]),
    ).entries(),
  ]
    .slice(0, MOST_OF_A_CALL)
    .sort();
  const rows = distinct.map(([, fault]) => ({
    ...fault,
    day: at.toISOString().slice(0, 10),
    client_id: clientId,
    operation,
    count: 1,
  }));
  const insert = db.insertInto('validation_faults').values(rows);
  return rows.length
    ? [
        insert.onConflict((conflict) =>
          conflict
            .columns(['day', 'client_id', 'operation', 'place', 'rule'])
            .doUpdateSet({ count: sql`validation_faults.count + 1` }),
        ),
      ]
    : [];
}

/** Each partner's most common faults of late, the partners with the most first. */
export async function commonFaults(db: Database, now: Date): Promise<CommonFault[]> {
  const { rows } = await sql<CommonFault>`
    select client_id as "clientId", operation, place, rule, count from (
      select client_id, operation, place, rule, sum(count)::int as count, sum(sum(count)) over (partition by client_id) as total,
        row_number() over (partition by client_id order by sum(count) desc, place) as rank
      from validation_faults where day > ${now.toISOString().slice(0, 10)}::date - ${FAULT_DAYS}::int group by 1, 2, 3, 4) ranked
    where rank <= ${MOST_OF_A_CLIENT} order by total desc, client_id, rank limit 200`.execute(db);
  return rows;
}
