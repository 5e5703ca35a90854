import type { Bundle } from '@medplum/fhirtypes';
import { type Authorization, newAuthorizationId } from '../../payer/authorizations/authorization.js';
import { admit } from '../../payer/authorizations/intake.js';
import { identify } from '../../payer/members/identify.js';
import { PAS_REQUEST } from '../../profiles/pas/messages.js';
import { PAS } from '../../profiles/pas/urls.js';
import { PAS_VERSION, type Release } from '../../profiles/releases.js';
import { fhirInput } from '../http/fhir-input.js';
import { defineOperation } from '../http/operation.js';
import { readRequest } from './read-request.js';
import { RequestBundle } from './request-bundle.js';
import { writeResponse } from './write-response.js';

export const pasGuide = (release: Release): string =>
  `${PAS}/ImplementationGuide/hl7.fhir.us.davinci-pas|${PAS_VERSION[release]}`;

export const submit = defineOperation({
  id: 'pas.submit',
  summary: 'Request prior authorization',
  method: 'post',
  area: 'fhir',
  path: '/Claim/$submit',
  access: { scope: 'system/Claim.c' },
  input: fhirInput<Bundle>(PAS_REQUEST),
  capability: {
    resource: 'Claim',
    operation: { name: 'submit', definition: `${PAS}/OperationDefinition/Claim-submit` },
    guide: pasGuide,
  },
  responses: { 200: 'A PAS response Bundle, with a decision for each item or with `ClaimResponse.error`.' },
  async handle(
    { body, caller: { clientId }, release, receivedAt, fhirBase },
    { plan, members, authorizations, baseUrl },
  ) {
    const bundle = new RequestBundle(body.resource);
    const request = readRequest(bundle);
    const respond = (authorization: Authorization): string =>
      JSON.stringify(writeResponse(authorization, bundle, { release, baseUrl, fhirBase }));

    const found = identify(request.patient, await members.households(request.patient.ids));
    const authorization = admit(request, found, plan, {
      id: newAuthorizationId(),
      clientId,
      now: receivedAt,
    });
    const submission = { clientId, receivedAt, release, body: body.bytes, warnings: body.warnings };
    const stored = await authorizations.create(submission, {
      authorization,
      release,
      response: respond(authorization),
    });
    return { body: stored.release === release ? stored.response : respond(stored.authorization) };
  },
});
