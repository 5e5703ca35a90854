// A request that is too large for the main thread, as it goes to a worker thread and as its answer comes back.
import { FHIR_JSON } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { type Act, Trail } from '../../payer/access/audit.js';
import { type Caller, withScopes } from '../../payer/access/caller.js';
import type { Config } from '../../platform/config.js';
import { asBuffer, ThreadLimit } from '../../platform/threads/pool.js';
import type { Services } from '../services.js';
import { type Admitted, auditFailure, type Base, conduct } from './conduct.js';
import type { Reply, RequestHead } from './operation.js';
import { toRefusal } from './reply.js';

export type MovedRequest = Readonly<{
  act: Act;
  base: Base;
  request: RequestHead;
  params: Admitted['params'];
  caller: Omit<Caller, 'allows'>;
  body?: Uint8Array;
}>;

export type MovedReply = Pick<Reply, 'status' | 'headers'> & Readonly<{ body?: Uint8Array }>;

function refusalAt({ limit }: ThreadLimit, config: Config): Refusal {
  const stored = 'It was stored whole or not at all, and a resend of the same bytes is not stored twice.';
  return limit === 'memory'
    ? Refusal.of(
        413,
        'too-costly',
        `The request needs more memory than one may use. Send less in one request. ${stored}`,
      )
    : Refusal.of(
        503,
        'timeout',
        `The request was stopped after ${config.WORKER_DEADLINE_SECONDS} seconds. Send it again later, or send less in one request. ${stored}`,
      ).withHeaders({ 'Retry-After': '60' });
}

/** On the main thread. The worker audits the call, unless it dies. */
export async function moveRequest(
  { request: { url, headers, query }, caller: { allows, ...caller }, trail, base, params }: Admitted,
  body: Buffer | undefined,
  services: Services,
): Promise<Reply> {
  const { act } = trail;
  try {
    const reply = await services.largeWork.request({
      act,
      base,
      request: { url, headers, query },
      params,
      caller,
      body,
    });
    return { ...reply, body: reply.body && asBuffer(reply.body) };
  } catch (error) {
    if (error instanceof ThreadLimit)
      services.log.warn(
        { requestId: act.requestId, limit: error.limit },
        'a worker thread was ended at its limit',
      );
    const failure = error instanceof ThreadLimit ? refusalAt(error, services.config) : error;
    await auditFailure(trail, failure, services);
    throw failure;
  }
}

async function bytesOf({ body, stream }: Reply): Promise<Uint8Array | undefined> {
  if (!stream)
    return body === undefined || Buffer.isBuffer(body)
      ? body
      : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
  const pieces: Buffer[] = [];
  for await (const piece of stream) pieces.push(Buffer.from(piece));
  return Buffer.concat(pieces);
}

/** On the worker thread. */
export async function answerMoved(
  { act, body, caller, ...moved }: MovedRequest,
  services: Services,
): Promise<MovedReply> {
  const operation = services.operations.find(({ id }) => id === act.operation);
  if (!operation) throw new Error('A request was moved for an operation that does not exist.');
  const trail = new Trail(services.db, act, Number(Object.keys(operation.responses)[0]));
  trail.clientId = caller.clientId;
  const bytes = body ? asBuffer(body) : Buffer.alloc(0);
  const headers: Record<string, string> = {};
  const admitted: Admitted = {
    ...moved,
    operation,
    trail,
    caller: withScopes(caller),
    content: { size: bytes.length, bytes: async () => bytes },
    setHeader: (name, value) => void Object.assign(headers, { [name]: value }),
  };
  try {
    const reply = await conduct(admitted, services);
    return { status: reply.status, headers: { ...headers, ...reply.headers }, body: await bytesOf(reply) };
  } catch (error) {
    const refusal = toRefusal(error, act.requestId, services.log);
    return {
      status: refusal.status,
      headers: { ...headers, 'Content-Type': `${FHIR_JSON}; charset=utf-8`, ...refusal.headers },
      body: await bytesOf({ body: refusal.outcome }),
    };
  }
}
