// Finds the member whom a stored authorization is for, as the roster or the member source now has them.

import { type Member, type MemberSource, MemberSourceDown } from '../members/member.js';
import type { Authorization } from './authorization.js';

type Named = Pick<Authorization, 'memberId' | 'patient'>;

export async function memberOf(members: MemberSource, authorization: Named): Promise<Member | undefined> {
  const { memberId, patient } = authorization;
  const household = memberId ? await members.households([memberId, ...patient.ids]) : [];
  return household.find((member) => member.memberId === memberId);
}

/** For a reader that can do without the member while the member source does not answer. */
export async function memberOrDown(
  members: MemberSource,
  authorization: Named,
): Promise<Member | 'down' | undefined> {
  try {
    return await memberOf(members, authorization);
  } catch (error) {
    if (error instanceof MemberSourceDown) return 'down';
    throw error;
  }
}
