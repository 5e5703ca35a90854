// A request that is too large for the main thread, as it goes to a worker process and as its answer comes back.

import { FHIR_JSON } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import type { AuditedEvent } from '../../payer/access/audit.js';
import { type Caller, withScopes } from '../../payer/access/caller.js';
import type { Config } from '../../platform/config.js';
import { Busy } from '../../platform/errors.js';
import type { Job } from '../../platform/jobs/job.js';
import type { JobOutcome } from '../../platform/jobs/moved-job.js';
import { WorkerEnded } from '../../platform/processes/pool.js';
import type { Reply, RequestHead, ServedOperation } from './operation.js';
import { bodyOf, toRefusal, unavailable } from './reply.js';
import {
  type AcceptedRequest,
  auditFailure,
  type Base,
  type RunDeps,
  runAudited,
  trailFor,
} from './run-operation.js';

export type MoveDeps = RunDeps & Readonly<{ largeWork: Workers; operations: readonly ServedOperation[] }>;

export type MovedRequest = Readonly<{
  event: AuditedEvent;
  base: Base;
  request: RequestHead;
  params: AcceptedRequest['params'];
  caller: Omit<Caller, 'allows'>;
  body?: Buffer;
}>;

export type MovedReply = Pick<Reply, 'status' | 'headers'> & Readonly<{ body?: Buffer }>;

/** Runs what is too large for the main thread. */
export type Workers = Readonly<{
  request(moved: MovedRequest): Promise<MovedReply>;
  job(job: Job): Promise<JobOutcome>;
}>;

function refusalAt({ reason }: WorkerEnded, config: Config): Refusal {
  const stored = 'It was stored whole or not at all, and a resend of the same bytes is not stored twice.';
  if (reason === 'failure')
    return unavailable(`The process that had this request ended. Send it again. ${stored}`);
  if (reason === 'memory')
    return Refusal.of(
      413,
      'too-costly',
      `The request needs more memory than one may use. Send less in one request. ${stored}`,
    );
  const text = `The request was stopped after ${config.WORKER_DEADLINE_SECONDS} seconds. Send it again later, or send less in one request.`;
  return Refusal.of(503, 'timeout', `${text} ${stored}`).withHeaders({ 'Retry-After': '60' });
}

/** Sends a request from the server to a worker process. The worker audits the call, unless it dies. */
export async function moveRequest(
  { request: { url, headers, query }, caller: { allows, ...caller }, trail, base, params }: AcceptedRequest,
  body: Buffer | undefined,
  deps: MoveDeps,
): Promise<Reply> {
  const { event } = trail;
  const { requestId } = event;
  const request = { url, headers, query };
  try {
    return await deps.largeWork.request({ event, base, request, params, caller, body });
  } catch (error) {
    let failure = error;
    if (error instanceof Busy) failure = toRefusal(error, requestId, deps.log);
    if (error instanceof WorkerEnded) {
      deps.log.warn({ requestId, reason: error.reason }, 'a worker process ended with its request');
      failure = refusalAt(error, deps.config);
    }
    await auditFailure(trail, failure, deps);
    throw failure;
  }
}

async function bytesOf({ body, stream }: Reply): Promise<Buffer | undefined> {
  const whole = bodyOf({ body });
  if (!stream) return typeof whole === 'string' ? Buffer.from(whole) : whole;
  const pieces: Buffer[] = [];
  for await (const piece of stream) pieces.push(Buffer.from(piece));
  return Buffer.concat(pieces);
}

/** Runs a moved request, in the worker process. */
export async function answerMoved(
  { event, body, caller, ...moved }: MovedRequest,
  deps: MoveDeps,
): Promise<MovedReply> {
  const operation = deps.operations.find(({ id }) => id === event.operation);
  if (!operation) throw new Error('A request was moved for an operation that does not exist.');
  const trail = trailFor(operation, event, deps);
  trail.clientId = caller.clientId;
  const bytes = body ?? Buffer.alloc(0);
  const headers: Record<string, string> = {};
  const admitted: AcceptedRequest = {
    ...moved,
    operation,
    trail,
    caller: withScopes(caller),
    content: { size: bytes.length, bytes: async () => bytes },
    setHeader: (name, value) => void Object.assign(headers, { [name]: value }),
  };
  try {
    const reply = await runAudited(admitted, deps);
    return { status: reply.status, headers: { ...headers, ...reply.headers }, body: await bytesOf(reply) };
  } catch (error) {
    const refusal = toRefusal(error, event.requestId, deps.log);
    return {
      status: refusal.status,
      headers: { ...headers, 'Content-Type': `${FHIR_JSON}; charset=utf-8`, ...refusal.headers },
      body: await bytesOf({ body: refusal.outcome }),
    };
  }
}
