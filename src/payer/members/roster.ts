import type { Database } from '../../platform/database.js';
import { prepared, sharedQuery } from '../../platform/shared-statements.js';
import { type Member, type MemberSource, normalId } from './member.js';

const selectHouseholds = prepared<Member>(`
  select member_id as "memberId", subscriber_id as "subscriberId", first_name as "firstName",
    middle_name as "middleName", last_name as "lastName", suffix, to_json(former_first_names) as "formerFirstNames",
    to_json(former_last_names) as "formerLastNames", birth_date as "birthDate", gender, contact, died_on as "diedOn",
    to_json(changed_at) as "changedAt",
    to_json(array(select card from member_cards where member_cards.member_id = members.member_id)) as cards,
    (select coalesce(json_agg(json_build_object('plan', plan, 'start', start_date, 'end', end_date,
        'subscriberId', coverages.subscriber_id, 'group', group_number, 'relationship', relationship,
        'dependent', dependent) order by start_date, plan), '[]')
      from coverages where coverages.member_id = members.member_id) as coverages
  from members
  where subscriber_id = any($1::text[] || array(
    select subscriber_id from members
    where member_id = any($1 || array(select member_id from member_cards where card = any($1)))))`);

const householdsOf = sharedQuery(async (db, all: readonly (readonly string[])[]) => {
  const members = await selectHouseholds(db, [all.flat()]);
  // Each caller gets the households of its own ids, and no other's.
  return (ids) => {
    const wanted = new Set(ids);
    const named = members.filter(({ memberId, subscriberId, cards = [] }) =>
      [memberId, subscriberId, ...cards].some((id) => wanted.has(id)),
    );
    const households = new Set(named.map(({ subscriberId }) => subscriberId));
    return members.filter(({ subscriberId }) => households.has(subscriberId));
  };
});

/** The members that the plan has loaded into our database. */
export class Roster implements MemberSource {
  constructor(private readonly db: Database) {}

  households(ids: readonly string[]): Promise<Member[]> {
    return householdsOf(this.db, ids.map(normalId));
  }
}
