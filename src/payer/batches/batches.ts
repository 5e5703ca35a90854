// Bulk requests, such as a bulk member match: their items and results are stored, and a job works through them.

import { randomUUID } from 'node:crypto';
import { type Selectable, sql } from 'kysely';
import { DAY_MS } from '../../fhir/dates.js';
import { isUuid } from '../../fhir/uuid.js';
import type { Database, Write } from '../../platform/database.js';
import { dropLane, enqueue } from '../../platform/jobs/job.js';
import { expectLoad, MAIN_THREAD_BYTES } from '../../platform/processes/load.js';
import { bytesOf, chunksOf } from '../../platform/sized-rows.js';
import type { Tables } from '../../platform/tables.js';
import type { AuditTrail } from '../access/audit.js';

/** A request of many items, which a job processes while the sender polls. */
export type Batch<Details = unknown> = Omit<Selectable<Tables['batches']>, 'details' | 'counts'> &
  Readonly<{ details: Details; counts: Readonly<Record<string, number>> }>;

export type BatchSummary = Pick<Batch, 'id' | 'kind' | 'counts'>;

export type BatchItem<Input = unknown, Result = unknown> = Readonly<{
  position: number;
  input: Input;
  result: Result;
}>;

export type NewBatch = Readonly<{
  clientId: string;
  kind: string;
  keepDays: number;
  details: object;
  inputs: readonly unknown[];
}>;

/** The outcome of processing some items: a result for each, the counters to increment, and other writes to commit. */
export type Progress = Readonly<{
  results: readonly unknown[];
  counts: readonly string[];
  writes?: readonly Write[];
}>;

const ROWS_PER_INSERT = 1000;
const laneOf = (id: string): string => `batch ${id}`;

export class Batches {
  constructor(
    private readonly db: Database,
    private readonly now: () => Date,
  ) {}

  async start({ clientId, kind, keepDays, details, inputs }: NewBatch, trail: AuditTrail): Promise<string> {
    const [id, now] = [randomUUID(), this.now()];
    await this.db.transaction().execute(async (db) => {
      await db
        .insertInto('batches')
        .values({
          id,
          client_id: clientId,
          kind,
          created_at: now,
          expires_at: new Date(now.getTime() + keepDays * DAY_MS),
          total: inputs.length,
          details: JSON.stringify(details),
        })
        .execute();
      for (let at = 0; at < inputs.length; at += ROWS_PER_INSERT) {
        const rows = inputs
          .slice(at, at + ROWS_PER_INSERT)
          .map((input, index) => ({ batch_id: id, position: at + index, input: JSON.stringify(input) }));
        await db.insertInto('batch_items').values(rows).execute();
      }
      trail.note({ entity: `Job/${id}`, detail: `${inputs.length} items` });
      await trail.commit(
        enqueue(db, [
          { kind, lane: laneOf(id), target: `client ${clientId}`, clientId, payload: { batch: id } },
        ]),
        db,
      );
    });
    return id;
  }

  /** Another client's batch is reported as not found. */
  async find<Details>(id: string, clientId?: string): Promise<Batch<Details> | undefined> {
    if (!isUuid(id)) return undefined;
    const row = await this.db
      .selectFrom('batches')
      .selectAll()
      .where('id', '=', id)
      .where('expires_at', '>', this.now())
      .executeTakeFirst();
    return clientId === undefined || row?.client_id === clientId
      ? (row as Batch<Details> | undefined)
      : undefined;
  }

  /** Newest first. */
  async finished(clientId: string, kinds: readonly string[]): Promise<BatchSummary[]> {
    const rows = await this.db
      .selectFrom('batches')
      .select(['id', 'kind', 'counts'])
      .where('client_id', '=', clientId)
      .where('kind', 'in', kinds)
      .where('finished_at', 'is not', null)
      .where('expires_at', '>', this.now())
      .orderBy('created_at', 'desc')
      .orderBy('id')
      .execute();
    return rows as BatchSummary[];
  }

  async unfinishedCount(clientId: string, kind: string): Promise<number> {
    const rows = await this.db
      .selectFrom('batches')
      .select('id')
      .where('client_id', '=', clientId)
      .where('kind', '=', kind)
      .where('finished_at', 'is', null)
      .where('expires_at', '>', this.now())
      .execute();
    return rows.length;
  }

  /** Up to `count` items: fewer when they are large, but always at least one. */
  async items<Input, Result>(id: string, from: number, count: number): Promise<BatchItem<Input, Result>[]> {
    const upTo = (until: number) =>
      this.db
        .selectFrom('batch_items')
        .where('batch_id', '=', id)
        .where('position', '>=', from)
        .where('position', '<', until)
        .orderBy('position');
    const sized = await upTo(from + count)
      .select(bytesOf('input', 'result').as('bytes'))
      .execute();
    const [chunk = []] = chunksOf(sized, MAIN_THREAD_BYTES.list);
    for (const { bytes } of chunk) expectLoad('body', bytes);
    return (await upTo(from + chunk.length)
      .select(['position', 'input', 'result'])
      .execute()) as BatchItem<Input, Result>[];
  }

  async *pages<Input, Result>(
    { id, total }: Batch,
    size: number,
  ): AsyncGenerator<BatchItem<Input, Result>[]> {
    for (let from = 0; from < total; ) {
      const items = await this.items<Input, Result>(id, from, size);
      // The batch has been deleted meanwhile.
      if (items.length === 0) return;
      yield items;
      from += items.length;
    }
  }

  /**
   * Stores the next results and returns their size. Stores nothing if the batch was cancelled or another
   * replica was first.
   */
  async advance(
    batch: Batch,
    { results, counts: more, writes = [] }: Progress,
    trail: AuditTrail,
  ): Promise<number> {
    const texts = results.map((result) => JSON.stringify(result));
    const done = batch.done + results.length;
    const counts = { ...batch.counts };
    for (const name of more) counts[name] = (counts[name] ?? 0) + 1;
    await this.db.transaction().execute(async (db) => {
      const { numUpdatedRows } = await db
        .updateTable('batches')
        .set({ done, counts: JSON.stringify(counts), finished_at: done === batch.total ? this.now() : null })
        .where('id', '=', batch.id)
        .where('done', '=', batch.done)
        .executeTakeFirst();
      if (numUpdatedRows === 0n) return;
      const recorded = sql`
        update batch_items set result = text::json from unnest(${texts}::text[]) with ordinality as r (text, number)
        where batch_id = ${batch.id} and position = ${batch.done} + number::int - 1`;
      await trail.commit([recorded, ...writes], db);
    });
    return texts.reduce((bytes, { length }) => bytes + length, 0);
  }

  /** Whether the batch's job has been given up. An administrator can replay it. */
  async hasFailed(id: string): Promise<boolean> {
    const job = await this.db
      .selectFrom('jobs')
      .select('id')
      .where('lane', '=', laneOf(id))
      .where('given_up', '=', true)
      .executeTakeFirst();
    return job !== undefined;
  }

  /** @param keepResults leaves what a finished batch made, and only ends its polling */
  remove({ id }: Batch, keepResults: boolean): Write[] {
    const { db } = this;
    return keepResults
      ? [db.updateTable('batches').set({ dismissed: true }).where('id', '=', id)]
      : [db.deleteFrom('batches').where('id', '=', id), dropLane(db, laneOf(id))];
  }
}
