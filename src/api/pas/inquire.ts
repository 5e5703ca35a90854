import type { Bundle } from '@medplum/fhirtypes';
import type { StoredVersion } from '../../payer/authorizations/shared-reads.js';
import { PAS_INQUIRY } from '../../profiles/pas/messages.js';
import { PAS } from '../../profiles/pas/urls.js';
import { fhirInput } from '../http/fhir-input.js';
import { defineOperation, type Operation } from '../http/operation.js';
import { unlessRefused } from '../refusals.js';
import { DIALECTS } from './codes.js';
import type { PasDeps } from './deps.js';
import { pasGuide, REFUSED_AT } from './guide.js';
import { readInquiry } from './request/read-inquiry.js';
import { readRequest } from './request/read-request.js';
import { RequestBundle } from './request/request-bundle.js';
import { responseOf } from './response/stored.js';
import { type InquiryAnswer, writeInquiryResponse } from './response/write-inquiry.js';
import { writeResponse } from './response/write-response.js';

export const INQUIRE: Operation<PasDeps> = defineOperation({
  id: 'pas.inquire',
  summary: "Find a member's authorizations by example",
  route: 'POST [base]/Claim/$inquire',
  access: { roles: ['provider'], scopes: ['system/ClaimResponse.s', 'system/Claim.s'] },
  input: fhirInput<Bundle>(PAS_INQUIRY),
  storesNothing: true,
  capability: {
    resource: 'Claim',
    operation: { name: 'inquire', definition: `${PAS}/OperationDefinition/Claim-inquiry` },
    guide: pasGuide,
  },
  responses: { 200: 'An inquiry response Bundle; from PAS 2.2.1, Parameters with one for each match.' },
  async handle(call, deps) {
    const { body, release, receivedAt, fhirBase } = call;
    const bundle = new RequestBundle(body);
    const request = readRequest(bundle, release, deps.plan.settings.time_zone, deps.config.MAX_ITEM_KB);
    const query = readInquiry(bundle, DIALECTS[release]);
    const audience = { release, baseUrl: deps.baseUrl, fhirBase };
    const write = async (match: StoredVersion): Promise<InquiryAnswer> => ({
      response: await responseOf(match, audience, deps),
      own: match.authorization.provider.principals.join() === request.provider.principals.join(),
    });
    const result = unlessRefused(await deps.inquire({ request, query, write }, call), REFUSED_AT);
    const { answers, truncated } =
      'rejected' in result
        ? {
            answers: [{ response: writeResponse(result.rejected, bundle, audience), own: true }],
            truncated: false,
          }
        : result;
    const context = { release, inquiry: body.resource, timestamp: receivedAt.toISOString(), truncated };
    return { body: writeInquiryResponse(answers, context) };
  },
});
