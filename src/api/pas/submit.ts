import type { Bundle } from '@medplum/fhirtypes';
import type { Authorization } from '../../payer/authorizations/authorization.js';
import { MAIN_THREAD_BYTES } from '../../platform/processes/load.js';
import { PAS_REQUEST } from '../../profiles/pas/messages.js';
import { PAS } from '../../profiles/pas/urls.js';
import { fhirInput } from '../http/fhir-input.js';
import { defineOperation, type Operation } from '../http/operation.js';
import { unlessRefused } from '../refusals.js';
import type { PasDeps } from './deps.js';
import { pasGuide, REFUSED_AT } from './guide.js';
import { mentionsIn } from './request/read-mentions.js';
import { readRequest } from './request/read-request.js';
import { RequestBundle } from './request/request-bundle.js';
import { writeResponse } from './response/write-response.js';

export const SUBMIT: Operation<PasDeps> = defineOperation({
  id: 'pas.submit',
  summary: 'Request prior authorization, or update or cancel a request',
  route: 'POST [base]/Claim/$submit',
  access: { roles: ['provider'], scopes: ['system/Claim.c'] },
  input: fhirInput<Bundle>(PAS_REQUEST, 'attachments'),
  capability: {
    resource: 'Claim',
    operation: { name: 'submit', definition: `${PAS}/OperationDefinition/Claim-submit` },
    guide: pasGuide,
    endpoint: 'davinci_pas_submission_endpoint',
  },
  responses: { 200: 'A PAS response Bundle, with a decision for each item or with `ClaimResponse.error`.' },
  async handle(call, { submit, baseUrl, config, plan }) {
    const { body, release, fhirBase } = call;
    const bundle = new RequestBundle(body);
    const respond = (authorization: Authorization): string =>
      JSON.stringify(writeResponse(authorization, bundle, { release, baseUrl, fhirBase }));
    const result = await submit(
      readRequest(bundle, release, plan.settings.time_zone, config.MAX_ITEM_KB),
      call,
      {
        release,
        basePath: fhirBase.slice(baseUrl.length),
        body: body.bytes,
        warnings: body.warnings,
        mentions: body.bytes.length > MAIN_THREAD_BYTES.body ? mentionsIn(bundle) : undefined,
        respond,
      },
    );
    const stored = unlessRefused(result, REFUSED_AT);
    return { body: stored.release === release ? stored.response : respond(stored.authorization) };
  },
});
