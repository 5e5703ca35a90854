// Runs an operation for a caller who has been let in, in whichever process has the request.

import { FHIR_JSON } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { type AuditedEvent, AuditTrail } from '../../payer/access/audit.js';
import { Faults } from '../../payer/access/faults.js';
import type { StorageUse } from '../../payer/access/storage.js';
import { MemberSourceDown } from '../../payer/members/member.js';
import { type Database, isUnavailable, type Write } from '../../platform/database.js';
import { NeedsWorker } from '../../platform/processes/load.js';
import { writeTogether } from '../../platform/shared-statements.js';
import { type Release, startingWith } from '../../profiles/releases.js';
import { withValidationBudget } from '../validation-budget.js';
import { parseWith } from './body.js';
import { hasQuota, requireStorage } from './fair-share.js';
import {
  type CommonDeps,
  type Exchange,
  isServedIn,
  type Operation,
  type Reply,
  type RequestHead,
  type ServedOperation,
} from './operation.js';

export type RunDeps = CommonDeps & Readonly<{ db: Database; storage: StorageUse }>;

export type Base = Readonly<{ prefix: string; release?: Release }>;

export type AcceptedRequest = Pick<Exchange, 'request' | 'content' | 'connection' | 'caller' | 'trail'> &
  Readonly<{
    operation: ServedOperation;
    base: Base;
    params: Readonly<Record<string, string>>;
    /** Sets a header that is sent even if the call is then refused. */
    setHeader(name: string, value: string): void;
  }>;

/** The first status in an operation's `responses` is audited as its success. */
export const trailFor = (operation: Operation, event: AuditedEvent, { db }: RunDeps): AuditTrail =>
  new AuditTrail(db, event, Number(Object.keys(operation.responses)[0]));

export function checkFormat({ query, headers }: RequestHead): void {
  const format = query._format;
  const acceptable =
    typeof format === 'string' ? format.includes('json') : /json|\*/i.test(headers.accept || '*');
  if (!acceptable) throw Refusal.of(406, 'not-supported', `This server answers in ${FHIR_JSON} only.`);
}

export async function runOperation(admitted: AcceptedRequest, faults = new Faults()): Promise<Reply> {
  const { operation, base, params, setHeader, ...given } = admitted;
  const deps = operation.input
    ? { ...operation.deps, plan: withValidationBudget(operation.deps.plan, () => given.content.size) }
    : operation.deps;
  const wanted = base.release ?? given.caller.release;
  const fixed = wanted && isServedIn(operation, wanted) ? wanted : operation.releases?.[0];
  const release = fixed ?? deps.plan.settings.default_release;
  const exchange: Exchange = {
    ...given,
    faults,
    receivedAt: given.trail.event.at,
    releases: fixed ? [fixed] : startingWith(release),
    release,
    fixedBase: base.release,
    fhirBase: deps.baseUrl + base.prefix + (operation.area === 'fhir' ? '' : '/fhir'),
  };
  try {
    if (operation.area === 'fhir' && !operation.anyFormat) checkFormat(given.request);
    const query = operation.query && parseWith(operation.query, given.request.query, 'The parameter');
    const body = await operation.input?.read(exchange, deps);
    return await operation.handle({ ...exchange, body, query, params }, deps);
  } finally {
    if (operation.area !== 'root') setHeader('X-DaVinci-Release', exchange.release);
  }
}

/** A failure to audit must not hide the refusal, and with the database down there is no use in trying. */
export async function auditFailure(
  trail: AuditTrail,
  error: unknown,
  { log }: Pick<CommonDeps, 'log'>,
  beside: readonly Write[] = [],
): Promise<void> {
  if (isUnavailable(error)) return;
  await trail
    .close(error instanceof Refusal ? error.status : error instanceof MemberSourceDown ? 503 : 500, beside)
    .catch((err: unknown) =>
      log.warn({ requestId: trail.event.requestId, err }, 'a refusal could not be audited'),
    );
}

/** The call is audited before any answer leaves. */
export async function runAudited(admitted: AcceptedRequest, deps: RunDeps): Promise<Reply> {
  const { operation, caller, content, trail, setHeader } = admitted;
  const { requestId, at } = trail.event;
  const faults = new Faults();
  const faultWrites = (): Write[] => (trail.clientId ? faults.writes(trail.clientId, operation.id, at) : []);
  try {
    const isMetered = operation.input !== undefined && !operation.storesNothing && hasQuota(caller);
    if (isMetered) await requireStorage(caller, deps);
    const reply = await runOperation(admitted, faults);
    if (isMetered) await deps.storage.add(caller.clientId, content.size);
    await trail.close(reply.status ?? 200);
    if (faults.size > 0) {
      setHeader('X-Validation-Faults', String(faults.size));
      // The work is committed, so the answer is owed even if this fails.
      await writeTogether(deps.db, faultWrites()).catch((err: unknown) =>
        deps.log.warn({ requestId, err }, 'the faults of a call could not be recorded'),
      );
    }
    return reply;
  } catch (error) {
    if (!(error instanceof NeedsWorker)) await auditFailure(trail, error, deps, faultWrites());
    throw error;
  }
}
