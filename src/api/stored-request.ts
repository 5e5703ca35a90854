import type { Bundle } from '@medplum/fhirtypes';
import { isDirect } from '../payer/authorizations/direct-request.js';
import type { StoredRequest } from '../payer/authorizations/store.js';
import { decodeText } from '../platform/text.js';
import { type Readable, readable } from '../profiles/tolerance/readable.js';
import { unwrap } from './http/fhir-input.js';
import { writeRequestBundle } from './write-request-bundle.js';

/** The Bundle of a stored request, which was validated when it came. A direct request is written as a Bundle. */
export function storedBundle(received: StoredRequest): Readable<Bundle> {
  if (isDirect(received)) return readable(writeRequestBundle(received));
  return readable(unwrap(JSON.parse(decodeText(received.body)), 'Bundle').resource as Bundle);
}

/** The FHIR base that a stored request was sent to, or for a direct request the bare `/fhir`. */
export const fhirBaseOf = ({ basePath }: Pick<StoredRequest, 'basePath'>, baseUrl: string): string =>
  baseUrl + (basePath || '/fhir');
