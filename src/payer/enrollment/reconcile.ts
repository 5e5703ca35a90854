// Rejects the staged rows that contradict each other or the roster, before anything is changed.

import { reaches } from './endings.js';
import { replaces } from './held-together.js';
import { isUnnamed } from './people.js';
import { ends } from './row.js';
import { lastDay } from './staging.js';

/** Each step is a round of statements, so their number is bounded. */
const MOST_STEPS = 100;

export const REJECT_OLDER = `
  update incoming i
  set reason = format('The sender has spoken of this member in a newer file, made on %s. An older file cannot undo it.', left(s.stated_at, 8)::date)
  from member_stamps s where (s.member_id, s.source) = (i.member_id, i.source) and s.stated_at > i.stated_at and i.reason is null`;

/** Puts the rows of each member in steps. Those that give one id to two people are all rejected, since nothing says which is right. */
export const ORDER_ROWS = `
  drop table if exists pg_temp.repeated;
  create temp table repeated on commit drop as
    select file, line, member_id, given, first_name, middle_name, last_name, birth_date, plan, start_date, end_date, dependent, action,
      coalesce(was_first, was_last, was_born::text) is not null as is_corrected,
      dense_rank() over (partition by member_id order by stated_at nulls first, case when in_turn then array[file, line] end nulls first)::int as step
    from incoming where reason is null and member_id in (select member_id from incoming group by 1 having count(*) > 1);
  create index on repeated (member_id);
  analyze repeated;
  update incoming i set step = r.step from (select distinct file, line, step from repeated where step > 1) r where (i.file, i.line) = (r.file, r.line);
  update incoming set reason = 'The member has more than ${MOST_STEPS} changes in one import. Split the file.'
  where member_id in (select member_id from repeated where step > ${MOST_STEPS});
  update incoming i set reason = format('The member id is given to different people, on lines from %s to %s.', first, last)
  from (select member_id, min(line) as first, max(line) as last from repeated group by 1
    having not bool_or(is_corrected) and (min(birth_date) <> max(birth_date)
      or min(given) filter (where not ${isUnnamed('first_name')}) <> max(given) filter (where not ${isUnnamed('first_name')})
      or (min(lower(left(middle_name, 1))) <> max(lower(left(middle_name, 1))) and min(lower(last_name)) = max(lower(last_name))))) c
  where i.member_id = c.member_id;
  update incoming i set reason = format('Lines %s and %s give the same coverage different ends or person codes.', first, last)
  from (select member_id, step, start_date, plan, min(line) as first, max(line) as last from repeated r where plan is not null group by 1, 2, 3, 4
    having min(${lastDay('r')}) <> max(${lastDay('r')}) or min(dependent) <> max(dependent)) c
  where (i.member_id, i.step, i.start_date, i.plan) = (c.member_id, c.step, c.start_date, c.plan) and reason is null`;

/** A relative is often sent under the subscriber's id, and two senders may use one id. So only some rows may correct a person. */
const REJECT_RELATIVES = `
  update incoming i
  set reason = 'The stored member with this id has another first name or birth date, so this may be someone else. If it is not, correct the member first, with the action change and the birth date.'
  from members m
  where m.member_id = i.member_id and reason is null and coalesce(was_first, was_last, was_born::text) is null
    and (m.birth_date <> i.birth_date or (lower(m.first_name) <> lower(i.first_name) and i.first_name <> all(m.former_first_names) and not ${isUnnamed('m.first_name')}))
    and (${ends('i')} or i.action = 'add' or i.died_on is not null or i.birth_date is null
      or (i.source is not null and (select bool_and(coalesce(c.source <> i.source, false)) from coverages c where c.member_id = i.member_id)))
    and not exists (select from repeated r where r.member_id = i.member_id and r.is_corrected)`;

const IS_INCOMPLETE = '(i.first_name is null or i.last_name is null or i.birth_date is null)';

/** A change or an ending may leave out who the person is. A person who has only one name has an empty first name. */
const COMPLETE_PEOPLE = `
  update incoming i set reason = 'The first name is empty, and the stored member has one. Fill it in.' from members m
  where m.member_id = i.member_id and reason is null and i.first_name is null and i.last_name is not null and m.first_name <> '' and not ${ends('i')};
  update incoming i set (first_name, last_name, birth_date) = (coalesce(i.first_name, r.first_name), coalesce(i.last_name, r.last_name), coalesce(i.birth_date, r.birth_date))
  from (select distinct on (member_id) * from repeated where last_name is not null and birth_date is not null order by member_id, step desc) r
  where r.member_id = i.member_id and reason is null and ${IS_INCOMPLETE};
  update incoming i set (first_name, last_name, birth_date) = (coalesce(i.first_name, m.first_name), coalesce(i.last_name, m.last_name), coalesce(i.birth_date, m.birth_date))
  from members m where m.member_id = i.member_id and reason is null and ${IS_INCOMPLETE};
  update incoming i set first_name = coalesce(first_name, ''), reason = case when last_name is null or birth_date is null
    then 'No stored member has this id, and a new one needs a last name and a birth date.' end
  where reason is null and ${IS_INCOMPLETE}`;

/** In how many of birth date, first name and last name the member `m` differs from these. */
const differences = (born: string, first: string, last: string): string =>
  `(m.birth_date <> ${born})::int + (lower(m.first_name) <> lower(${first}))::int + (lower(m.last_name) <> lower(${last}) and ${last} <> all(m.former_last_names))::int`;

const REJECT_STRANGERS = `
  update incoming i
  set reason = 'The member id belongs to a stored member who differs in two of first name, last name and birth date. To correct that member, change one at a time.'
  from members m
  where m.member_id = i.member_id and reason is null and ${differences('i.birth_date', 'i.first_name', 'i.last_name')} > 1
    and ${differences('coalesce(was_born, i.birth_date)', 'coalesce(was_first, i.first_name)', 'coalesce(was_last, i.last_name)')} > 1
    and not (m.birth_date = i.birth_date and ${isUnnamed('m.first_name')});
  update incoming i set reason = format('The member died on %s, before this coverage starts. If that is a mistake, send the row with the action reinstate.', death)
  from (select member_id, died_on as death from members where died_on is not null union all select member_id, died_on from incoming where died_on is not null and reason is null) d
  where d.member_id = i.member_id and reason is null and i.start_date > death and not ${ends('i')}
    and not exists (select from incoming again where again.member_id = i.member_id and again.action = 'reinstate' and again.reason is null and ${lastDay('again')} > death)`;

const IS_BEGUN_HERE = `exists (select from begun where begun.member_id = i.member_id`;

const IS_PLAN_BEGUN_HERE = `${IS_BEGUN_HERE} and begun.plan = coalesce(i.plan, begun.plan))`;

const REACHED = `from coverages c where c.member_id = i.member_id and ${reaches('i', 'c')}`;

/** A change of the person may name the plan without a start. It cannot change the plan that way. */
const REJECT_UNDATED = `
  update incoming i set plan = null, reason = case when not exists (select ${REACHED}
      and not exists (select from coverages later where later.member_id = c.member_id and later.start_date > c.start_date and later.plan <> c.plan and ${replaces('later', 'c')}))
    and not exists (select from repeated r where (r.member_id, r.plan) = (i.member_id, i.plan) and r.start_date is not null)
    then format('The change names %s, which the member does not hold, and gives no start for it.', plan) end
  where reason is null and action = 'change' and plan is not null and start_date is null`;

/** An ending that finds nothing was meant for someone or something else, who would stay covered unnoticed. */
const REJECT_AIMLESS = `
  create temp table begun on commit drop as select distinct member_id, plan from incoming i
    where reason is null and plan is not null and not ${ends('i')} and member_id in (select member_id from repeated);
  create index on begun (member_id);
  analyze begun;
  update incoming i set reason = 'No stored member has this id, so there is nothing to end or change.'
  where reason is null and action is not null and (${ends('i')} or plan is null)
    and not exists (select from members m where m.member_id = i.member_id) and not ${IS_BEGUN_HERE});
  update incoming i set reason = case
    when end_date < birth_date then 'The ending is before the birth date.'
    when not exists (select ${REACHED}) and plan is null then 'The ending names no plan, and the member has no coverage from this source. Name the plan.'
    when not exists (select ${REACHED}) then format('The member has no coverage under %s to end.', plan)
    when not exists (select ${REACHED} and (${lastDay('c')} >= i.end_date or c.start_date = i.start_date))
      then 'The coverage has already ended, before this day. To move its end later, give its start too.'
    when start_date is not null and exists (select ${REACHED} and c.start_date = i.end_date + 1)
      then 'A renewal begins on the day after this ending, and was kept. To end it too, leave out the start.' end
  where reason is null and action = 'end' and died_on is null and not ${IS_PLAN_BEGUN_HERE};
  update incoming i set reason = case
    when start_date is null and (select count(*) ${REACHED}) > 1 then 'The member has several coverages. Give the plan and the start of the one that never held.'
    when not exists (select ${REACHED} and coalesce(i.start_date between c.start_date and ${lastDay('c')}, true))
      and exists (select from coverages c where c.member_id = i.member_id and ${lastDay('c')} >= coalesce(i.start_date, current_date) and ${replaces('i', 'c')})
      and not ${IS_PLAN_BEGUN_HERE} then 'No coverage has this plan and start, and the member stays covered under another.' end
  where reason is null and action = 'void'`;

/** The rows of one member's loop in an 834 have one line, and stand or fall together. */
const REJECT_WHOLE_LOOPS = `
  update incoming i set reason = r.reason from (select file, line, min(reason) as reason from incoming where reason is not null group by 1, 2) r
  where (i.file, i.line) = (r.file, r.line) and i.reason is null`;

/** A row for one month, or to the end of a year, may be history that the running coverage already holds. */
const MAY_BE_HISTORY = `(i.start_date < c.start_date or to_char(i.end_date, 'MMDD') = '1231'
  or (i.start_date = date_trunc('month', i.end_date)::date and extract(day from i.end_date + 1) = 1))`;

const REJECT_OVERLAPS = `
  update incoming i
  set reason = format('This coverage has ended, and overlaps a stored one from %s that runs on. If the member has left, give this row the action end. If it is only history, give it the action add.', c.start_date)
  from coverages c
  where c.member_id = i.member_id and i.reason is null and i.action is null and i.end_date < current_date and c.plan = i.plan
    and c.start_date <= i.end_date and ${lastDay('c')} > i.end_date and ${MAY_BE_HISTORY}
    and not exists (select from incoming same where (same.member_id, same.start_date, same.plan) = (c.member_id, c.start_date, c.plan) and same.reason is null)
    and not exists (select from repeated later where later.member_id = i.member_id and ${lastDay('later')} >= current_date and later.plan is not null and ${replaces('later', 'c')})`;

export const REJECT_CONFLICTS = [
  REJECT_RELATIVES,
  COMPLETE_PEOPLE,
  REJECT_STRANGERS,
  REJECT_UNDATED,
  REJECT_AIMLESS,
  REJECT_OVERLAPS,
  REJECT_WHOLE_LOOPS,
];
