// Changes a member's id, or merges two records of one person. Everything that the old id had goes to the new one.

import type pg from 'pg';
import { moveAuthorizations } from '../authorizations/move-member.js';
import { replaces } from './held-together.js';
import { isUnnamed } from './people.js';
import { ends } from './row.js';
import { lastDay, of, PERIOD, PERSON } from './staging.js';

/** A sender that still uses an old id means the same person, but its ending may only be meant to retire that id. */
export const FOLLOW_MERGES = `
  update incoming i set reason = 'This member id was changed to another. If the person has left, end the coverage under the present id.'
  from member_merges g where g.prior_id = i.member_id and ${ends('i')};
  update incoming i set member_id = g.member_id from member_merges g where g.prior_id = i.member_id;
  update incoming i set prior_id = g.member_id from member_merges g where g.prior_id = i.prior_id`;

const IS_MERGE = `i.reason is null and i.prior_id <> i.member_id and not ${ends('i')}`;

/** Twins share a birth date and a surname, and strangers a birth date and a first name. So it takes all three. */
const isSamePerson = (other: string): string => `
  coalesce(${other}.birth_date = i.birth_date and (lower(${other}.first_name) = lower(i.first_name) or ${isUnnamed(`${other}.first_name`)})
    and (lower(${other}.last_name) = lower(i.last_name) or i.last_name = any(${other}.former_last_names) or ${other}.last_name = any(i.former_last_names)
      or ${other}.subscriber_id = i.subscriber_id), false)`;

const NOT_THE_SAME =
  'The two ids are not merged, since one is stored with another name or birth date. If the surname has changed, give the former one too.';

const CHOOSE = `
  update incoming i set reason = '${NOT_THE_SAME}' from members m where ${IS_MERGE} and m.member_id = i.prior_id and not ${isSamePerson('m')};
  update incoming i set reason = '${NOT_THE_SAME}'
  from members m where ${IS_MERGE} and m.member_id = i.member_id and not ${isSamePerson('m')}
    and i.prior_id in (select member_id from members union all select member_id from incoming);
  update incoming i set reason = 'The two ids are not merged, since the member died before this coverage starts.'
  where ${IS_MERGE} and exists (select from members m where m.member_id = i.prior_id and m.died_on < i.start_date);
  update incoming i set reason = 'Another row gives the prior member id to someone with another name or birth date.'
  from incoming other where ${IS_MERGE} and other.member_id = i.prior_id and other.birth_date is not null and not ${isSamePerson('other')};
  create temp table merging on commit drop as select distinct prior_id, member_id from incoming i where ${IS_MERGE};
  update incoming i set reason = 'Rows of this import give the prior member id two new ids, or change the new id again. Send one change of id at a time.'
  where ${IS_MERGE} and prior_id in (select prior_id from merging group by 1 having count(*) > 1
    union select a.prior_id from merging a join merging b on b.prior_id = a.member_id
    union select b.prior_id from merging a join merging b on b.prior_id = a.member_id);
  delete from merging g where not exists (select from incoming i where ${IS_MERGE} and i.prior_id = g.prior_id);
  delete from merging g where not exists (select from members m where m.member_id = g.prior_id)
    and not exists (select from incoming i where i.member_id = g.prior_id and i.reason is null);
  analyze merging`;

const moved = (table: string): string =>
  `update ${table} t set member_id = g.member_id from merging g where t.member_id = g.prior_id`;

const removed = (table: string): string =>
  `delete from ${table} where member_id in (select prior_id from merging)`;

const CONFIDENTIAL = '{"isConfidential": true}';

const OF_NEW_ID = `from coverages n where n.member_id = g.member_id and ${replaces('n', 'o')}`;

const MOVE = [
  `insert into members (member_id, subscriber_id, source_id, contact, died_on, former_first_names, former_last_names, ${PERSON})
    select g.member_id, o.subscriber_id, o.source_id, o.contact, o.died_on, o.former_first_names, o.former_last_names, ${of('o', PERSON)}
    from merging g join members o on o.member_id = g.prior_id on conflict do nothing`,
  `update members m set (contact, died_on) = (coalesce(o.contact || m.contact, m.contact, o.contact)
      || case when o.contact @> '${CONFIDENTIAL}' then '${CONFIDENTIAL}' else '{}' end::jsonb, coalesce(m.died_on, o.died_on)),
      former_last_names = array(select distinct name from unnest(m.former_last_names || o.former_last_names || o.last_name) name where name <> m.last_name order by 1)
    from merging g join members o on o.member_id = g.prior_id where m.member_id = g.member_id`,
  // Where both ids had coverage of one kind, the new id's holds from its start on.
  `insert into coverages (member_id, start_date, plan, ${PERIOD})
    select g.member_id, o.start_date, o.plan, ${of('o', PERIOD).replace('o.end_date', `least(o.end_date, (select min(n.start_date) - 1 ${OF_NEW_ID} and n.start_date > o.start_date))`)}
    from merging g join coverages o on o.member_id = g.prior_id
    where not exists (select ${OF_NEW_ID} and o.start_date between n.start_date and ${lastDay('n')}) on conflict do nothing`,
  `insert into member_cards (member_id, card)
    select member_id, prior_id from merging union select g.member_id, card from merging g join member_cards o on o.member_id = g.prior_id
    union select g.member_id, o.subscriber_id from merging g join members o on o.member_id = g.prior_id on conflict do nothing`,
  `insert into member_flags as f
    select g.member_id, by_staff, bool_or(provider_opt_out), bool_or(payer_opt_out), bool_or(sensitive) from merging g join member_flags o on o.member_id = g.prior_id group by 1, 2
    on conflict (member_id, by_staff) do update set (provider_opt_out, payer_opt_out, sensitive)
      = (f.provider_opt_out or excluded.provider_opt_out, f.payer_opt_out or excluded.payer_opt_out, f.sensitive or excluded.sensitive)`,
  `insert into member_stamps as s select g.member_id, source, max(stated_at) from merging g join member_stamps o on o.member_id = g.prior_id group by 1, 2
    on conflict (member_id, source) do update set stated_at = greatest(s.stated_at, excluded.stated_at)`,
  `insert into accumulators select g.member_id, year, plan, network, deductible, out_of_pocket, family_deductible, family_out_of_pocket
    from merging g join accumulators o on o.member_id = g.prior_id on conflict do nothing`,
  // A newborn's stand-in name does not tell twins apart, so clients that had access must match again.
  `update member_links set permission = null where member_id in (select member_id from members where ${isUnnamed('first_name')}
    and member_id in (select prior_id from merging union select member_id from merging))`,
  ...['members', 'coverages', 'member_cards', 'member_flags', 'member_stamps', 'accumulators'].map(removed),
  ...['member_links', 'member_merges', 'guidance'].map(moved),
  'insert into member_merges select * from merging',
  'insert into changed select member_id from merging',
  // The row's period then stands as stated, so that nothing rejects it after its merge is done.
  `update incoming i set action = 'change' from merging g where ${IS_MERGE} and i.prior_id = g.prior_id and i.action is null`,
  // An ending of the old id comes first, so that it leaves the coverage that the new id is given.
  `update incoming i set (in_turn, stated_at) = (false, null) where ${ends('i')} and member_id in (select prior_id from merging)`,
  'update incoming set step = 1 where step > 1',
  moved('incoming'),
];

/** Returns whether any id was changed. */
export async function mergePriorIds(client: pg.ClientBase): Promise<boolean> {
  await client.query(CHOOSE);
  if (!(await client.query('select from merging limit 1')).rowCount) return false;
  for (const step of MOVE) await client.query(step);
  await moveAuthorizations(client, 'merging');
  return true;
}
