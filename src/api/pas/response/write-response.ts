// Writes an authorization as a PAS response Bundle, in the release that its reader uses.

import type { Bundle, Claim, ClaimResponse, ClaimResponseError, Extension } from '@medplum/fhirtypes';
import { absent, coded, extensionOf, present } from '../../../fhir/elements.js';
import { nonEmpty } from '../../../fhir/json.js';
import { SYSTEM, x12 } from '../../../fhir/systems.js';
import { documentRequestsOf } from '../../../payer/authorizations/asks.js';
import {
  type Authorization,
  grantedPeriod,
  type Rejection,
  statusOf,
} from '../../../payer/authorizations/authorization.js';
import { pas, pasExtension } from '../../../profiles/pas/urls.js';
import { PAS_VERSION, type Release } from '../../../profiles/releases.js';
import { ourIdentifier } from '../../identifiers.js';
import { DIALECTS, DISPOSITIONS, REJECTIONS } from '../codes.js';
import type { RequestBundle } from '../request/request-bundle.js';
import { Echo } from './echo.js';
import { authorizedProvider, wholeCareTeam } from './write-care.js';
import { extension, type ResponseContext } from './write-context.js';
import { SUBMITTED, writeItems } from './write-items.js';
import { writeCommunicationRequest, writeTask } from './write-needs.js';

export type Audience = Readonly<{ release: Release; baseUrl: string; fhirBase: string }>;

function writeError({ kind, text }: Rejection, { dialect }: ResponseContext): ClaimResponseError {
  const { code, element, path, resend } = REJECTIONS[kind];
  const place = { valueString: element };
  return {
    extension: [
      extension('errorFollowupAction', { valueCodeableConcept: coded(x12(889), resend ? 'C' : 'N') }),
      extension('errorElement', dialect.errorParts ? { extension: [{ url: 'error', ...place }] } : place),
      extension('errorPath', { valueString: `Bundle.entry[0].resource.${path}` }),
    ],
    code: { ...coded(x12(901), code), text },
  };
}

/** The request's sender is the response's receiver. */
function swapTransmission({ request, dialect }: ResponseContext): Extension[] {
  const sent = dialect.transmissionIdentifiers
    ? extensionOf(request.claim.resource, pasExtension('TransmissionIdentifiers'))
    : undefined;
  const swap = (url: string): string =>
    url.replace(/Sender|Receiver/, (side) => (side === 'Sender' ? 'Receiver' : 'Sender'));
  return sent?.extension
    ? [{ url: sent.url, extension: sent.extension.map((part) => ({ ...part, url: swap(part.url) })) }]
    : [];
}

/** Who decided last, and what holds for the whole request. */
function overall(context: ResponseContext): Pick<ClaimResponse, 'extension' | 'adjudication'> {
  const { authorization, dialect } = context;
  const { id, items, rejection } = authorization;
  if (!dialect.addItem || rejection) return {};
  const reviewer = items.findLast(({ decision }) => decision.outcome !== 'pended' && decision.basis.reviewer)
    ?.decision.basis.reviewer;
  const granted = items.some(({ decision }) => 'grant' in decision);
  const review = present<Extension>([
    { url: 'wasHumanReviewedFlag', valueBoolean: reviewer !== undefined },
    reviewer?.npi && { url: 'reviewerNPI', valueIdentifier: { system: SYSTEM.npi, value: reviewer.npi } },
    reviewer?.specialty && { url: 'reviewerSpecialty', valueCodeableConcept: { text: reviewer.specialty } },
  ]);
  const team = granted && dialect.stayAndReviewer ? wholeCareTeam(context) : [];
  const action = extension('reviewAction', { extension: [{ url: 'number', valueString: id }] });
  return {
    extension: present([
      dialect.stayAndReviewer && extension('claimResponseReviewer', { extension: review }),
      ...team.map((member) => authorizedProvider(member, 'claim', context)),
    ]),
    adjudication: granted ? [{ extension: [action], category: SUBMITTED }] : undefined,
  };
}

function writeClaimResponse(context: ResponseContext, release: Release): ClaimResponse {
  const { authorization, request, echo } = context;
  const claim = request.claim.resource;
  const { rejection } = authorization;
  const { extension: reviewed = [], adjudication } = overall(context);
  const cited = echo.citeClaim<Claim>();
  return {
    resourceType: 'ClaimResponse',
    id: authorization.id,
    meta: {
      versionId: String(authorization.version),
      lastUpdated: authorization.changedAt,
      profile: [`${pas('claimresponse')}|${PAS_VERSION[release]}`],
    },
    extension: nonEmpty([...swapTransmission(context), ...reviewed]),
    identifier: claim.identifier,
    status: 'active',
    type: claim.type,
    use: 'preauthorization',
    patient: echo.cite(claim.patient) ?? {},
    created: authorization.changedAt,
    insurer: echo.cite(claim.insurer) ?? {},
    requestor: echo.cite(claim.provider),
    request:
      cited.reference || !context.dialect.requestMayBeAbsent
        ? cited
        : { ...absent('not-applicable'), ...cited },
    // A pend is complete too: the item's review action carries the decision.
    outcome: rejection ? 'error' : 'complete',
    disposition: rejection?.text ?? DISPOSITIONS[statusOf(authorization)],
    preAuthRef: authorization.id,
    preAuthPeriod: grantedPeriod(authorization),
    ...writeItems(context),
    adjudication,
    error: rejection && [writeError(rejection, context)],
  };
}

export function responseContext(
  authorization: Authorization,
  request: RequestBundle,
  { release, baseUrl, fhirBase }: Audience,
): ResponseContext {
  return { authorization, request, echo: new Echo(request), dialect: DIALECTS[release], baseUrl, fhirBase };
}

/** The response Bundle for one version of an authorization. */
export function writeResponse(
  authorization: Authorization,
  request: RequestBundle,
  audience: Audience,
): Bundle {
  const { release, fhirBase } = audience;
  const context = responseContext(authorization, request, audience);
  const urlOf = ({ resourceType, id }: { resourceType: string; id?: string }): string =>
    `${fhirBase}/${resourceType}/${id}`;
  const response = writeClaimResponse(context, release);
  const asks = authorization.asks
    .filter(({ status }) => status === 'open')
    .map((ask) => writeCommunicationRequest(ask, context));
  const ours = [
    { ...response, communicationRequest: nonEmpty(asks.map((ask) => ({ reference: urlOf(ask) }))) },
    ...asks,
    ...documentRequestsOf(authorization)
      .filter(({ status }) => status === 'open')
      .map((documentRequest) => writeTask(documentRequest, context)),
  ];
  return {
    resourceType: 'Bundle',
    id: authorization.id,
    meta: {
      versionId: String(authorization.version),
      profile: [`${pas('pas-response-bundle')}|${PAS_VERSION[release]}`],
    },
    identifier: request.bundle.identifier ?? ourIdentifier(context, 'response', authorization.id),
    type: 'collection',
    timestamp: authorization.changedAt,
    entry: [...ours.map((resource) => ({ fullUrl: urlOf(resource), resource })), ...context.echo.entries()],
  };
}
