import type { Request, Response } from 'express';
import { FHIR_JSON } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { type AuditAction, Trail } from '../../payer/access/audit.js';
import { type Caller, NOBODY } from '../../payer/access/caller.js';
import { Faults } from '../../payer/access/faults.js';
import { MemberSourceDown } from '../../payer/members/member.js';
import { isUnavailable, type Write } from '../../platform/database.js';
import { writeTogether } from '../../platform/shared-statements.js';
import { RELEASES, type Release, startingWith } from '../../profiles/releases.js';
import type { Services } from '../services.js';
import { parseWith } from './body.js';
import { refuseForeignPages } from './browser-guards.js';
import { type Gate, Throttled } from './gate.js';
import { type Exchange, isServedIn, type Operation, type Reply } from './operation.js';

export type Base = Readonly<{ prefix: string; release?: Release }>;

/** Each FHIR base with the release that it speaks. The bare one speaks the caller's. */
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

export type Route = Readonly<{ operation: Operation; base: Base; gate: Gate; services: Services }>;

const ACTIONS: Readonly<Record<Operation['method'], AuditAction>> = {
  get: 'R',
  post: 'E',
  put: 'U',
  patch: 'U',
  delete: 'D',
};

export function checkFormat(request: Request): void {
  const format = request.query._format;
  const acceptable =
    typeof format === 'string' ? format.includes('json') : /json|\*/i.test(request.headers.accept || '*');
  if (!acceptable) throw Refusal.of(406, 'not-supported', `This server answers in ${FHIR_JSON} only.`);
}

async function handle(
  { operation, base, services }: Route,
  request: Request,
  response: Response,
  caller: Caller,
  trail: Trail,
  faults = new Faults(),
): Promise<Reply> {
  const wanted = base.release ?? caller.release;
  const fixed = wanted && isServedIn(operation, wanted) ? wanted : operation.releases?.[0];
  const release = fixed ?? services.plan.settings.default_release;
  const releases = fixed ? [fixed] : startingWith(release);
  const exchange: Exchange = {
    request,
    caller,
    trail,
    faults,
    receivedAt: services.now(),
    releases,
    release,
    fixedBase: base.release,
    fhirBase: services.baseUrl + base.prefix + (operation.area === 'fhir' ? '' : '/fhir'),
  };
  try {
    if (operation.area === 'fhir' && !operation.anyFormat) checkFormat(request);
    const query = operation.query && parseWith(operation.query, request.query, 'The parameter');
    const body = await operation.input?.read(exchange, services);
    return await operation.handle(
      { ...exchange, body, query, params: request.params as Record<string, string> },
      services,
    );
  } finally {
    if (operation.area !== 'root') response.setHeader('X-DaVinci-Release', exchange.release);
  }
}

/** Runs one operation. Unless it is public, the caller is checked first, and the call is audited before any answer leaves. */
export async function perform(route: Route, request: Request, response: Response): Promise<Reply> {
  const { operation, gate, services } = route;
  const { access } = operation;
  response.locals.operation = operation.id;
  const act = {
    at: services.now(),
    requestId: response.locals.requestId,
    operation: operation.id,
    action: ACTIONS[operation.method],
    address: request.ip,
  };
  const trail = new Trail(services.db, act, Number(Object.keys(operation.responses)[0]));
  if (access === 'public') {
    refuseForeignPages(request, services);
    return handle(route, request, response, NOBODY, trail);
  }
  const faults = new Faults();
  const faultWrites = (): Write[] =>
    trail.clientId ? faults.writes(trail.clientId, operation.id, act.at) : [];
  try {
    refuseForeignPages(request, services);
    const isOpen =
      typeof access === 'object' && access.optional && request.headers.authorization === undefined;
    const hookUrl =
      operation.area === 'hooks' ? services.baseUrl + route.base.prefix + operation.path : undefined;
    const caller = await gate.admit(request, isOpen ? 'anonymous' : access, trail, hookUrl);
    response.locals.client = caller.clientId;
    const reply = await handle(route, request, response, caller, trail, faults);
    await trail.close(reply.status ?? 200);
    if (faults.size > 0) {
      response.setHeader('X-Validation-Faults', faults.size);
      // The work is committed, so the answer is owed even if this fails.
      await writeTogether(services.db, faultWrites()).catch((err: unknown) =>
        services.log.warn({ requestId: act.requestId, err }, 'the faults of a call could not be recorded'),
      );
    }
    return reply;
  } catch (error) {
    if (!isUnavailable(error) && !(error instanceof Throttled && !error.first)) {
      await trail
        .close(
          error instanceof Refusal ? error.status : error instanceof MemberSourceDown ? 503 : 500,
          faultWrites(),
        )
        .catch((err: unknown) =>
          services.log.warn({ requestId: act.requestId, err }, 'a refusal could not be audited'),
        );
    }
    throw error;
  } finally {
    response.locals.client = trail.clientId;
  }
}
