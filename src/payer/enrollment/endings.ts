// Ends and voids coverage: by a row that says so, and by a death.

import { replaces } from './held-together.js';
import { ends } from './row.js';
import { lastDay, trackingChanges } from './staging.js';

/**
 * An SQL condition: the ending `row` is about the stored `coverage` of its member. One that names no plan is about
 * what its own source gave. Failing that, it is about what no named source gave, if that is all of one kind.
 */
export const reaches = (row: string, coverage: string): string => `
  (${coverage}.plan = ${row}.plan or (${row}.plan is null and (${coverage}.source is not distinct from ${row}.source
    or (${coverage}.source is null and not exists (select from coverages other where other.member_id = ${coverage}.member_id
      and (other.source = ${row}.source or not ${replaces('other', coverage)}))))))`;

const OF_PLAN = (coverage: string): string =>
  `(${coverage}.member_id, ${coverage}.plan) = (e.member_id, e.plan)`;

/** Whether the ending `e` cuts a coverage short, of which `c` is a renewal with no gap between. */
const IS_RENEWAL = `
  exists (select from coverages cut where ${OF_PLAN('cut')} and cut.start_date <= e.last_day and ${lastDay('cut')} > e.last_day)
  and not exists (select from coverages gap where ${OF_PLAN('gap')} and gap.end_date > e.last_day and gap.end_date < c.start_date
    and not exists (select from coverages next where ${OF_PLAN('next')} and next.start_date <= gap.end_date + 1 and ${lastDay('next')} > gap.end_date))`;

export const CREATE_ENDINGS = `create temp table endings (member_id text collate "C", plan text, is_void boolean, start_date date, last_day date) on commit drop`;

/** @param rows the SQL condition for the rows `i` of this step */
export const endCoverages = (rows: string): string[] => [
  `truncate endings;
  insert into endings
    select c.member_id, c.plan, i.action = 'void', i.start_date, case when i.action = 'void' then i.start_date - 1 else i.end_date end
    from incoming i join coverages c using (member_id) where ${rows} and ${ends('i')} and ${reaches('i', 'c')}
    union select c.member_id, c.plan, false, null, i.end_date
    from incoming i join members m on m.subscriber_id = i.subscriber_id join coverages c on c.member_id = m.member_id
    where ${rows} and i.with_dependents and (c.subscriber_id, c.source, c.contract) = (i.subscriber_id, i.source, i.contract)
      and not exists (select from member_stamps s where (s.member_id, s.source) = (c.member_id, i.source) and s.stated_at > i.stated_at);
  analyze endings`,
  trackingChanges(`
    delete from coverages c using endings e
    where ${OF_PLAN('c')} and case when e.is_void then c.start_date = coalesce(e.start_date, c.start_date)
      else c.start_date > e.last_day and (e.start_date is null or (${IS_RENEWAL})) end
    returning c.member_id`),
  trackingChanges(`
    update coverages earlier set end_date = cut.day
    from (select c.member_id, c.start_date, c.plan, min(e.last_day) as day from coverages c join endings e on ${OF_PLAN('c')}
      where c.start_date <= e.last_day and ${lastDay('c')} > e.last_day group by 1, 2, 3) cut
    where (earlier.member_id, earlier.start_date, earlier.plan) = (cut.member_id, cut.start_date, cut.plan)
    returning earlier.member_id`),
  // A second ending may move the last day of the member's newest coverage later.
  trackingChanges(`
    update coverages c set end_date = e.last_day from endings e
    where ${OF_PLAN('c')} and not e.is_void and c.start_date = e.start_date and c.end_date < e.last_day
      and not exists (select from coverages later where later.member_id = c.member_id and later.start_date > c.start_date and ${replaces('later', 'c')})
    returning c.member_id`),
];

/** A death ends every coverage of the person, whichever source gave it. */
export const END_AT_DEATH = [
  trackingChanges(`
    delete from coverages c using members m where m.member_id = c.member_id and c.start_date > m.died_on
      and m.member_id in (select member_id from changed) returning c.member_id`),
  trackingChanges(`
    update coverages c set end_date = m.died_on from members m where m.member_id = c.member_id and ${lastDay('c')} > m.died_on
      and m.member_id in (select member_id from changed) returning c.member_id`),
];
