import type { Bundle } from '@medplum/fhirtypes';
import { Refusal } from '../../fhir/outcome.js';
import { actsFor, type Caller } from '../../payer/access/caller.js';
import { type Authorization, newAuthorizationId } from '../../payer/authorizations/authorization.js';
import { admit } from '../../payer/authorizations/intake.js';
import type { Party } from '../../payer/authorizations/request.js';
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

export function requireActingFor(caller: Caller, { principals }: Party): void {
  if (actsFor(caller, principals)) return;
  const text = principals.length
    ? `This client may not act for the provider with the NPI ${principals.join(', ').slice(0, 200)}.`
    : 'The provider needs an NPI that this client acts for, and has none.';
  throw Refusal.of(403, 'forbidden', text, 'Bundle.entry[0].resource.provider');
}

export const submit = defineOperation({
  id: 'pas.submit',
  summary: 'Request prior authorization',
  method: 'post',
  area: 'fhir',
  path: '/Claim/$submit',
  access: { roles: ['provider'], scopes: ['system/Claim.c'] },
  input: fhirInput<Bundle>(PAS_REQUEST, 'attachments'),
  capability: {
    resource: 'Claim',
    operation: { name: 'submit', definition: `${PAS}/OperationDefinition/Claim-submit` },
    guide: pasGuide,
  },
  responses: { 200: 'A PAS response Bundle, with a decision for each item or with `ClaimResponse.error`.' },
  async handle(
    { body, caller, trail, release, receivedAt, fhirBase },
    { plan, members, authorizations, baseUrl },
  ) {
    const bundle = new RequestBundle(body.resource);
    const request = readRequest(bundle);
    const { clientId } = caller;
    requireActingFor(caller, request.provider);
    const respond = (authorization: Authorization): string =>
      JSON.stringify(writeResponse(authorization, bundle, { release, baseUrl, fhirBase }));

    const found = identify(request.patient, await members.households(request.patient.ids));
    const authorization = admit(request, found, plan, {
      id: newAuthorizationId(),
      clientId,
      now: receivedAt,
    });
    const submission = { clientId, receivedAt, release, body: body.bytes, warnings: body.warnings };
    const stored = await authorizations.create(
      submission,
      {
        authorization,
        release,
        response: respond(authorization),
      },
      trail,
    );
    return { body: stored.release === release ? stored.response : respond(stored.authorization) };
  },
});
