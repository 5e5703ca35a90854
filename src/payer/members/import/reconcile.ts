import { replaces } from './held-together.js';
import { of, PERSON } from './staging.js';

/**
 * A Patient who was imported before stays the same member, whichever of its numbers now comes first. Each Coverage
 * then gets its person, from the same import or from an earlier one.
 */
export const JOIN_NDJSON = `
  update incoming i set member_id = m.member_id, cards = i.cards || i.member_id
  from members m
  where m.source_id = i.source_id and m.member_id <> i.member_id and m.birth_date = i.birth_date
    and (m.member_id = any(i.cards) or lower(m.first_name) = lower(i.first_name));
  update incoming i set reason = 'Another Patient in this import has the same id.'
  from (select source_id from incoming where member_id is not null group by 1 having min(member_id) <> max(member_id)) twice
  where i.source_id = twice.source_id and i.member_id is not null;
  update incoming c set (member_id, given, former_first_names, former_last_names, ${PERSON})
    = (p.member_id, p.given, p.former_first_names, p.former_last_names, ${of('p', PERSON)})
  from incoming p
  where c.member_id is null and c.reason is null and p.source_id = c.source_id and p.member_id is not null and p.reason is null;
  update incoming c set (member_id, ${PERSON}) = (m.member_id, ${of('m', PERSON)})
  from members m join (select source_id from members group by 1 having count(*) = 1) once using (source_id)
  where c.member_id is null and c.reason is null and m.source_id = c.source_id
    and not exists (select from incoming p where p.source_id = c.source_id and p.plan is null and p.reason is not null);
  update incoming set reason = 'Coverage.beneficiary: no accepted Patient of this or an earlier import has this id.'
  where member_id is null and reason is null`;

/** A file that has no end date column keeps the stored end dates, and so reopens no coverage. */
export const KEEP_UNSTATED = `
  update incoming i set end_date = c.end_date from coverages c
  where i.end_unstated and (c.member_id, c.start_date, c.plan) = (i.member_id, i.start_date, i.plan) and c.end_date is not null`;

/** Where rows contradict each other, or what is stored, none of them is taken, since nothing says which is right. */
export const REJECT_CONFLICTS = `
  create temp table repeated on commit drop as
    select * from incoming where reason is null and member_id in (select member_id from incoming group by 1 having count(*) > 1);
  analyze repeated;
  update incoming i set reason = format('The member id is given to different people, on lines from %s to %s.', first, last)
  from (select member_id, min(line) as first, max(line) as last from repeated group by 1
    having min(birth_date) <> max(birth_date) or min(given) <> max(given)
      or (min(lower(left(middle_name, 1))) <> max(lower(left(middle_name, 1))) and min(lower(last_name)) = max(lower(last_name)))) c
  where i.member_id = c.member_id;
  update incoming i set reason = format('Lines %s and %s give the same coverage different ends or person codes.', first, last)
  from (select member_id, start_date, plan, min(line) as first, max(line) as last from repeated where plan is not null group by 1, 2, 3
    having min(coalesce(end_date, 'infinity')) <> max(coalesce(end_date, 'infinity')) or min(dependent) <> max(dependent)) c
  where (i.member_id, i.start_date, i.plan) = (c.member_id, c.start_date, c.plan) and reason is null;
  update incoming i
  set reason = 'The member id belongs to a stored member who differs in two of first name, last name and birth date. To correct that member, change one at a time.'
  from members m
  where m.member_id = i.member_id and reason is null and (m.birth_date <> i.birth_date)::int + (lower(m.first_name) <> lower(i.first_name))::int
    + (lower(m.last_name) <> lower(i.last_name) and i.last_name <> all(m.former_last_names))::int > 1;
  update incoming i
  set reason = format('This coverage has ended, and overlaps a stored one from %s that runs on. Add a row for that one, with its end or without.', c.start_date)
  from coverages c
  where c.member_id = i.member_id and i.reason is null and i.end_date < current_date
    and c.start_date <= i.end_date and coalesce(c.end_date, 'infinity') > i.end_date and ${replaces('i', 'c')}
    and not exists (select from incoming same where (same.member_id, same.start_date, same.plan) = (c.member_id, c.start_date, c.plan) and same.reason is null)
    and not exists (select from repeated later where later.member_id = i.member_id and coalesce(later.end_date, 'infinity') >= current_date and later.plan is not null)`;
