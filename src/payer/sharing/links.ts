import { createHmac } from 'node:crypto';
import { sql } from 'kysely';
import { type Database, storable, type Write } from '../../platform/database.js';
import { SetupError } from '../../platform/errors.js';
import { inserter } from '../../platform/rows.js';
import type { Secrets } from '../../platform/secrets.js';
import { readSetting } from '../../platform/stored-settings.js';
import type { Caller } from '../access/caller.js';
import type { Member, MemberSource } from '../members/member.js';
import { constraintOn, type Permission, type SharingContext } from './consent.js';
import { readSharingStatus } from './sharing-status.js';

/** A member whose data a client may read now. */
export type SharedMember = Readonly<{ patientId: string; member: Member; permission: Permission }>;

export type NewLink = Readonly<{ memberId: string; permission?: Permission; coverage?: object }>;

export const PATIENT_ID_KEY = 'patient id key';

const upsertLinks = inserter(
  'member_links',
  { client_id: 'text', patient_id: 'text', member_id: 'text', permission: 'json', linked_coverage: 'json' },
  `order by client_id, member_id collate "C" on conflict (client_id, patient_id) do update set
    permission = coalesce(excluded.permission, member_links.permission),
    linked_coverage = coalesce(excluded.linked_coverage, member_links.linked_coverage)`,
);

/** The key from which Patient ids are derived. */
export async function readPatientIdKey(db: Database, secrets: Secrets): Promise<string> {
  const stored = await readSetting(db, PATIENT_ID_KEY);
  if (!stored)
    throw new SetupError(
      `The row "${PATIENT_ID_KEY}" is missing from the table settings. Restore it from a backup.`,
    );
  return secrets.open(stored);
}

/** Which client has matched which member, and on what terms. */
export class MemberLinks {
  constructor(
    private readonly db: Database,
    private readonly members: MemberSource,
    private readonly key: string,
  ) {}

  /** A member's Patient id. It is the same for every caller and coverage, and reveals nothing of the card number. */
  patientId(memberId: string): string {
    return createHmac('sha256', this.key).update(memberId).digest('hex').slice(0, 32);
  }

  /** Every Patient id that stands for a member: their own, and those of ids that were merged into theirs. */
  async patientIdsOf(memberId: string): Promise<string[]> {
    const { rows } = await sql<{
      prior_id: string;
    }>`select prior_id from member_merges where member_id = ${memberId}`.execute(this.db);
    return [memberId, ...rows.map(({ prior_id }) => prior_id)].map((id) => this.patientId(id));
  }

  /** A newer permission replaces the one before it. A match that brings none leaves that one as it is. */
  write(client_id: string, links: readonly NewLink[]): Write[] {
    if (links.length === 0) return [];
    const rows = [...new Map(links.map((link) => [link.memberId, link])).values()].map(
      ({ memberId, permission, coverage }) => ({
        client_id,
        patient_id: this.patientId(memberId),
        member_id: memberId,
        permission: permission ? JSON.stringify(permission) : null,
        linked_coverage: coverage ? JSON.stringify(coverage) : null,
      }),
    );
    return [upsertLinks(rows)];
  }

  revoke(clientId: string, memberIds: readonly string[]): Write[] {
    if (memberIds.length === 0) return [];
    const update = this.db.updateTable('member_links').set({ permission: null });
    return [update.where('client_id', '=', clientId).where('member_id', 'in', memberIds)];
  }

  /** The Patient ids of all members for whom a client has a stored permission, even an expired one. */
  async patientIds(clientId: string): Promise<string[]> {
    const rows = await this.db
      .selectFrom('member_links')
      .select(['patient_id', 'member_id'])
      .where('client_id', '=', clientId)
      .where('permission', 'is not', null)
      .orderBy('patient_id')
      .execute();
    // A merged member may have been matched under two ids, and is listed once.
    return [...new Map(rows.map(({ member_id, patient_id }) => [member_id, patient_id])).values()];
  }

  /** Of these Patients, those whom the client may read at this moment. */
  async shared(
    caller: Caller,
    patientIds: readonly string[],
    context: SharingContext,
  ): Promise<SharedMember[]> {
    const links = await this.db
      .selectFrom('member_links')
      .select(['patient_id', 'member_id', 'permission'])
      .where('client_id', '=', caller.clientId)
      .where(sql<boolean>`patient_id = any(${patientIds.map(storable)})`)
      .where('permission', 'is not', null)
      .orderBy('patient_id')
      .execute();
    const people = links.length ? await this.members.households(links.map(({ member_id }) => member_id)) : [];
    const sharingStatusOf = await readSharingStatus(this.db, people, caller, context);
    const byId = new Map(people.map((member) => [member.memberId, member]));
    const newer = await this.permissionsSinceMerge(caller, links);
    return links.flatMap(({ patient_id: patientId, member_id, permission: stored }) => {
      const [member, permission] = [byId.get(member_id), (newer.get(member_id) ?? stored) as Permission];
      return member && !constraintOn(permission, caller, sharingStatusOf(member), context)
        ? [{ patientId, member, permission }]
        : [];
    });
  }

  /** A link from before a member's id changed follows the permission that the client has under the present id. */
  private async permissionsSinceMerge(
    { clientId }: Caller,
    links: readonly Readonly<{ patient_id: string; member_id: string }>[],
  ): Promise<ReadonlyMap<string, unknown>> {
    const present = links
      .map(({ member_id }) => this.patientId(member_id))
      .filter((id, at) => id !== links[at]?.patient_id);
    if (present.length === 0) return new Map();
    const rows = await this.db
      .selectFrom('member_links')
      .select(['member_id', 'permission'])
      .where('client_id', '=', clientId)
      .where(sql<boolean>`patient_id = any(${present})`)
      .execute();
    return new Map(rows.map(({ member_id, permission }) => [member_id, permission]));
  }
}
