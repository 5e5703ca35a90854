import { randomUUID } from 'node:crypto';
import type { Selectable } from 'kysely';
import { type Database, storable, type Write } from '../../platform/database.js';
import { stayHere } from '../../platform/processes/load.js';
import { inserter } from '../../platform/rows.js';
import { writeTogether } from '../../platform/shared-statements.js';
import type { Tables } from '../../platform/tables.js';

export type AuditAction = 'C' | 'R' | 'U' | 'D' | 'E';

/** A member or a record that a call touched. */
export type AuditEntity = Readonly<{ memberId?: string; entity?: string; detail?: string }>;

export type AuditedEvent = Readonly<{
  at: Date;
  requestId: string;
  /** An id that the server made, for a call whose `requestId` the caller chose. */
  callId?: string;
  operation: string;
  action: AuditAction;
  address?: string;
}>;

const COLUMNS = {
  recorded_at: 'timestamptz',
  request_id: 'text',
  client_id: 'text',
  address: 'text',
  operation: 'text',
  action: 'text',
  status: 'integer',
  member_id: 'text',
  entity: 'text',
  detail: 'text',
} as const;

// CLI commands audit without a call id, so that they work on a database that has no `call_id` column yet.
const insertEvents = inserter('audit_events', COLUMNS);
const insertWithCallId = inserter('audit_events', { ...COLUMNS, call_id: 'uuid' });

/** The audit record of one call. The router writes it, unless the route has committed it with a change. */
export class AuditTrail {
  /** Set once the caller is known, even if the call is then refused. */
  clientId: string | undefined;
  private touched: AuditEntity[] = [];
  /** The status that the call was last recorded with. */
  private written: number | undefined;

  /** @param successStatus what the call answers when all goes well */
  constructor(
    private readonly db: Database,
    public event: AuditedEvent,
    private readonly successStatus = 200,
  ) {}

  /** For work that no request is waiting on: a command, or a job. */
  static of(
    db: Database,
    clientId: string,
    operation: string,
    action: AuditAction,
    at = new Date(),
    requestId: string = randomUUID(),
  ): AuditTrail {
    const trail = new AuditTrail(db, { at, requestId, operation, action });
    trail.clientId = clientId;
    return trail;
  }

  note(touched: AuditEntity): void {
    this.touched.push(touched);
  }

  /** Commits the writes and their audit record together, or neither. A failed commit forgets the noted entities. */
  async commit(writes: readonly Write[], db = this.db, status = this.successStatus): Promise<void> {
    stayHere();
    const record = this.record(status);
    await writeTogether(db, [...writes, record]);
    this.written = status;
  }

  /** Records the call, unless `commit` has recorded all of it already. */
  async close(status: number, beside: readonly Write[] = []): Promise<void> {
    const isOwed = !this.written || this.touched.length > 0 || (status >= 400 && status !== this.written);
    if (isOwed || beside.length > 0)
      await writeTogether(this.db, isOwed ? [...beside, this.record(status)] : beside);
    this.written = status;
  }

  private record(status: number): Write {
    const { at, requestId, callId, operation, action, address } = this.event;
    const call = {
      recorded_at: at,
      request_id: requestId,
      client_id: this.clientId,
      address: address && storable(address).slice(0, 64),
      operation,
      action,
      status,
    };
    const rows = (this.touched.length ? this.touched : [{}]).map(
      ({ memberId, entity, detail }: AuditEntity) => ({
        ...call,
        member_id: memberId,
        entity: entity && storable(entity).slice(0, 200),
        detail: detail && storable(detail).slice(0, 500),
      }),
    );
    this.touched = [];
    return callId ? insertWithCallId(rows.map((row) => ({ ...row, call_id: callId }))) : insertEvents(rows);
  }
}

/** Records what a job is about to send out, before it leaves. */
export function auditDelivery(
  db: Database,
  clientId: string,
  operation: string,
  at: Date,
  entities: readonly AuditEntity[],
): Promise<void> {
  const trail = AuditTrail.of(db, clientId, operation, 'E', at);
  for (const entity of entities) trail.note(entity);
  return trail.close(200);
}

export type AuditRow = Selectable<Tables['audit_events']>;

export type AuditSearch = Readonly<{
  id?: string;
  memberId?: string;
  clientId?: string;
  entity?: string;
  operation?: string;
  statuses?: readonly [from: number, to: number];
  from?: Date;
  until?: Date;
  /** The id of the last row on the page before. */
  before?: string;
  count: number;
}>;

/** Newest first. */
export function searchAudit(db: Database, search: AuditSearch): Promise<AuditRow[]> {
  let query = db.selectFrom('audit_events').selectAll().orderBy('id', 'desc').limit(search.count);
  const equal = {
    id: search.id,
    member_id: search.memberId,
    client_id: search.clientId,
    entity: search.entity,
    operation: search.operation,
  };
  for (const [column, value] of Object.entries(equal))
    if (value !== undefined) query = query.where(column as keyof typeof equal, '=', storable(value));
  if (search.statuses)
    query = query.where('status', '>=', search.statuses[0]).where('status', '<=', search.statuses[1]);
  if (search.from) query = query.where('recorded_at', '>=', search.from);
  if (search.until) query = query.where('recorded_at', '<', search.until);
  if (search.before) query = query.where('id', '<', search.before);
  return query.execute();
}
