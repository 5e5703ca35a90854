import { sql } from 'kysely';
import type { Database } from '../../platform/database.js';
import { type Member, type MemberSource, normalId } from './member.js';

/** The members that the plan has loaded into our database. */
export class Roster implements MemberSource {
  constructor(private readonly db: Database) {}

  async households(ids: readonly string[]): Promise<Member[]> {
    const keys = ids.map(normalId);
    const { rows } = await sql<Member>`
      select member_id as "memberId", subscriber_id as "subscriberId", first_name as "firstName",
        last_name as "lastName", birth_date as "birthDate", gender,
        (select coalesce(json_agg(json_build_object('plan', plan, 'start', start_date, 'end', end_date)), '[]')
          from coverages where coverages.member_id = members.member_id) as coverages
      from members
      where subscriber_id = any(${keys}::text[] || array(select subscriber_id from members where member_id = any(${keys}::text[])))`.execute(
      this.db,
    );
    return rows;
  }
}
