import { z } from 'zod';
import { Refusal } from '../../fhir/outcome.js';
import type { AuditTrail } from '../../payer/access/audit.js';
import type { Database } from '../../platform/database.js';
import { failingJobs, type Job, replayLane } from '../../platform/jobs/job.js';
import type { JobRunner } from '../../platform/jobs/runner.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { adminPage, pageQuery, ROW_ID } from './paging.js';

type Deps = CommonDeps & Readonly<{ db: Database; jobRunner: Pick<JobRunner, 'wake'> }>;

const NOT_FOUND = 'No delivery with this id is waiting or has failed.';

function summarizeDelivery(job: Job): object {
  return {
    id: job.id,
    kind: job.kind,
    target: job.target,
    about: job.payload,
    state: job.given_up ? 'failed' : 'retrying',
    createdAt: job.created_at,
    attempts: job.attempts,
    lastError: job.last_error,
    nextAttemptAt: job.given_up ? undefined : job.run_at,
  };
}

const list: Operation<Deps> = defineOperation({
  id: 'admin.listDeliveries',
  summary: 'List the deliveries that are being retried or were given up',
  route: 'GET /admin/deliveries',
  access: { roles: ['admin'], scopes: ['system/Subscription.s'] },
  query: z.strictObject({
    state: z.enum(['retrying', 'failed']).optional(),
    ...pageQuery(ROW_ID),
  }),
  responses: { 200: '`{items, next}`' },
  async handle({ query }, deps) {
    const found = await failingJobs(deps.db, { ...query, count: query.count + 1 });
    const [page, next] = await adminPage(found, query, '/admin/deliveries', deps);
    return { body: { items: page.map(summarizeDelivery), next } };
  },
});

export async function replayDelivery(id: string, trail: AuditTrail, { db, jobRunner }: Deps): Promise<void> {
  const job = ROW_ID.test(id)
    ? await db.selectFrom('jobs').select('lane').where('id', '=', id).executeTakeFirst()
    : undefined;
  if (!job) throw Refusal.notFound(NOT_FOUND);
  trail.note({ entity: `Delivery/${id}` });
  await trail.commit([replayLane(db, job.lane)]);
  jobRunner.wake();
}

const replay: Operation<Deps> = defineOperation({
  id: 'admin.replayDelivery',
  summary:
    'Try a delivery again now, in order with the others to the same subscription or about the same authorization',
  route: 'POST /admin/deliveries/{id}/replay',
  access: { roles: ['admin'], scopes: ['system/Subscription.u'] },
  responses: { 202: 'It is queued, and has 72 hours again.', 404: NOT_FOUND },
  async handle({ params: { id = '' }, trail }, deps) {
    await replayDelivery(id, trail, deps);
    return { status: 202, body: { id, state: 'retrying' } };
  },
});

export const DELIVERY_OPERATIONS: readonly Operation<Deps>[] = [list, replay];
