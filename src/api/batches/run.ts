import type { OperationOutcome } from '@medplum/fhirtypes';
import { objectOf } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { Trail } from '../../payer/access/audit.js';
import type { StorageUse } from '../../payer/access/storage.js';
import type { Batches, NewBatch } from '../../payer/batches/batches.js';
import type { Subscribers } from '../../payer/subscriptions/subscriptions.js';
import type { Worker } from '../../platform/jobs/worker.js';
import { Hopeless, type JobHandler } from '../../platform/jobs/worker.js';
import type { Database } from '../../platform/tables.js';
import { hasQuota, requireStorage } from '../http/fair-share.js';
import type { CommonDeps, Exchange, Reply } from '../http/operation.js';
import type { Turns } from '../http/turns.js';
import type { BatchKind, Begun } from './kind.js';

type Deps = KickOffDeps &
  Readonly<{ batchKinds: readonly BatchKind[]; db: Database; subscriber: Subscribers; turns: Turns }>;

export type KickOffDeps = CommonDeps &
  Readonly<{ batches: Batches; storage: StorageUse; worker: Pick<Worker, 'wake'> }>;

const MOST_UNFINISHED = 20;

/** A step holds the thread about as long as a body of this size. */
const STEP_BYTES = 48 * 1024;

export const ACCEPTED = 'Accepted. Poll the URL in Content-Location.';

/** Stores a batch and its first job, and answers with the URL to poll. */
export async function kickOff(
  {
    mostUnfinished = MOST_UNFINISHED,
    ...batch
  }: Omit<NewBatch, 'clientId'> & Readonly<{ mostUnfinished?: number }>,
  faults: readonly OperationOutcome[],
  { request, caller, trail, release, fhirBase }: Exchange,
  services: KickOffDeps,
): Promise<Reply> {
  const { batches, worker, baseUrl } = services;
  const { clientId } = caller;
  await requireStorage(caller, services);
  if ((await batches.unfinishedCount(clientId, batch.kind)) >= mostUnfinished)
    throw Refusal.of(
      429,
      'throttled',
      `This client has ${mostUnfinished} such jobs that are not finished. Wait for one, or cancel it.`,
    ).withHeaders({ 'Retry-After': '30' });
  const begun: Begun = { request: baseUrl + request.url, release, fhirBase, faults };
  const id = await batches.start({ ...batch, clientId, details: { ...batch.details, ...begun } }, trail);
  worker.wake();
  return { status: 202, headers: { 'Content-Location': `${fhirBase}/jobs/${id}` } };
}

/** Each run takes one step, so a restart loses no more than that. */
function handlerFor(kind: BatchKind, services: Deps): JobHandler {
  const { batches, subscriber, db, now } = services;
  return async ({ payload }) => {
    const batch = await batches.find<Begun>(String(objectOf(payload).batch));
    if (!batch || batch.finished_at) return undefined;
    const caller = await subscriber(batch.client_id);
    if (!caller) throw new Hopeless('Its client is disabled.');
    const trail = Trail.of(db, batch.client_id, kind.name, 'E', now(), batch.id);
    await services.turns.take(caller.clientId, STEP_BYTES);
    const items = await batches.items(batch.id, batch.done, kind.step);
    const bytes = await batches.advance(batch, await kind.work(items, batch, caller, trail), trail);
    if (hasQuota(caller)) await services.storage.add(caller.clientId, bytes);
    return { againInMs: 0 };
  };
}

export function batchHandlers(services: Deps): Record<string, JobHandler> {
  return Object.fromEntries(services.batchKinds.map((kind) => [kind.name, handlerFor(kind, services)]));
}
