import { sql } from 'kysely';
import type { Database, Write } from '../../platform/database.js';
import type { Flags, Member } from '../members/member.js';

const NONE: Flags = { providerOptOut: false, payerOptOut: false, sensitive: false };

/** Gives the flags of each of these members: those that are stored, and those that its source sets. */
export async function readFlags(
  db: Database,
  members: readonly Member[],
): Promise<(member: Member) => Flags> {
  const rows = members.length
    ? await db
        .selectFrom('member_flags')
        .select([
          'member_id',
          'provider_opt_out as providerOptOut',
          'payer_opt_out as payerOptOut',
          'sensitive',
        ])
        .where(sql<boolean>`member_id = any(${members.map(({ memberId }) => memberId)})`)
        .execute()
    : [];
  const stored = new Map(rows.map(({ member_id, ...flags }) => [member_id, flags]));
  return ({ memberId, flags }) => ({ ...(stored.get(memberId) ?? NONE), ...flags });
}

/** Changes the flags that are given, and leaves the others. */
export function writeFlags(
  db: Database,
  member_id: string,
  { providerOptOut, payerOptOut, sensitive }: Partial<Flags>,
): Write {
  return db
    .insertInto('member_flags')
    .values({
      member_id,
      provider_opt_out: providerOptOut ?? false,
      payer_opt_out: payerOptOut ?? false,
      sensitive: sensitive ?? false,
    })
    .onConflict((row) =>
      row
        .column('member_id')
        .doUpdateSet({ member_id, provider_opt_out: providerOptOut, payer_opt_out: payerOptOut, sensitive }),
    );
}
