import type { Reference, Resource } from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { BundleEcho } from '../../../fhir/echo.js';
import type { RequestBundle } from '../request/request-bundle.js';

/** What a PAS response repeats of its request, which is anything but a Claim (spec-33). */
export class Echo extends BundleEcho {
  constructor(
    private readonly request: RequestBundle,
    withData = false,
  ) {
    super(request, withData);
  }

  override cite<T extends Resource>(
    reference: Reference | undefined,
    from: Located = this.request.claim,
  ): Reference<T> | undefined {
    return super.cite(reference, from);
  }

  /** The Claim itself stays out of the response, so a reference that only the request could resolve is left off. */
  citeClaim<T extends Resource>(): Reference<T> {
    const { fullUrl, resource } = this.request.claim;
    const [identifier] = resource.identifier ?? [];
    return { reference: fullUrl.startsWith('urn:') && identifier ? undefined : fullUrl, identifier };
  }
}
