import type { Bundle } from '@medplum/fhirtypes';
import { auditEntity } from '../../payer/authorizations/authorization.js';
import { mapEach, takePage } from '../../platform/lazy-lists.js';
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
import { writeInquiryResponse } from './response/write-inquiry.js';
import { writeResponse } from './response/write-response.js';

const MOST_RETURNED = 100;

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
    const { body, trail, release, receivedAt, fhirBase } = call;
    const { inquire, authorizations, baseUrl, config, pageBytes } = deps;
    const bundle = new RequestBundle(body);
    const request = readRequest(bundle, release, config.MAX_ITEM_KB);
    const result = unlessRefused(
      await inquire(request, readInquiry(bundle, DIALECTS[release]), call),
      REFUSED_AT,
    );
    const audience = { release, baseUrl, fhirBase };
    const context = {
      release,
      inquiry: body.resource,
      timestamp: receivedAt.toISOString(),
      truncated: false,
    };
    if ('rejected' in result) {
      const response = writeResponse(result.rejected, bundle, audience);
      return { body: writeInquiryResponse([{ response, own: true }], context) };
    }
    const { matches, memberId } = result;
    const responses = mapEach(authorizations.recorded(matches.slice(0, MOST_RETURNED)), async (recorded) => ({
      response: await responseOf(recorded, audience, deps),
      own: recorded.authorization.provider.principals.join() === request.provider.principals.join(),
    }));
    const [answers] = await takePage(responses, { count: MOST_RETURNED, bytes: pageBytes });
    const shown = matches.slice(0, answers.length);
    for (const touched of shown.length ? shown.map(auditEntity) : [{ memberId }]) trail.note(touched);
    return { body: writeInquiryResponse(answers, { ...context, truncated: matches.length > shown.length }) };
  },
});
