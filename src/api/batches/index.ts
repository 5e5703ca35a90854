// FHIR's asynchronous pattern: polling, cancelling and downloading, for bulk matches, exports and estimates.

import { Refusal } from '../../fhir/outcome.js';
import type { Batch, Batches } from '../../payer/batches/batches.js';
import {
  type Call,
  type CommonDeps,
  defineOperation,
  type Operation,
  type Reply,
} from '../http/operation.js';
import type { BatchKind, KickOff } from './kind.js';
import { batchHandlers } from './run.js';

type Deps = CommonDeps & Readonly<{ batchKinds: readonly BatchKind[]; batches: Batches }>;

const NOT_FOUND = 'There is no such job: it was cancelled, has expired, or belongs to someone else.';
const ERRORS = 'OperationOutcome';

const COMMON = {
  anyFormat: true,
  access: {
    roles: ['payer', 'provider'],
    scopes: [
      'system/Group.r',
      'system/Group.c',
      'system/Group.s',
      'system/Patient.r',
      'system/Claim.c',
      'system/ExplanationOfBenefit.r',
    ],
  },
} as const;

async function requestedBatch(
  { params, caller, trail }: Call<undefined, undefined>,
  { batches, batchKinds }: Deps,
): Promise<readonly [Batch<KickOff>, BatchKind]> {
  const batch = await batches.find<KickOff>(params.id ?? '', caller.clientId);
  const kind = batchKinds.find(({ name }) => name === batch?.kind);
  if (!batch || !kind || batch.dismissed) throw Refusal.notFound(NOT_FOUND);
  trail.note({ entity: `Job/${batch.id}` });
  return [batch, kind];
}

const status: Operation<Deps> = defineOperation({
  ...COMMON,
  id: 'jobs.status',
  summary: 'Poll an asynchronous request',
  route: 'GET [base]/jobs/{id}',
  responses: {
    200: 'The manifest, as application/json. For an estimate, a batch-response Bundle.',
    202: 'It is still at work.',
    404: NOT_FOUND,
    500: 'It failed.',
  },
  async handle(call, deps): Promise<Reply> {
    const [batch, kind] = await requestedBatch(call, deps);
    const { id, done, total, details } = batch;
    if (!batch.finished_at) {
      if (await deps.batches.hasFailed(id))
        throw Refusal.of(
          500,
          'exception',
          `The job stopped after ${done} of ${total} items. The plan can see why, and start it again.`,
        );
      return {
        status: 202,
        headers: {
          'Retry-After': String(Math.min(1 + Math.floor((total - done) / 2000), 30)),
          'X-Progress': `${done} of ${total}`,
        },
      };
    }
    if (kind.finished) return kind.finished(batch, call);
    const file = (type: string): object => ({ type, url: `${details.fhirBase}/jobs/${id}/${type}.ndjson` });
    return {
      headers: { 'Content-Type': 'application/json', Expires: batch.expires_at.toUTCString() },
      body: {
        transactionTime: batch.created_at,
        request: details.request,
        requiresAccessToken: true,
        output: kind.outputs?.(batch).map(file),
        error: details.faults.length ? [file(ERRORS)] : [],
      },
    };
  },
});

const cancel: Operation<Deps> = defineOperation({
  ...COMMON,
  id: 'jobs.cancel',
  summary: 'Cancel an asynchronous request, or discard its files',
  route: 'DELETE [base]/jobs/{id}',
  responses: { 202: 'It is cancelled.', 404: NOT_FOUND },
  async handle(call, deps) {
    const [batch, kind] = await requestedBatch(call, deps);
    await call.trail.commit(deps.batches.remove(batch, kind.keepsResults && batch.finished_at !== null));
    return { status: 202 };
  },
});

async function* asLines(
  pages: AsyncIterable<readonly object[]> | Iterable<readonly object[]>,
): AsyncGenerator<string> {
  for await (const resources of pages)
    yield resources.map((resource) => `${JSON.stringify(resource)}\n`).join('');
}

const download: Operation<Deps> = defineOperation({
  ...COMMON,
  id: 'jobs.download',
  summary: 'Download a file that a manifest lists',
  route: 'GET [base]/jobs/{id}/{file}',
  responses: { 200: 'The resources, as application/fhir+ndjson.', 404: NOT_FOUND },
  async handle(call, deps) {
    const [batch, kind] = await requestedBatch(call, deps);
    const type = [...(kind.outputs?.(batch) ?? []), ERRORS].find(
      (name) => `${name}.ndjson` === call.params.file,
    );
    if (!type || !batch.finished_at) throw Refusal.notFound("The job's manifest lists no such file.");
    return {
      headers: { 'Content-Type': 'application/fhir+ndjson' },
      stream: asLines(type === ERRORS ? [batch.details.faults] : (kind.file?.(type, batch, call) ?? [])),
    };
  },
});

export const BATCH_MODULE = { operations: [status, cancel, download], jobs: batchHandlers };
