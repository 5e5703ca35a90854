import type { Bundle } from '@medplum/fhirtypes';
import { type Authorization, newAuthorizationId } from '../../payer/authorizations/authorization.js';
import { isThisPayer } from '../../payer/authorizations/intake.js';
import { admit, apply } from '../../payer/authorizations/lifecycle.js';
import { findPredecessor } from '../../payer/authorizations/predecessor.js';
import { identify } from '../../payer/members/identify.js';
import { PAS_REQUEST } from '../../profiles/pas/messages.js';
import { PAS } from '../../profiles/pas/urls.js';
import { fhirInput } from '../http/fhir-input.js';
import { defineOperation } from '../http/operation.js';
import { pasGuide, requireActingFor } from './guide.js';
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
    { plan, members, authorizations, ledger, sessions, baseUrl, now },
  ) {
    const bundle = new RequestBundle(body.resource);
    const sent = readRequest(bundle, release);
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
      respond,
    };

    const found = identify(sent.patient, await members.households(sent.patient.ids));
    const request = await sessions.vouchFor(sent, found.kind === 'found' ? found.member.memberId : undefined);
    const before = isThisPayer(request.insurer, plan.settings)
      ? await findPredecessor(request, found, caller, authorizations)
      : undefined;
    // An update to a request that we do not have is decided as a new one.
    const result = before
      ? await ledger.change(
          before.id,
          (current) => apply(current, { kind: 'update', request, found }, { plan, now: now() }),
          trail,
          { submission },
        )
      : await ledger.open(
          admit(request, found, { id: newAuthorizationId(), clientId }, { plan, now: receivedAt }),
          submission,
          trail,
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
