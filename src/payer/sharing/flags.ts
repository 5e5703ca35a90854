import type { Database, Write } from '../../platform/database.js';
import { prepared, sharedQuery } from '../../platform/shared-statements.js';
import type { Flags, Member } from '../members/member.js';

const NONE: Flags = { providerOptOut: false, payerOptOut: false, sensitive: false };

const selectFlags = prepared<Flags & { member_id: string }>(
  'select member_id, provider_opt_out as "providerOptOut", payer_opt_out as "payerOptOut", sensitive from member_flags where member_id = any($1)',
);

const storedFlags = sharedQuery(async (db, all: readonly (readonly string[])[]) => {
  const rows = await selectFlags(db, [all.flat()]);
  return (ids) => rows.filter(({ member_id }) => ids.includes(member_id));
});

/**
 * Returns a function that gives each member's flags: the stored ones, overridden by those that the member
 * source sets.
 */
export async function readFlags(
  db: Database,
  members: readonly Member[],
): Promise<(member: Member) => Flags> {
  const ids = members.map(({ memberId }) => memberId);
  const rows = ids.length ? await storedFlags(db, ids) : [];
  const stored = new Map<string, Flags>();
  for (const row of rows) {
    const other = stored.get(row.member_id) ?? NONE;
    stored.set(row.member_id, {
      providerOptOut: row.providerOptOut || other.providerOptOut,
      payerOptOut: row.payerOptOut || other.payerOptOut,
      sensitive: row.sensitive || other.sensitive,
    });
  }
  return ({ memberId, flags }) => ({ ...(stored.get(memberId) ?? NONE), ...flags });
}

/** Stores the flags that staff have set. The same flags from a roster import are overwritten too. */
export function writeFlags(
  db: Database,
  member_id: string,
  { providerOptOut, payerOptOut, sensitive }: Partial<Flags>,
): Write[] {
  const given = { member_id, provider_opt_out: providerOptOut, payer_opt_out: payerOptOut, sensitive };
  return [
    db
      .insertInto('member_flags')
      .values({
        member_id,
        by_staff: true,
        provider_opt_out: providerOptOut ?? false,
        payer_opt_out: payerOptOut ?? false,
        sensitive: sensitive ?? false,
      })
      .onConflict((row) => row.columns(['member_id', 'by_staff']).doUpdateSet(given)),
    db
      .updateTable('member_flags')
      .set(given)
      .where('member_id', '=', member_id)
      .where('by_staff', '=', false),
  ];
}
