import type { Bundle, ClaimResponse, ClaimResponseError, Extension, Period } from '@medplum/fhirtypes';
import { coded, extensionOf } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { x12 } from '../../fhir/systems.js';
import { type Authorization, type Rejection, statusOf } from '../../payer/authorizations/authorization.js';
import { pas, pasExtension } from '../../profiles/pas/urls.js';
import { PAS_VERSION, type Release } from '../../profiles/releases.js';
import { DIALECTS, DISPOSITIONS, REJECTIONS } from './codes.js';
import { Echo } from './echo.js';
import type { RequestBundle } from './request-bundle.js';
import { extension, ourIdentifier, type Writing } from './write-context.js';
import { writeItems } from './write-items.js';
import { writeCommunicationRequests, writeTasks } from './write-needs.js';

export type Audience = Readonly<{ release: Release; baseUrl: string; fhirBase: string }>;

function writeError({ kind, text }: Rejection, { dialect }: Writing): ClaimResponseError {
  const { code, element, path, resend } = REJECTIONS[kind];
  return {
    extension: [
      extension('errorFollowupAction', { valueCodeableConcept: coded(x12(889), resend ? 'C' : 'N') }),
      extension(
        'errorElement',
        dialect.errorParts
          ? { extension: [{ url: 'error', valueString: element }] }
          : { valueString: element },
      ),
      extension('errorPath', { valueString: `Bundle.entry[0].resource.${path}` }),
    ],
    code: { ...coded(x12(901), code), text },
  };
}

/** The request's sender is the response's receiver. */
function swapTransmission({ request, dialect }: Writing): Extension[] {
  const sent = dialect.transmissionIdentifiers
    ? extensionOf(request.claim.resource, pasExtension('TransmissionIdentifiers'))
    : undefined;
  const swap = (url: string): string =>
    url.replace(/Sender|Receiver/, (side) => (side === 'Sender' ? 'Receiver' : 'Sender'));
  return sent?.extension
    ? [{ url: sent.url, extension: sent.extension.map((part) => ({ ...part, url: swap(part.url) })) }]
    : [];
}

function wholePeriod({ items }: Authorization): Period | undefined {
  const days = items
    .flatMap(({ decision }) => ('grant' in decision ? [decision.grant.start, decision.grant.end] : []))
    .sort();
  return days.length ? { start: days[0], end: days.at(-1) } : undefined;
}

function writeClaimResponse(writing: Writing, release: Release): ClaimResponse {
  const { authorization, request, echo } = writing;
  const claim = request.claim.resource;
  const { rejection } = authorization;
  return {
    resourceType: 'ClaimResponse',
    id: authorization.id,
    meta: {
      versionId: String(authorization.version),
      lastUpdated: authorization.changedAt,
      profile: [`${pas('claimresponse')}|${PAS_VERSION[release]}`],
    },
    extension: nonEmpty(swapTransmission(writing)),
    identifier: claim.identifier,
    status: 'active',
    type: claim.type,
    use: 'preauthorization',
    patient: echo.cite(claim.patient) ?? {},
    created: authorization.changedAt,
    insurer: echo.cite(claim.insurer) ?? {},
    requestor: echo.cite(claim.provider),
    request: echo.citeClaim(),
    // A pend is complete too: the item's review action carries the decision.
    outcome: rejection ? 'error' : 'complete',
    disposition: rejection?.text ?? DISPOSITIONS[statusOf(authorization)],
    preAuthRef: authorization.id,
    preAuthPeriod: wholePeriod(authorization),
    ...writeItems(writing),
    error: rejection && [writeError(rejection, writing)],
  };
}

/** The response Bundle for one version of an authorization. */
export function writeResponse(
  authorization: Authorization,
  request: RequestBundle,
  { release, baseUrl, fhirBase }: Audience,
): Bundle {
  const writing: Writing = {
    authorization,
    request,
    echo: new Echo(request),
    dialect: DIALECTS[release],
    baseUrl,
    fhirBase,
  };
  const urlOf = ({ resourceType, id }: { resourceType: string; id?: string }): string =>
    `${fhirBase}/${resourceType}/${id}`;
  const response = writeClaimResponse(writing, release);
  const asks = writeCommunicationRequests(writing);
  const ours = [
    { ...response, communicationRequest: nonEmpty(asks.map((ask) => ({ reference: urlOf(ask) }))) },
    ...asks,
    ...writeTasks(writing),
  ];
  return {
    resourceType: 'Bundle',
    id: authorization.id,
    meta: { profile: [`${pas('pas-response-bundle')}|${PAS_VERSION[release]}`] },
    identifier: request.bundle.identifier ?? ourIdentifier(writing, 'response', authorization.id),
    type: 'collection',
    timestamp: authorization.changedAt,
    entry: [...ours.map((resource) => ({ fullUrl: urlOf(resource), resource })), ...writing.echo.entries()],
  };
}
