// Stores what rows say of the people themselves: names, contact, cards, flags and deaths.

import { ends } from './row.js';
import { lastDay, PERSON, trackingChanges } from './staging.js';

/** An SQL condition: this first name stands in for that of a newborn who has none yet, such as "Baby Girl B". */
export const isUnnamed = (name: string): string =>
  `(${name} ~* '^(twin\\W*\\w?\\W+)?(baby\\W*(boy|girl)?|newborn|infant|unborn|unnamed|boy|girl|nb|bb|bg)(\\W|$)')`;

/** A member's name and other details come from their last step, and there from the row of their newest coverage. */
export const COLLECT_PEOPLE = `
  create temp table people on commit drop as
    select p.*, m.member_id is not null as known
    from (select distinct on (member_id) member_id, subscriber_id, source_id, ${PERSON}, contact, was_first, start_date, end_date
      from incoming i where reason is null order by member_id, step desc, ${ends('i')}, start_date desc nulls last, file desc, line desc) p
    left join members m using (member_id);
  update people p set contact = stated.contact
  from (select member_id, jsonb_object_agg(key, value order by step, start_date, line) as contact from incoming, jsonb_each(contact)
    where reason is null and member_id in (select member_id from repeated where step > 1) group by 1) stated
  where p.member_id = stated.member_id;
  analyze people (member_id, known)`;

/** The parts of a contact that a row leaves out stay as they are. */
const contactAfter = (row: string): string =>
  `coalesce(m.contact || ${row}.contact, ${row}.contact, m.contact)`;

const added = (names: string): string =>
  trackingChanges(`
  update members m set ${names} = array(select distinct name from unnest(m.${names} || n.names) name order by 1)
  from (select member_id, array_agg(name) as names from incoming, unnest(${names}) name where reason is null group by 1) n
  where m.member_id = n.member_id and not m.${names} @> n.names returning m.member_id`);

/** A file that only adds history, older than what is stored, leaves the person as they are now. */
const DETAILS = [
  `create temp table revised on commit drop as
    select p.*, m.subscriber_id as old_subscriber_id,
      (lower(p.first_name), p.birth_date) <> (lower(m.first_name), m.birth_date) as in_doubt
    from people p join members m using (member_id)
    where (p.first_name, p.last_name, p.birth_date, coalesce(p.gender, m.gender), coalesce(p.middle_name, m.middle_name), coalesce(p.suffix, m.suffix),
        coalesce(p.subscriber_id, m.subscriber_id), coalesce(p.source_id, m.source_id), ${contactAfter('p')})
      is distinct from (m.first_name, m.last_name, m.birth_date, m.gender, m.middle_name, m.suffix, m.subscriber_id, m.source_id, m.contact)
      and not exists (select from coverages c where c.member_id = p.member_id and c.start_date > p.start_date and c.start_date > p.end_date)`,
  trackingChanges(`
    update members m set (first_name, last_name, birth_date, gender) = (r.first_name, r.last_name, r.birth_date, coalesce(r.gender, m.gender)),
      middle_name = coalesce(r.middle_name, m.middle_name), suffix = coalesce(r.suffix, m.suffix),
      subscriber_id = coalesce(r.subscriber_id, m.subscriber_id), source_id = coalesce(r.source_id, m.source_id), contact = ${contactAfter('r')},
      former_first_names = case when lower(m.first_name) <> lower(r.first_name) and (${isUnnamed('m.first_name')} or lower(m.first_name) = lower(r.was_first))
        then array_remove(m.former_first_names, m.first_name) || m.first_name else m.former_first_names end,
      former_last_names = case when lower(m.last_name) = lower(r.last_name) then m.former_last_names
        else array_remove(m.former_last_names, m.last_name) || m.last_name end
    from revised r where m.member_id = r.member_id returning m.member_id`),
  // With a new first name or birth date this may be another person, so clients that had access must match again.
  'update member_links set permission = null where member_id in (select member_id from revised where in_doubt)',
  `insert into members (member_id, subscriber_id, source_id, contact, ${PERSON})
    select member_id, coalesce(subscriber_id, member_id), source_id, contact, first_name, middle_name, last_name, suffix, birth_date, coalesce(gender, 'unknown')
    from people where not known order by member_id`,
  `update incoming r set former_last_names = r.former_last_names || r.last_name from members m
    where m.member_id = r.member_id and m.last_name <> r.last_name and lower(m.last_name) <> lower(r.last_name)`,
  added('former_first_names'),
  added('former_last_names'),
];

const CARDS = trackingChanges(`
  insert into member_cards (member_id, card)
    select member_id, unnest(cards) from incoming where reason is null and cards is not null
    union select member_id, old_subscriber_id from revised where subscriber_id <> old_subscriber_id
    union select member_id, f.subscriber_id from incoming f join members m using (member_id) where f.reason is null and f.plan is not null and f.subscriber_id <> m.subscriber_id
  on conflict do nothing returning member_id`);

/** An empty cell leaves a flag as it is, so that a file without the column cannot undo an opt-out. */
const FLAGS = trackingChanges(`
  insert into member_flags
    select member_id, false, coalesce(i.provider, f.provider_opt_out, false), coalesce(i.payer, f.payer_opt_out, false), coalesce(i.sensitive, f.sensitive, false)
    from (select member_id, bool_or(provider_opt_out) as provider, bool_or(payer_opt_out) as payer, bool_or(sensitive) as sensitive from incoming
      where reason is null and coalesce(provider_opt_out, payer_opt_out, sensitive) is not null group by 1) i
    left join (select * from member_flags where not by_staff) f using (member_id)
    where i.provider <> coalesce(f.provider_opt_out, false) or i.payer <> coalesce(f.payer_opt_out, false) or i.sensitive <> coalesce(f.sensitive, false)
  on conflict (member_id, by_staff) do update set (provider_opt_out, payer_opt_out, sensitive) = (excluded.provider_opt_out, excluded.payer_opt_out, excluded.sensitive)
  returning member_id`);

/** A reinstatement that runs past a death takes it back, as reported by mistake. */
const DEATHS = trackingChanges(`
  update members m set died_on = d.died_on
  from (select distinct on (member_id) member_id, died_on, end_date from incoming where reason is null and (died_on is not null or action = 'reinstate')
    order by member_id, step desc, died_on) d
  where m.member_id = d.member_id and m.died_on is distinct from d.died_on and (d.died_on is not null or ${lastDay('d')} > m.died_on)
  returning m.member_id`);

export const STORE_PEOPLE = [...DETAILS, CARDS, FLAGS, DEATHS];
