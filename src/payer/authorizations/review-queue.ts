import { type SqlBool, sql } from 'kysely';
import { afterRow, type Database, storable, type Write } from '../../platform/database.js';
import { normalId, normalName } from '../members/member.js';
import { type Authorization, authorizationIdIn } from './authorization.js';
import { key } from './keys.js';
import { STATE_BYTES } from './shared-reads.js';
import { AuthorizationStore } from './store.js';

export const QUEUE_FILTERS = [
  'open',
  'mine',
  'unassigned',
  'expedited',
  'overdue',
  'waiting',
  'decided',
] as const;
export type QueueFilter = (typeof QUEUE_FILTERS)[number];

export type QueueEntry = Readonly<{ authorization: Authorization; assignee: string | null }>;

/** With `search`, every case is searched and `view` is ignored. */
export type QueueQuery = Readonly<{
  view: QueueFilter;
  search?: string;
  staffId: string;
  now: Date;
  after?: string;
  count: number;
}>;

/** Counting stops here, so that a long queue is no slower to open. */
export const MOST_COUNTED = 999;

function condition(view: QueueFilter, { staffId, now }: Pick<QueueQuery, 'staffId' | 'now'>) {
  const within = {
    open: sql`true`,
    mine: sql`assignee = ${staffId}`,
    unassigned: sql`assignee is null`,
    expedited: sql`urgent`,
    overdue: sql`due_at < ${now}`,
    waiting: sql`${key('ask', 'open')} = any(keys)`,
  };
  return view === 'decided'
    ? sql<SqlBool>`status <> 'pended'`
    : sql<SqlBool>`status = 'pended' and ${within[view]}`;
}

/** Matches a preAuthRef, a member's id or name, a provider's NPI, or the provider's own number for the request. */
function matching(text: string) {
  const id = authorizationIdIn(text);
  const keys = [
    key('patient', normalId(text)),
    key('name', normalName(text)),
    key('identifier', text),
    key('trace', text),
  ];
  return id
    ? sql<SqlBool>`id = ${id}`
    : sql<SqlBool>`(keys && ${keys}::text[] or provider_npi = ${storable(text)})`;
}

export class ReviewQueue {
  constructor(private readonly db: Database) {}

  /** Pended cases come in order of deadline. Decided cases, and the results of a search, come newest first. */
  async *scan(query: QueueQuery): AsyncGenerator<QueueEntry> {
    const { view, search, after, count } = query;
    const byDue = !search && view !== 'decided';
    const [column, direction] = byDue ? (['due_at', 'asc'] as const) : (['received_at', 'desc'] as const);
    let select = this.db
      .selectFrom('authorizations')
      .select(['id', 'assignee', sql.raw<number>(STATE_BYTES).as('bytes')])
      .where(search ? matching(search) : condition(view, query))
      .orderBy(column, direction)
      .orderBy('id', direction)
      .limit(count);
    if (after) select = select.where(afterRow('authorizations', column, byDue ? '>' : '<', after));
    const rows = await select.execute();
    const assignees = new Map(rows.map(({ id, assignee }) => [id, assignee]));
    for await (const authorization of new AuthorizationStore(this.db).states(rows))
      yield { authorization, assignee: assignees.get(authorization.id) ?? null };
  }

  async counts(
    query: Pick<QueueQuery, 'staffId' | 'now'>,
  ): Promise<Readonly<Partial<Record<QueueFilter, number>>>> {
    const counted = (['open', 'mine', 'expedited', 'overdue'] as const).map(
      (view) =>
        sql`(select count(*)::int from (select from authorizations where ${condition(view, query)} order by due_at limit ${MOST_COUNTED + 1}) cases) as ${sql.ref(view)}`,
    );
    return (
      (await sql<Record<QueueFilter, number>>`select ${sql.join(counted)}`.execute(this.db)).rows[0] ?? {}
    );
  }

  async find(id: string): Promise<QueueEntry | undefined> {
    const row = await this.db
      .selectFrom('authorizations')
      .select(['state', 'assignee'])
      .where('id', '=', storable(id))
      .executeTakeFirst();
    return row && { authorization: row.state as Authorization, assignee: row.assignee };
  }

  assign(id: string, assignee: string | null): Write {
    return this.db.updateTable('authorizations').set({ assignee }).where('id', '=', id);
  }
}
