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
