import { type Selectable, sql } from 'kysely';
import { isUuid } from '../../fhir/uuid.js';
import { MB } from '../../platform/config.js';
import { afterRow, type Database, storable, type Write } from '../../platform/database.js';
import { allOf, firstOf } from '../../platform/lazy-lists.js';
import { prepared, sharedQuery } from '../../platform/shared-statements.js';
import { bytesOf, readSized, type Sized } from '../../platform/sized-rows.js';
import type { Tables } from '../../platform/tables.js';
import { key } from '../authorizations/keys.js';
import type { Tracking } from '../tasks/task.js';
import type { Attachment, Document } from './attachment.js';

export type AttachmentSearch = Readonly<{
  id?: string;
  status?: Attachment['status'];
  authorizationId?: string;
  taskId?: string;
  /** The attachment must be for one of these systems. */
  systems?: readonly string[] | 'any';
  newestFirst?: boolean;
  /** The id that the page starts after. */
  after?: string;
  count: number;
}>;

/** More than this many submissions for one authorization, Task or tracking id are refused. */
export const MOST_ATTACHMENTS = 500;
const SLICE_BYTES = 2 * MB;

const trackingKey = ({ value }: Tracking): string => key('identifier', value);

function toAttachment(row: Selectable<Tables['attachments']>): Attachment {
  return {
    ...(row.details as Attachment),
    status: row.status as Attachment['status'],
    authorizationId: row.authorization_id ?? undefined,
    taskId: row.task_id ?? undefined,
    systems: row.systems,
  };
}

function placeOf({ status, authorizationId, taskId, systems }: Attachment) {
  return { status, authorization_id: authorizationId, task_id: taskId, systems: [...systems] };
}

const selectWaiting = prepared<{ tracking: string }>(
  "select tracking from attachments where status <> 'attached' and tracking = any($1)",
);

/**
 * Whether any unmatched attachment has these keys. Every submit asks and few find one, so the query is cheap
 * and shared.
 */
const anyWaiting = sharedQuery(async (db, all: readonly (readonly string[])[]) => {
  const rows = await selectWaiting(db, [all.flat()]);
  return (keys) => rows.some(({ tracking }) => keys.includes(tracking));
});

/** Reads attachments and their bytes, and builds the writes that store them. */
export class Attachments {
  constructor(private readonly db: Database) {}

  async find(id: string, systems?: AttachmentSearch['systems']): Promise<Attachment | undefined> {
    return isUuid(id) ? firstOf(this.scan({ id, systems, count: 1 })) : undefined;
  }

  /** Oldest first, unless asked otherwise. */
  async *scan({
    id,
    status,
    authorizationId,
    taskId,
    systems = 'any',
    newestFirst,
    after,
    count,
  }: AttachmentSearch): AsyncGenerator<Attachment> {
    let query = this.sized(newestFirst).limit(count);
    if (id) query = query.where('id', '=', id);
    if (status) query = query.where('status', '=', status);
    if (authorizationId) query = query.where('authorization_id', '=', authorizationId);
    if (taskId) query = query.where('task_id', '=', taskId);
    if (systems !== 'any') query = query.where(sql<boolean>`systems && ${systems}::text[]`);
    if (after) query = query.where(afterRow('attachments', 'number', newestFirst ? '<' : '>', after));
    yield* this.load(await query.execute());
  }

  of(place: Pick<AttachmentSearch, 'authorizationId' | 'taskId'>): Promise<Attachment[]> {
    return allOf(this.scan({ ...place, count: MOST_ATTACHMENTS * 2 }));
  }

  /**
   * The unmatched attachments that were sent under one of these tracking ids, by this client or for these
   * providers.
   */
  async waitingFor(
    ids: readonly Tracking[],
    { clientId, npis }: Readonly<{ clientId: string; npis: readonly string[] }>,
  ): Promise<Attachment[]> {
    const keys = ids.map(trackingKey);
    if (!(await anyWaiting(this.db, keys))) return [];
    const query = this.sized()
      .where('status', '<>', 'attached')
      .where(sql<boolean>`tracking = any(${keys})`)
      .where(
        sql<boolean>`(client_id = ${clientId} or npis is null or npis && ${npis.map(storable)}::text[])`,
      );
    return allOf(this.load(await query.execute()));
  }

  async sentBefore(clientId: string, digest: Buffer): Promise<Attachment | undefined> {
    const row = await this.all()
      .where('client_id', '=', clientId)
      .where('digest', '=', digest)
      .executeTakeFirst();
    return row && toAttachment(row);
  }

  /** Whether the attachment is still unmatched. If so, its row stays locked until this transaction ends. */
  async claim({ id }: Attachment): Promise<boolean> {
    const row = await this.all()
      .where('id', '=', id)
      .where('status', '<>', 'attached')
      .forNoKeyUpdate()
      .executeTakeFirst();
    return row !== undefined;
  }

  add(attachment: Attachment, digest: Buffer, contents: readonly Buffer[]): Write[] {
    const { status, authorizationId, taskId, systems, ...details } = attachment;
    const { id, clientId, receivedAt, tracking } = attachment;
    return [
      this.db.insertInto('attachments').values({
        id,
        client_id: clientId,
        digest,
        received_at: new Date(receivedAt),
        tracking: trackingKey(tracking[0]),
        npis: attachment.vouched.map(storable),
        details: JSON.stringify(details),
        ...placeOf(attachment),
      }),
      this.db
        .insertInto('documents')
        .values(contents.map((bytes, index) => ({ attachment_id: id, position: index + 1, bytes }))),
    ];
  }

  place(attachment: Attachment): Write {
    return this.db
      .updateTable('attachments')
      .set(placeOf(attachment))
      .where('id', '=', attachment.id)
      .where('status', '<>', 'attached');
  }

  /** A document's bytes, a slice at a time. */
  async *read({ id }: Attachment, { position, size }: Document): AsyncGenerator<Buffer> {
    for (let start = 0; start < size; start += SLICE_BYTES) {
      const { slice } = await this.db
        .selectFrom('documents')
        .select(sql<Buffer>`substring(bytes from ${start + 1} for ${SLICE_BYTES})`.as('slice'))
        .where('attachment_id', '=', id)
        .where('position', '=', position)
        .executeTakeFirstOrThrow();
      yield slice;
    }
  }

  private sized(newestFirst = false) {
    return this.db
      .selectFrom('attachments')
      .select(['id', bytesOf('details').as('bytes')])
      .orderBy('number', newestFirst ? 'desc' : 'asc');
  }

  private load(sized: readonly Sized<Attachment>[]): AsyncGenerator<Attachment> {
    return readSized(sized, async (ids) =>
      (await this.all().where('id', 'in', ids).execute()).map(toAttachment),
    );
  }

  private all() {
    return this.db.selectFrom('attachments').selectAll().orderBy('number');
  }
}
