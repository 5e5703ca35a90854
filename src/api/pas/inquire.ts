import type { Bundle } from '@medplum/fhirtypes';
import {
  type Authorization,
  authorizationIdIn,
  newAuthorizationId,
  touching,
} from '../../payer/authorizations/authorization.js';
import { answerInquiry, type Inquiry } from '../../payer/authorizations/inquiry.js';
import { isThisPayer, UNIDENTIFIED, WRONG_INSURER } from '../../payer/authorizations/intake.js';
import { keys } from '../../payer/authorizations/keys.js';
import { admit } from '../../payer/authorizations/lifecycle.js';
import { personOf } from '../../payer/authorizations/predecessor.js';
import type { AuthorizationRequest } from '../../payer/authorizations/request.js';
import { normalId } from '../../payer/members/member.js';
import { keepEach, mapEach, takePage } from '../../platform/lazy-lists.js';
import { PAS_INQUIRY } from '../../profiles/pas/messages.js';
import { PAS } from '../../profiles/pas/urls.js';
import { fhirInput } from '../http/fhir-input.js';
import { defineOperation } from '../http/operation.js';
import { identifyFor, unlessThrottled } from '../identify.js';
import type { Services } from '../services.js';
import { DIALECTS } from './codes.js';
import { pasGuide, requireActingFor } from './guide.js';
import { readInquiry } from './request/read-inquiry.js';
import { readRequest } from './request/read-request.js';
import { RequestBundle } from './request/request-bundle.js';
import { responseOf } from './response/stored.js';
import { writeInquiryResponse } from './response/write-inquiry.js';
import { writeResponse } from './response/write-response.js';

const MOST_SEARCHED = 2000;
const MOST_RETURNED = 100;

/** The authorizations that the asker may be told of. A number that we issued finds its own, however many came after it. */
async function* candidatesFor(
  { numbers, asker }: Inquiry,
  request: AuthorizationRequest,
  memberId: string | undefined,
  { authorizations: store, plan }: Services,
): AsyncGenerator<Authorization> {
  const search = { parties: asker.length ? asker : undefined, newestFirst: true, count: MOST_SEARCHED };
  if (memberId) {
    const ids = numbers.flatMap((number) => authorizationIdIn(number) ?? []);
    let isIssued = false;
    for await (const issued of ids.length ? store.scan({ ...search, memberId, ids }) : []) {
      isIssued = true;
      yield issued;
    }
    if (!isIssued) yield* store.latest({ ...search, memberId });
  }
  if (plan.settings.unknown_member !== 'pend') return;
  // A request that was pended for an unknown member is found by naming the person exactly as it did.
  const named = store.scan({
    ...search,
    memberId: null,
    keys: [keys('patient', request.patient.ids.map(normalId))],
  });
  yield* keepEach(named, (candidate) => personOf(candidate) === personOf(request));
}

export const inquire = defineOperation({
  id: 'pas.inquire',
  summary: "Find a member's authorizations by example",
  method: 'post',
  area: 'fhir',
  path: '/Claim/$inquire',
  access: { roles: ['provider'], scopes: ['system/ClaimResponse.s', 'system/Claim.s'] },
  input: fhirInput<Bundle>(PAS_INQUIRY),
  storesNothing: true,
  capability: {
    resource: 'Claim',
    operation: { name: 'inquire', definition: `${PAS}/OperationDefinition/Claim-inquiry` },
    guide: pasGuide,
  },
  responses: { 200: 'An inquiry response Bundle; from PAS 2.2.1, Parameters with one for each match.' },
  async handle({ body, caller, trail, release, receivedAt, fhirBase }, services) {
    const { plan, authorizations, baseUrl, pageBytes } = services;
    const bundle = new RequestBundle(body);
    const request = readRequest(bundle, release, services.config.MAX_ITEM_KB);
    const { provider } = request;
    requireActingFor({ caller, trail }, provider);
    const audience = { release, baseUrl, fhirBase };
    const answering = {
      release,
      inquiry: body.resource,
      timestamp: receivedAt.toISOString(),
      truncated: false,
    };

    const found = unlessThrottled(await identifyFor(trail, request.patient, services));
    const ours = isThisPayer(request.insurer, plan.settings);
    // Only the NPIs that the client is registered for prove who is asking.
    const asker =
      caller.npis === 'any'
        ? [...provider.npis, ...provider.tins, ...provider.otherIds]
        : provider.principals;
    const inquiry = readInquiry(bundle, asker, DIALECTS[release]);
    const memberId = found.kind === 'found' ? found.member.memberId : undefined;
    const candidates = candidatesFor(inquiry, request, memberId, services);
    const matches = await answerInquiry(inquiry, candidates, plan.settings.time_zone);
    if (!ours || (!memberId && matches.length === 0)) {
      const rejection = ours && found.kind !== 'found' ? UNIDENTIFIED[found.kind] : WRONG_INSURER;
      const unstored = admit(
        { ...request, items: [] },
        found,
        { id: newAuthorizationId(), clientId: caller.clientId },
        { plan, now: receivedAt },
      );
      return {
        body: writeInquiryResponse(
          [{ response: writeResponse({ ...unstored, rejection }, bundle, audience), own: true }],
          answering,
        ),
      };
    }

    const responses = mapEach(authorizations.recorded(matches.slice(0, MOST_RETURNED)), async (recorded) => ({
      response: await responseOf(recorded, audience, services),
      own: recorded.authorization.provider.principals.join() === provider.principals.join(),
    }));
    const [answers] = await takePage(responses, { count: MOST_RETURNED, bytes: pageBytes });
    const shown = matches.slice(0, answers.length);
    for (const touched of shown.length ? shown.map(touching) : [{ memberId }]) trail.note(touched);
    return {
      body: writeInquiryResponse(answers, { ...answering, truncated: matches.length > shown.length }),
    };
  },
});
