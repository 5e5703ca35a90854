import type { Bundle } from '@medplum/fhirtypes';
import type { Authorization } from '../../../payer/authorizations/authorization.js';
import type { StoredRequest, StoredVersion } from '../../../payer/authorizations/store.js';
import type { Release } from '../../../profiles/releases.js';
import { fhirBaseOf } from '../../stored-request.js';
import type { PasDeps } from '../deps.js';
import { RequestBundle } from '../request/request-bundle.js';
import { dropForbiddenIdentifiers } from './drop-identifiers.js';
import { type Audience, writeResponse } from './write-response.js';

type Reading = Pick<PasDeps, 'authorizations' | 'plan'>;

/** The response to a stored request, in that request's own release. */
export function respondTo(authorization: Authorization, received: StoredRequest, baseUrl: string): string {
  const audience = { release: received.release as Release, baseUrl, fhirBase: fhirBaseOf(received, baseUrl) };
  return JSON.stringify(writeResponse(authorization, RequestBundle.stored(received), audience));
}

/** The response that was sent for a version, or the same written afresh for a reader of another release. */
export async function responseOf(
  recorded: StoredVersion,
  audience: Audience,
  { authorizations, plan }: Reading,
): Promise<Bundle> {
  // An imported decision was sent to nobody, so it has no stored response.
  if (recorded.response && recorded.release === audience.release) return JSON.parse(recorded.response);
  const request = RequestBundle.stored(await authorizations.received(recorded.submissionId));
  return dropForbiddenIdentifiers(
    writeResponse(recorded.authorization, request, audience),
    plan.conformance.validator(audience.release),
  );
}
