import { dayIn } from '../../fhir/dates.js';
import type { Config } from '../../platform/config.js';
import type { Database } from '../../platform/database.js';
import type { Actor } from '../access/caller.js';
import { conflict, isRefused, type Refused } from '../access/refused.js';
import { belongsTo, providerTracking } from '../attachments/associate.js';
import type { Attachment } from '../attachments/attachment.js';
import { Attachments } from '../attachments/attachments.js';
import { joinEffects } from '../attachments/destination.js';
import { withAttached } from '../attachments/evidence.js';
import { type Authorization, newAuthorizationId } from '../authorizations/authorization.js';
import { findByForm } from '../authorizations/by-form.js';
import type { Records } from '../authorizations/case.js';
import { asDirect } from '../authorizations/direct-request.js';
import { isThisPayer } from '../authorizations/intake.js';
import { lockMember } from '../authorizations/ledger.js';
import { firstVersion, nextVersion } from '../authorizations/lifecycle.js';
import { findPredecessor } from '../authorizations/predecessor.js';
import { recordsFor } from '../authorizations/read-records.js';
import type { AuthorizationRequest } from '../authorizations/request.js';
import type { Submission } from '../authorizations/rows.js';
import type { StoredVersion } from '../authorizations/shared-reads.js';
import type { AuthorizationStore } from '../authorizations/store.js';
import { checkAssertions } from '../coverage-info/check-assertions.js';
import { memberIdIn } from '../members/identify.js';
import type { Plan } from '../plan.js';
import { type IdentifyDeps, identifyFor, refusalToActFor } from './identify.js';
import { noteIfRefused, type RecordDeps, recordChange, recordFirst, type VersionSource } from './record.js';

type Deps = RecordDeps &
  IdentifyDeps &
  Readonly<{ plan: Plan; config: Config; authorizations: AuthorizationStore; now(): Date }>;

/** The message that a request came in, which is stored byte for byte. */
export type RequestMessage = Omit<Submission, 'clientId' | 'receivedAt'> & Pick<VersionSource, 'respond'>;

/** An update that cannot apply is answered with a rejection that is not stored, and so has no stored response. */
export type SubmitResult = Pick<StoredVersion, 'authorization'> & Partial<StoredVersion>;

const CONTINUED_MEANWHILE = conflict("Another request has continued the form's authorization.");

/**
 * Refuses an update that takes the items, with the earlier ones it leaves out, over the limit. One already
 * over may not grow.
 */
function refusalOfSize(
  current: Authorization,
  update: AuthorizationRequest,
  limit: number,
): Refused | undefined {
  const most = Math.max(limit, current.items.length);
  const all = [...current.items.map(({ requested }) => requested), ...update.items];
  const { size } = new Set(all.map(({ sequence }) => sequence));
  const text = `Expected at most ${most} items with those of earlier requests, found ${size}.`;
  return size > most ? { refused: 'too-large', text } : undefined;
}

/**
 * Takes a request for authorization, or an update to one: finds the member, decides by the policies, and commits.
 * The same request from the same client within a day gives the authorization that it made before.
 *
 * @param fhirMessage absent for a direct request
 */
export async function submit(
  deps: Deps,
  request: AuthorizationRequest,
  actor: Actor,
  fhirMessage?: RequestMessage,
): Promise<SubmitResult | Refused> {
  const { db, plan, authorizations, config, now } = deps;
  const { caller, trail } = actor;
  const [{ clientId }, receivedAt] = [caller, trail.event.at];
  const message = fhirMessage ?? asDirect(request, plan.settings.default_release);
  if (isRefused(message)) return message;
  const forbidden = refusalToActFor(actor, request.provider);
  if (forbidden) return forbidden;

  const [found, waiting] = await Promise.all([
    identifyFor(trail, request.patient, deps),
    new Attachments(db).waitingFor(providerTracking(request), {
      clientId,
      npis: request.provider.principals,
    }),
  ]);
  if (isRefused(found)) return found;
  const memberId = memberIdIn(found);
  const today = dayIn(plan.settings.time_zone, receivedAt);
  const isOurs = isThisPayer(request.insurer, plan.settings);
  const named = isOurs ? await findPredecessor(request, found, caller, authorizations) : undefined;
  const before =
    named ??
    (isOurs && memberId && !request.byForm
      ? await findByForm(request, { memberId, viewer: caller, today }, plan.policies, authorizations)
      : undefined);
  const subject = before
    ? { ...before, tags: request.tags }
    : { ...request, id: newAuthorizationId(), clientId, memberId };
  const held = waiting.filter((attachment) => belongsTo(attachment, subject));
  const source = {
    submission: { warnings: [], ...message, clientId, receivedAt },
    respond: fhirMessage?.respond,
    effects: (authorization: Authorization) => joinEffects(held, authorization, deps),
  };
  const withDocuments = (attached: readonly Attachment[], seen: readonly string[], on: Database) => {
    const evidence = withAttached(request.evidence, attached, seen);
    return checkAssertions(on, { ...request, evidence }, memberId, today);
  };

  // An update to a request that we do not have is decided as a new one.
  if (!before) {
    const whole = await withDocuments(held, [], db);
    const context = { plan, now: receivedAt };
    const decide = (records: Records): Authorization =>
      firstVersion(whole, found, subject, { ...context, records });
    return recordFirst(deps, { memberId, records: recordsFor(whole, found, context), decide }, source, trail);
  }
  const update = async (current: Authorization, transaction: Database): Promise<Authorization | Refused> => {
    if (!named && !current.byForm?.awaitsRequest) return CONTINUED_MEANWHILE;
    const tooLarge = refusalOfSize(current, request, config.MAX_CLAIM_ITEMS);
    if (tooLarge) return tooLarge;
    const attached = await new Attachments(transaction).of({ authorizationId: current.id });
    const whole = await withDocuments([...attached, ...held], current.seen, transaction);
    if (memberId && !current.memberId) await lockMember(transaction, memberId);
    const context = { plan, now: now() };
    const records = await recordsFor(whole, found, context, { self: current }).read(transaction);
    const next = nextVersion(current, { kind: 'update', request: whole, found }, { ...context, records });
    return noteIfRefused(next, current, trail);
  };
  const result = await recordChange(deps, before.id, update, source, trail);
  if (result === CONTINUED_MEANWHILE) return submit(deps, request, actor, fhirMessage);
  if (!isRefused(result) || result.refused === 'too-large') return result;
  // PAS spec-64. The authorization stays as it was.
  const rejection = { kind: 'update-refused', text: result.text } as const;
  return {
    authorization: { ...before, changedAt: receivedAt.toISOString(), items: [], asks: [], rejection },
  };
}
