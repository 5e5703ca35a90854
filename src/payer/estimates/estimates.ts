import { type Selectable, sql } from 'kysely';
import { isUuid } from '../../fhir/uuid.js';
import type { Database, Write } from '../../platform/database.js';
import type { NewJob } from '../../platform/jobs/queue.js';
import { Hopeless, type JobHandler } from '../../platform/jobs/worker.js';
import type { Tables } from '../../platform/tables.js';
import { Trail } from '../access/audit.js';
import { postSigned, type WebhookParts } from '../um/webhook.js';

export type StoredEstimate = Selectable<Tables['estimates']>;
export type EstimateSearch = Readonly<{
  id?: string;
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

  async find(id: string, clientId?: string): Promise<StoredEstimate | undefined> {
    return (await this.search({ id, clientId, count: 1 }))[0];
  }

  /** Newest first. */
  async search({
    id,
    clientId,
    memberId,
    packet,
    release,
    after,
    count,
  }: EstimateSearch): Promise<StoredEstimate[]> {
    if ([id, after].some((each) => each !== undefined && !isUuid(each))) return [];
    let query = this.db
      .selectFrom('estimates')
      .selectAll()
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
    return (
      after
        ? query.where(
            sql<boolean>`(created_at, id) < (select created_at, id from estimates where id = ${after})`,
          )
        : query
    ).execute();
  }
}

export function summarizeEstimate(
  { id, member_id, client_id, created_at }: StoredEstimate,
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

export const estimateNotice = (system: string, estimate: string): NewJob => ({
  kind: 'estimate-notice',
  lane: `system ${system} ${estimate}`,
  target: system,
  payload: { system, estimate },
});

/** Tells the system that reaches members that there is an estimate to give one. */
export function estimateNoticeHandler(parts: WebhookParts): JobHandler {
  const { db, systems, baseUrl, now } = parts;
  return async ({ payload }) => {
    const { system: name, estimate: id } = payload as Readonly<{ system: string; estimate: string }>;
    const [system, estimate] = [systems.get(name), await new Estimates(db).find(id)];
    if (system?.kind !== 'webhook') throw new Hopeless(`payer.yaml has no webhook system named ${name}.`);
    if (!estimate) return undefined;
    const trail = Trail.of(db, `system ${name}`, 'deliver.webhook', 'E', now());
    trail.note({ memberId: estimate.member_id, entity: `Bundle/${id}` });
    await trail.close(200);
    await postSigned(
      system,
      `${id}-${name}`,
      { type: 'estimate.ready', system: name, estimate: summarizeEstimate(estimate, baseUrl) },
      parts,
    );
    return undefined;
  };
}
