import type { Bundle } from '@medplum/fhirtypes';
import { dayIn } from '../../fhir/dates.js';
import { belongsTo, providerTracking } from '../../payer/attachments/associate.js';
import type { Attachment } from '../../payer/attachments/attachment.js';
import { Attachments } from '../../payer/attachments/attachments.js';
import { withAttached } from '../../payer/attachments/evidence.js';
import { type Authorization, newAuthorizationId } from '../../payer/authorizations/authorization.js';
import { isThisPayer } from '../../payer/authorizations/intake.js';
import { admit, apply } from '../../payer/authorizations/lifecycle.js';
import { findPredecessor } from '../../payer/authorizations/predecessor.js';
import { vouchFor } from '../../payer/guidance/vouch.js';
import type { Database } from '../../platform/database.js';
import { MAIN_THREAD_BYTES } from '../../platform/processes/load.js';
import { PAS_REQUEST } from '../../profiles/pas/messages.js';
import { PAS } from '../../profiles/pas/urls.js';
import { requireAtMost } from '../http/body.js';
import { fhirInput } from '../http/fhir-input.js';
import { defineOperation } from '../http/operation.js';
import { identifyFor, unlessThrottled } from '../identify.js';
import { pasGuide, requireActingFor } from './guide.js';
import { mentionsIn } from './request/read-mentions.js';
import { readRequest } from './request/read-request.js';
import { RequestBundle } from './request/request-bundle.js';
import { writeResponse } from './response/write-response.js';

export const submit = defineOperation({
  id: 'pas.submit',
  summary: 'Request prior authorization, or update or cancel a request',
  method: 'post',
  area: 'fhir',
  path: '/Claim/$submit',
  access: { roles: ['provider'], scopes: ['system/Claim.c'] },
  input: fhirInput<Bundle>(PAS_REQUEST, 'attachments'),
  capability: {
    resource: 'Claim',
    operation: { name: 'submit', definition: `${PAS}/OperationDefinition/Claim-submit` },
    guide: pasGuide,
    endpoint: 'davinci_pas_submission_endpoint',
  },
  responses: { 200: 'A PAS response Bundle, with a decision for each item or with `ClaimResponse.error`.' },
  async handle(
    { body, caller, trail, release, receivedAt, fhirBase },
    {
      plan,
      directory,
      providerGuesses,
      authorizations,
      ledger,
      db,
      attachments,
      mailroom,
      baseUrl,
      config,
      now,
    },
  ) {
    const bundle = new RequestBundle(body);
    const sent = readRequest(bundle, release, config.MAX_ITEM_KB);
    requireActingFor({ caller, trail }, sent.provider);
    const { clientId } = caller;
    const respond = (authorization: Authorization): string =>
      JSON.stringify(writeResponse(authorization, bundle, { release, baseUrl, fhirBase }));
    const submission = {
      clientId,
      receivedAt,
      release,
      basePath: fhirBase.slice(baseUrl.length),
      body: body.bytes,
      warnings: body.warnings,
      mentions: body.bytes.length > MAIN_THREAD_BYTES.body ? mentionsIn(bundle) : undefined,
      respond,
    };

    const [found, early] = await Promise.all([
      identifyFor(trail, sent.patient, { directory, providerGuesses }).then(unlessThrottled),
      attachments.waitingFor(providerTracking(sent), { clientId, npis: sent.provider.principals }),
    ]);
    const memberId = found.kind === 'found' ? found.member.memberId : undefined;
    const today = dayIn(plan.settings.time_zone, receivedAt);
    const before = isThisPayer(sent.insurer, plan.settings)
      ? await findPredecessor(sent, found, caller, authorizations)
      : undefined;
    const subject = before
      ? { ...before, tags: sent.tags }
      : { ...sent, id: newAuthorizationId(), clientId, memberId };
    const held = early.filter((attachment) => belongsTo(attachment, subject));
    const effects = (authorization: Authorization) => mailroom.joining(held, authorization);
    const withDocuments = (attached: readonly Attachment[], seen: readonly string[], on: Database) =>
      vouchFor(on, { ...sent, evidence: withAttached(sent.evidence, attached, seen) }, memberId, today);
    const update = async (current: Authorization, transaction: Database) => {
      // Items that an update leaves out are kept. An authorization that is over the limit already may only not grow.
      const sequences = new Set(
        [...current.items.map(({ requested }) => requested), ...sent.items].map(({ sequence }) => sequence),
      );
      requireAtMost(
        Math.max(config.MAX_CLAIM_ITEMS, current.items.length),
        sequences.size,
        'items with those of earlier requests',
      );
      const attached = await new Attachments(transaction).of({ authorizationId: current.id });
      const whole = await withDocuments([...attached, ...held], current.seen, transaction);
      return apply(current, { kind: 'update', request: whole, found }, { plan, now: now() });
    };
    // An update to a request that we do not have is decided as a new one.
    const result = before
      ? await ledger.change(before.id, update, trail, { submission, effects })
      : await ledger.open(
          admit(await withDocuments(held, [], db), found, subject, { plan, now: receivedAt }),
          submission,
          trail,
          effects,
        );
    if ('refused' in result) {
      // spec-64. The authorization stays as it was.
      const rejection = { kind: 'update-refused', text: result.text } as const;
      return {
        body:
          before &&
          respond({ ...before, changedAt: receivedAt.toISOString(), items: [], asks: [], rejection }),
      };
    }
    return { body: result.release === release ? result.response : respond(result.authorization) };
  },
});
