import type { OperationOutcome } from '@medplum/fhirtypes';
import { objectOf } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { AuditTrail } from '../../payer/access/audit.js';
import type { StorageUse } from '../../payer/access/storage.js';
import type { Batches, NewBatch } from '../../payer/batches/batches.js';
import type { CallerLookup } from '../../payer/subscriptions/subscriptions.js';
import type { Database } from '../../platform/database.js';
import { type JobHandler, type JobRunner, PermanentFailure } from '../../platform/jobs/runner.js';
import { hasQuota, requireStorage } from '../http/fair-share.js';
import type { CommonDeps, Exchange, Reply } from '../http/operation.js';
import type { FairScheduler } from '../http/turns.js';
import type { BatchKind, KickOff } from './kind.js';

type Deps = KickOffDeps &
  Readonly<{
    batchKinds: readonly BatchKind[];
    db: Database;
    currentCaller: CallerLookup;
    turns: FairScheduler;
  }>;

export type KickOffDeps = CommonDeps &
  Readonly<{ batches: Batches; storage: StorageUse; jobRunner: Pick<JobRunner, 'wake'> }>;

const MOST_UNFINISHED = 20;

/** One step of a batch occupies the main thread about as long as a request body of this size. */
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
  deps: KickOffDeps,
): Promise<Reply> {
  const { batches, jobRunner, baseUrl } = deps;
  const { clientId } = caller;
  await requireStorage(caller, deps);
  if ((await batches.unfinishedCount(clientId, batch.kind)) >= mostUnfinished)
    throw Refusal.throttled(
      `This client has ${mostUnfinished} such jobs that are not finished. Wait for one, or cancel it.`,
      30,
    );
  const kickOffDetails: KickOff = { request: baseUrl + request.url, release, fhirBase, faults };
  const id = await batches.start(
    { ...batch, clientId, details: { ...batch.details, ...kickOffDetails } },
    trail,
  );
  jobRunner.wake();
  return { status: 202, headers: { 'Content-Location': `${fhirBase}/jobs/${id}` } };
}

/** Each run of the job processes one step of the batch, so a restart loses at most one step. */
function handlerFor(kind: BatchKind, deps: Deps): JobHandler {
  const { batches, currentCaller, db, now } = deps;
  return async ({ payload }) => {
    const batch = await batches.find<KickOff>(String(objectOf(payload).batch));
    if (!batch || batch.finished_at) return undefined;
    const caller = await currentCaller(batch.client_id);
    if (!caller) throw new PermanentFailure('Its client is disabled.');
    const trail = AuditTrail.of(db, batch.client_id, kind.name, 'E', now(), batch.id);
    await deps.turns.take(caller.clientId, STEP_BYTES);
    const items = await batches.items(batch.id, batch.done, kind.step);
    const bytes = await batches.advance(batch, await kind.work(items, batch, caller, trail), trail);
    if (hasQuota(caller)) await deps.storage.add(caller.clientId, bytes);
    return { againInMs: 0 };
  };
}

export function batchHandlers(deps: Deps): Record<string, JobHandler> {
  return Object.fromEntries(deps.batchKinds.map((kind) => [kind.name, handlerFor(kind, deps)]));
}
