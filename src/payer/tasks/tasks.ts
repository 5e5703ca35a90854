import { type Selectable, sql } from 'kysely';
import { afterRow, type Database, storable, type Write } from '../../platform/database.js';
import type { NewJob } from '../../platform/jobs/job.js';
import { firstOf } from '../../platform/lazy-lists.js';
import { bytesOf, readSized } from '../../platform/sized-rows.js';
import type { Tables } from '../../platform/tables.js';
import type { AuditEntity } from '../access/audit.js';
import { key, partyKeys } from '../authorizations/keys.js';
import type { Viewer } from '../authorizations/store.js';
import { normalId } from '../members/member.js';
import {
  type NewTask,
  OPEN_STATUSES,
  type ProviderCopy,
  type TaskRecord,
  type TaskStatus,
  type TaskTerms,
  taskKeys,
} from './task.js';

export type TaskSearch = Readonly<{
  viewer?: Viewer;
  id?: string;
  /** The Task must have at least one key from each list. */
  keys?: readonly (readonly string[])[];
  statuses?: readonly string[];
  dueBefore?: Date;
  changed?: Readonly<{ from?: Date; until?: Date }>;
  /** The id that the page starts after. */
  after?: string;
  count: number;
}>;

/** `again` marks a send that may have been tried before. */
export type TaskJob = Readonly<{ task: string; again?: boolean }>;

/**
 * `task-send` creates the provider's copy and `task-update` changes it, in that order. Each other kind has
 * its own lane.
 */
export function taskJob(
  kind: 'task-send' | 'task-update' | 'task-poll' | 'task-collect',
  { id, terms }: Readonly<{ id: string; terms: Pick<TaskTerms, 'provider' | 'clientId'> }>,
  delayMs = 0,
): NewJob {
  return {
    kind,
    lane: `${kind === 'task-update' ? 'task-send' : kind} ${id}`,
    target: `provider ${terms.provider.principals[0] ?? terms.clientId}`.slice(0, 100),
    clientId: terms.clientId,
    payload: { task: id } satisfies TaskJob,
    delayMs,
  };
}

export function taskEntity({ id, terms }: Pick<TaskRecord, 'id' | 'terms'>): AuditEntity {
  const [member] = terms.memberIds;
  return { memberId: member && normalId(member).slice(0, 100), entity: `Task/${id}` };
}

function toTask({ created_at, changed_at, due_at, keys, ...row }: Selectable<Tables['tasks']>): TaskRecord {
  return {
    ...row,
    createdAt: created_at,
    changedAt: changed_at,
    dueAt: due_at,
    status: row.status as TaskStatus,
    terms: row.terms as TaskTerms,
    resource: row.resource as object,
    progress: row.progress as object,
    remote: row.remote as ProviderCopy | null,
  };
}

/** A viewer sees a Task that has one of these keys. Undefined when the viewer may see every Task. */
function keysVisibleTo({ roles, systems, clientId, npis }: Viewer): string[] | undefined {
  if (roles.includes('admin')) return undefined;
  if (roles.includes('um')) return systems === 'any' ? undefined : systems.map((name) => key('system', name));
  if (!roles.includes('provider')) return [];
  return npis === 'any' ? undefined : [key('client', clientId), ...npis.map((npi) => key('owner', npi))];
}

/** A provider's client sees a Task only while it acts for the Task's provider, if the Task names one by NPI. */
function stillActsFor({ roles, npis }: Viewer) {
  return npis === 'any' || !roles.every((role) => role === 'provider')
    ? sql<boolean>`true`
    : sql<boolean>`(keys && ${partyKeys(npis)}::text[] or not exists (select from unnest(keys) key where key like 'org %'))`;
}

/** Reads Tasks, and builds the writes that change them. */
export class Tasks {
  constructor(private readonly db: Database) {}

  async find(id: string, viewer?: Viewer): Promise<TaskRecord | undefined> {
    return firstOf(this.scan({ id, viewer, count: 1 }));
  }

  /** Newest first. */
  async *scan({
    viewer,
    id,
    keys = [],
    statuses,
    dueBefore,
    changed = {},
    after,
    count,
  }: TaskSearch): AsyncGenerator<TaskRecord> {
    let query = this.db
      .selectFrom('tasks')
      .select(['id', bytesOf('terms', 'resource', 'progress').as('bytes')])
      .orderBy('created_at', 'desc')
      .orderBy('id', 'desc')
      .limit(count);
    const visible = viewer && keysVisibleTo(viewer);
    for (const wanted of visible ? [visible, ...keys] : keys)
      query = query.where(sql<boolean>`keys && ${wanted}::text[]`);
    if (viewer) query = query.where(stillActsFor(viewer));
    if (id !== undefined) query = query.where('id', '=', storable(id));
    if (statuses) query = query.where(sql<boolean>`status = any(${statuses.map(storable)})`);
    if (dueBefore) query = query.where('status', 'in', OPEN_STATUSES).where('due_at', '<', dueBefore);
    if (changed.from) query = query.where('changed_at', '>=', changed.from);
    if (changed.until) query = query.where('changed_at', '<', changed.until);
    if (after) query = query.where(afterRow('tasks', 'created_at', '<', after));
    yield* readSized(await query.execute(), async (ids) =>
      (await this.db.selectFrom('tasks').selectAll().where('id', 'in', ids).execute()).map(toTask),
    );
  }

  /** Reads a Task, and locks it until this transaction ends. */
  async lock(id: string): Promise<TaskRecord> {
    const query = this.db.selectFrom('tasks').selectAll().where('id', '=', id);
    return toTask(await query.forNoKeyUpdate().executeTakeFirstOrThrow());
  }

  /** Reads and locks Tasks, newest first. The order is fixed, so that two transactions cannot deadlock. */
  async lockAll(ids: readonly string[]): Promise<TaskRecord[]> {
    const query = this.db
      .selectFrom('tasks')
      .selectAll()
      .where(sql<boolean>`id = any(${ids})`)
      .orderBy('created_at', 'desc')
      .orderBy('id');
    return ids.length ? (await query.forNoKeyUpdate().execute()).map(toTask) : [];
  }

  add(task: NewTask): Write {
    return this.db.insertInto('tasks').values({
      id: task.id,
      status: 'requested',
      created_at: task.createdAt,
      changed_at: task.createdAt,
      ...columnsOf(task),
    });
  }

  /** Changes what a Task asks, or when it is due. */
  restate(task: NewTask, now: Date): Write {
    return this.changing(task.id, now).set(columnsOf(task));
  }

  report(id: string, status: TaskStatus, progress: object, now: Date): Write {
    return this.changing(id, now).set({ status, progress: JSON.stringify(progress) });
  }

  complete(id: string, now: Date): Write {
    return this.close(id, 'completed', 'Received.', now);
  }

  withdraw(id: string, now: Date): Write {
    return this.close(id, 'failed', 'Withdrawn: the plan no longer needs this.', now);
  }

  sent(id: string, remote: ProviderCopy): Write {
    return this.db
      .updateTable('tasks')
      .set({ remote: JSON.stringify(remote) })
      .where('id', '=', id);
  }

  /** The plan's reason for closing the Task replaces what the provider reported on it. */
  private close(id: string, status: TaskStatus, text: string, now: Date): Write {
    return this.changing(id, now)
      .set({ status, closed: true, progress: JSON.stringify({ statusReason: { text } }) })
      .where('closed', '=', false);
  }

  private changing(id: string, now: Date) {
    return this.db
      .updateTable('tasks')
      .set({ version: sql`version + 1`, changed_at: now })
      .where('id', '=', id);
  }
}

function columnsOf(task: NewTask) {
  return {
    due_at: task.dueAt,
    keys: taskKeys(task),
    terms: JSON.stringify(task.terms),
    resource: JSON.stringify(task.resource),
  };
}
