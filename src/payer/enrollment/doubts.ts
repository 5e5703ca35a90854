// Rows without an action that are taken as they stand, though their sender may have meant more.

import type pg from 'pg';
import { lastDay } from './staging.js';

const MOST_NAMED = 10;

const STORED = 'exists (select from coverages c where (c.member_id, c.plan) = (i.member_id, i.plan)';
const UNLISTED =
  'not exists (select from repeated r where (r.member_id, r.plan, r.start_date) = (c.member_id, c.plan, c.start_date))';

const DOUBTS = [
  {
    where: `${STORED} and c.start_date = i.start_date and ${lastDay('c')} > i.end_date)
      and ${STORED} and c.start_date > i.end_date and ${UNLISTED})`,
    note: 'A coverage was shortened, and a later one stays. If the member has left, give the row the action end and no start.',
  },
  {
    where: `${STORED} and c.start_date < i.start_date and ${lastDay('c')} >= i.start_date and ${UNLISTED}) and i.end_date is null`,
    note: 'A later start was taken as a renewal, so the days before it stay covered. If it corrects the start, give the row the action correct.',
  },
  {
    where: 'i.start_date = i.end_date',
    note: 'A coverage ends on its first day, which stays covered. If it never held, end it the day before, or set same_day_end: void.',
  },
];

/** A note for each kind, with the first lines that it is about. It must run before the coverage changes. */
export async function findDoubts(client: pg.ClientBase): Promise<string[]> {
  const notes: string[] = [];
  for (const { where, note } of DOUBTS) {
    const { rows } = await client.query<{ line: number }>(
      `with found as materialized (select line from incoming i where reason is null and action is null and ${where})
      select line from found order by line limit ${MOST_NAMED + 1}`,
    );
    const lines = rows
      .slice(0, MOST_NAMED)
      .map(({ line }) => line)
      .join(', ');
    if (lines)
      notes.push(
        `${rows.length > 1 ? 'Lines' : 'Line'} ${lines}${rows.length > MOST_NAMED ? ' and more' : ''}: ${note}`,
      );
  }
  return notes;
}
