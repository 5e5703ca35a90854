import { type Selectable, sql } from 'kysely';
import { isUuid } from '../../fhir/uuid.js';
import { afterRow, type Database, type Write } from '../../platform/database.js';
import type { NewJob } from '../../platform/jobs/job.js';
import type { JobHandler } from '../../platform/jobs/runner.js';
import { expectLoad } from '../../platform/processes/load.js';
import { readSized } from '../../platform/sized-rows.js';
import type { Tables } from '../../platform/tables.js';
import type { Caller } from '../access/caller.js';
import { type WebhookParts, webhookJob } from '../um/webhook.js';

export type StoredEstimate = Selectable<Tables['estimates']>;
export type EstimateSummary = Pick<StoredEstimate, 'id' | 'member_id' | 'client_id' | 'created_at'> &
  Readonly<{ bytes: number }>;
export type EstimateSearch = Readonly<{
  id?: string;
  /** The client that asked for the estimate. It must still act for one of the estimate's providers. */
  owner?: Pick<Caller, 'clientId' | 'npis'>;
  clientId?: string;
  memberId?: string;
  packet?: string;
  release?: string;
  after?: string;
  count: number;
}>;

export class Estimates {
  constructor(private readonly db: Database) {}

  keep(estimate: StoredEstimate): Write {
    return this.db.insertInto('estimates').values(estimate);
  }

  async find(id: string, owner?: EstimateSearch['owner']): Promise<StoredEstimate | undefined> {
    const [found] = await this.search({ id, owner, count: 1 });
    if (!found) return undefined;
    expectLoad('record', found.bytes);
    return this.db.selectFrom('estimates').selectAll().where('id', '=', id).executeTakeFirst();
  }

  /** The Bundles of these estimates, read lazily. */
  bundles(
    found: readonly EstimateSummary[],
  ): AsyncGenerator<Pick<StoredEstimate, 'id' | 'member_id' | 'bundle'>> {
    return readSized(found, (ids) =>
      this.db.selectFrom('estimates').select(['id', 'member_id', 'bundle']).where('id', 'in', ids).execute(),
    );
  }

  /** Newest first. */
  async search({
    id,
    owner,
    clientId = owner?.clientId,
    memberId,
    packet,
    release,
    after,
    count,
  }: EstimateSearch): Promise<EstimateSummary[]> {
    if ([id, after].some((each) => each !== undefined && !isUuid(each))) return [];
    let query = this.db
      .selectFrom('estimates')
      .select(['id', 'member_id', 'client_id', 'created_at', sql<number>`octet_length(bundle)`.as('bytes')])
      .orderBy('created_at', 'desc')
      .orderBy('id', 'desc')
      .limit(count);
    for (const [column, value] of [
      ['id', id],
      ['client_id', clientId],
      ['member_id', memberId],
      ['packet', packet],
      ['release', release],
    ] as const)
      if (value !== undefined) query = query.where(column, '=', value);
    if (owner && owner.npis !== 'any')
      query = query.where(sql<boolean>`coalesce(npis && ${owner.npis}::text[], true)`);
    return (after ? query.where(afterRow('estimates', 'created_at', '<', after)) : query).execute();
  }
}

export function summarizeEstimate(
  { id, member_id, client_id, created_at }: Omit<EstimateSummary, 'bytes'>,
  baseUrl: string,
): object {
  const self = `${baseUrl}/admin/estimates/${id}`;
  return {
    id,
    memberId: member_id,
    clientId: client_id,
    createdAt: created_at,
    links: { bundle: self, pdf: `${self}/pdf` },
  };
}

export const estimateMessage = (system: string, estimate: string): NewJob => ({
  kind: 'estimate-notice',
  lane: `system ${system} ${estimate}`,
  target: system,
  payload: { system, estimate },
});

/** Tells the plan's system for member communications that an estimate is ready to deliver. */
export const estimateMessageHandler = (parts: WebhookParts): JobHandler =>
  webhookJob<Readonly<{ system: string; estimate: string }>>(parts, async ({ estimate: id }) => {
    const estimate = await new Estimates(parts.db).find(id);
    if (!estimate) return undefined;
    const touched = [{ memberId: estimate.member_id, entity: `Bundle/${id}` }];
    return {
      id,
      type: 'estimate.ready',
      touched,
      body: { estimate: summarizeEstimate(estimate, parts.baseUrl) },
    };
  });
