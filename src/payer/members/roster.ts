import { sql } from 'kysely';
import type { Database } from '../../platform/database.js';
import { type Member, type MemberSource, normalId } from './member.js';

/** The members that the plan has loaded into our database. */
export class Roster implements MemberSource {
  constructor(private readonly db: Database) {}

  async households(ids: readonly string[]): Promise<Member[]> {
    const keys = sql`${ids.map(normalId)}::text[]`;
    const { rows } = await sql<Member>`
      select member_id as "memberId", subscriber_id as "subscriberId", first_name as "firstName",
        middle_name as "middleName", last_name as "lastName", suffix, former_first_names as "formerFirstNames",
        former_last_names as "formerLastNames", birth_date as "birthDate", gender, to_json(changed_at) as "changedAt",
        array(select card from member_cards where member_cards.member_id = members.member_id) as cards,
        (select coalesce(json_agg(json_build_object('plan', plan, 'start', start_date, 'end', end_date,
            'subscriberId', coverages.subscriber_id, 'group', group_number, 'relationship', relationship,
            'dependent', dependent) order by start_date, plan), '[]')
          from coverages where coverages.member_id = members.member_id) as coverages
      from members
      where subscriber_id = any(${keys} || array(
        select subscriber_id from members
        where member_id = any(${keys} || array(select member_id from member_cards where card = any(${keys})))))`.execute(
      this.db,
    );
    return rows;
  }
}
