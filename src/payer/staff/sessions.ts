import { createHash, randomBytes } from 'node:crypto';
import { sql } from 'kysely';
import { DAY_MS } from '../../fhir/dates.js';
import { type Database, storable, type Write } from '../../platform/database.js';
import type { AuditTrail } from '../access/audit.js';
import { may, type Staff, type StaffRole } from './roles.js';

export type StaffSession = Readonly<{ staff: Staff; csrf: string }>;

/** Even an active session ends after this, so that a role which was taken away does not outlive the day. */
export const LONGEST_SESSION_MS = 12 * 3_600_000;
const RECENT_MS = 90 * DAY_MS;

const digestOf = (token: string): Buffer => createHash('sha256').update(token).digest();
const secret = (): string => randomBytes(32).toString('base64url');

export class StaffSessions {
  constructor(
    private readonly db: Database,
    private readonly idleMs: number,
  ) {}

  /** Starts a session, and returns the value for its cookie. */
  async begin({ id, name, roles }: Staff, now: Date, trail: AuditTrail): Promise<string> {
    const { db } = this;
    const token = secret();
    const row = { name: storable(name), roles: [...roles], signed_in_at: now };
    trail.note({ detail: roles.join(', ') });
    await trail.commit([
      db
        .insertInto('staff')
        .values({ id, ...row })
        .onConflict((conflict) => conflict.column('id').doUpdateSet(row)),
      db
        .insertInto('console_sessions')
        .values({ digest: digestOf(token), staff_id: id, csrf: secret(), began_at: now, seen_at: now }),
    ]);
    return token;
  }

  /** The session, if it has not been idle too long. Finding it counts as activity. */
  async resume(token: string, now: Date): Promise<StaffSession | undefined> {
    const row = await this.db
      .updateTable('console_sessions')
      .from('staff')
      .set({ seen_at: now })
      .whereRef('staff.id', '=', 'staff_id')
      .where('digest', '=', digestOf(token))
      .where('seen_at', '>', new Date(now.getTime() - this.idleMs))
      .where('began_at', '>', new Date(now.getTime() - LONGEST_SESSION_MS))
      .returning(['staff.id', 'name', 'roles', 'csrf'])
      .executeTakeFirst();
    return row && { csrf: row.csrf, staff: { id: row.id, name: row.name, roles: row.roles as StaffRole[] } };
  }

  async end(token: string, trail: AuditTrail): Promise<void> {
    await trail.commit([this.db.deleteFrom('console_sessions').where('digest', '=', digestOf(token))]);
  }

  /** @param roles what the person now has, if that is known to have changed */
  async endAll(staffId: string, trail: AuditTrail, roles?: readonly StaffRole[]): Promise<void> {
    const { db } = this;
    const id = storable(staffId);
    trail.note({ entity: `Staff/${id}`, detail: 'all sessions ended' });
    const writes: Write[] = [db.deleteFrom('console_sessions').where('staff_id', '=', id)];
    if (roles) {
      const row = { roles: [...roles] };
      writes.push(db.updateTable('staff').set(row).where('id', '=', id));
    }
    await trail.commit(writes, db, roles?.length === 0 ? 403 : undefined);
  }

  /** Everyone who has signed in, or the one with this id. */
  async list(
    now: Date,
    staffId?: string,
  ): Promise<(Staff & Readonly<{ signedInAt: Date; sessions: number }>)[]> {
    const [idleSince, beganSince] = [this.idleMs, LONGEST_SESSION_MS].map(
      (ms) => new Date(now.getTime() - ms),
    );
    const open = sql<number>`(select count(*)::int from console_sessions
      where staff_id = staff.id and seen_at > ${idleSince} and began_at > ${beganSince})`;
    const rows = await this.db
      .selectFrom('staff')
      .select(['id', 'name', 'roles', 'signed_in_at as signedInAt', open.as('sessions')])
      .$if(staffId !== undefined, (query) => query.where('id', '=', storable(staffId ?? '')))
      .orderBy('name')
      .execute();
    return rows.map((row) => ({ ...row, roles: row.roles as StaffRole[] }));
  }

  /** The staff who can be assigned a case: those who may decide, and have signed in lately. */
  async reviewers(now: Date): Promise<Staff[]> {
    const rows = await this.db
      .selectFrom('staff')
      .select(['id', 'name', 'roles'])
      .where('signed_in_at', '>', new Date(now.getTime() - RECENT_MS))
      .orderBy('name')
      .execute();
    return (rows as Staff[]).filter((staff) => may(staff, 'decide'));
  }
}
