import type { Request, Response } from 'express';
import type { AuditAction, AuditTrail } from '../../payer/access/audit.js';
import { type Caller, NOBODY } from '../../payer/access/caller.js';
import { hereOrElsewhere, MAIN_THREAD_BYTES } from '../../platform/processes/load.js';
import { RELEASES } from '../../profiles/releases.js';
import { type AccessCheck, Throttled } from './access-check.js';
import type { BodyReader } from './body-reader.js';
import { refuseForeignPages } from './browser-guards.js';
import { type MoveDeps, moveRequest } from './moved-request.js';
import {
  type BodySize,
  isServedIn,
  type Operation,
  type Reply,
  type RequestBody,
  type ServedOperation,
} from './operation.js';
import {
  type AcceptedRequest,
  auditFailure,
  type Base,
  runAudited,
  runOperation,
  trailFor,
} from './run-operation.js';
import type { FairScheduler } from './turns.js';

export type ReceiveDeps = MoveDeps & Readonly<{ bodies: BodyReader; turns: FairScheduler }>;

/** Each FHIR base with the release that it speaks. The bare `/fhir` speaks the caller's release. */
const FHIR_BASES: readonly Base[] = [
  { prefix: '/fhir' },
  ...RELEASES.map((release) => ({ prefix: `/v${release}/fhir`, release })),
];

export function basesOf(operation: Operation): readonly Base[] {
  if (operation.area === 'root') return [{ prefix: '' }];
  const served = FHIR_BASES.filter(({ release }) => isServedIn(operation, release));
  return operation.area === 'fhir'
    ? served
    : served.map((base) => ({ ...base, prefix: base.prefix.replace('/fhir', '') }));
}

export type Route = Readonly<{
  operation: ServedOperation;
  base: Base;
  accessCheck: AccessCheck;
  deps: ReceiveDeps;
}>;

const ACTIONS: Readonly<Record<Operation['method'], AuditAction>> = {
  get: 'R',
  post: 'E',
  put: 'U',
  patch: 'U',
  delete: 'D',
};

/** A body that is still on its connection. It is kept once read, in case the request moves to a worker process. */
class IncomingBody implements RequestBody {
  read: Buffer | undefined;

  constructor(
    private readonly request: Request,
    private readonly clientId: string,
    private readonly deps: ReceiveDeps,
  ) {}

  get size(): number {
    return this.read?.length ?? 0;
  }

  async bytes(size: BodySize): Promise<Buffer> {
    const { bodies, turns } = this.deps;
    this.read = await bodies.bytes(this.request, size);
    await turns.take(this.clientId, this.size > MAIN_THREAD_BYTES.body ? 0 : this.size);
    return this.read;
  }
}

async function admit(route: Route, request: Request, trail: AuditTrail): Promise<Caller> {
  const { operation, base, accessCheck, deps } = route;
  const { access } = operation;
  try {
    refuseForeignPages(request, deps);
    if (access === 'public') return NOBODY;
    const isOpen =
      typeof access === 'object' && access.optional && request.headers.authorization === undefined;
    const hookUrl = operation.area === 'hooks' ? deps.baseUrl + base.prefix + operation.path : undefined;
    return await accessCheck.admit(request, isOpen ? 'anonymous' : access, trail, hookUrl);
  } catch (error) {
    if (access !== 'public' && !(error instanceof Throttled && !error.first))
      await auditFailure(trail, error, deps);
    throw error;
  }
}

/**
 * Runs one operation. Unless it is public, the caller is checked first, and the call is audited before any
 * answer leaves.
 */
export async function receiveRequest(route: Route, request: Request, response: Response): Promise<Reply> {
  const { operation, base, deps } = route;
  response.locals.operation = operation.id;
  const event = {
    at: deps.now(),
    requestId: response.locals.requestId,
    callId: response.locals.callId,
    operation: operation.id,
    action: ACTIONS[operation.method],
    address: request.ip,
  };
  const trail = trailFor(operation, event, deps);
  try {
    const caller = await admit(route, request, trail);
    response.locals.client = caller.clientId;
    const content = new IncomingBody(request, caller.clientId, deps);
    const admitted: AcceptedRequest = {
      operation,
      base,
      request,
      connection: request,
      params: request.params as Record<string, string>,
      content,
      caller,
      trail,
      setHeader: (name, value) => void response.setHeader(name, value),
    };
    if (operation.access === 'public') return await runOperation(admitted);
    // A request with a body takes its turn once the body has arrived.
    if (!operation.input) await deps.turns.take(caller.clientId, 0);
    return await hereOrElsewhere(
      () => runAudited(admitted, deps),
      () => moveRequest(admitted, content.read, deps),
    );
  } finally {
    response.locals.client = trail.clientId;
  }
}
