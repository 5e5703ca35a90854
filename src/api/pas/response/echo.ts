import type { BundleEntry, Reference, Resource } from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { isObject } from '../../../fhir/json.js';
import type { RequestBundle } from '../request/request-bundle.js';

/** Collects the request's resources that a response refers to, and all that those refer to in turn. */
export class Echo {
  private readonly found = new Map<Resource, Located>();

  /** @param withData false leaves out the data of attachments, such as a patient's photo, which the sender has already */
  constructor(
    private readonly request: RequestBundle,
    private readonly withData = false,
  ) {}

  /** A reference of the request, as the response must write it: by fullUrl, since its base differs (spec-33). */
  cite<T extends Resource>(
    reference: Reference | undefined,
    from: Located = this.request.claim,
  ): Reference<T> | undefined {
    const target = this.request.follow(reference, from);
    if (!target || target.container) return reference?.identifier && { identifier: reference.identifier };
    this.include(target);
    return { reference: target.fullUrl };
  }

  /** The Claim itself stays out of the response, so a reference that only the request could resolve is left off. */
  citeClaim<T extends Resource>(): Reference<T> {
    const { fullUrl, resource } = this.request.claim;
    const [identifier] = resource.identifier ?? [];
    return { reference: fullUrl.startsWith('urn:') && identifier ? undefined : fullUrl, identifier };
  }

  entries(): BundleEntry[] {
    const entries: BundleEntry[] = [];
    // The map grows as it is read.
    for (const located of this.found.values())
      entries.push({ fullUrl: located.fullUrl, resource: this.copy(located) });
    return entries;
  }

  /** A resource with its references made absolute, and their targets included. */
  copy<T extends Resource>(located: Located<T>): T {
    // A narrative may link to what is not echoed, and the profiles that a sender claims were not checked.
    const { text, meta, ...content } = located.resource as Resource & { text?: unknown };
    const labels = meta?.security && { meta: { security: meta.security } };
    return this.rewrite({ ...content, ...labels }, located) as T;
  }

  include(target: Located): void {
    const { resourceType } = target.resource;
    if (resourceType !== 'Claim' && resourceType !== 'ClaimResponse') this.found.set(target.resource, target);
  }

  private rewrite(value: unknown, from: Located): unknown {
    if (Array.isArray(value)) return value.map((item) => this.rewrite(item, from));
    if (!isObject(value)) return value;
    const copy = Object.fromEntries(
      Object.entries(value).map(([key, child]) => [key, this.rewrite(child, from)]),
    );
    if (!this.withData && value.contentType) delete copy.data;
    const { reference } = value;
    const target =
      typeof reference === 'string' && !reference.startsWith('#')
        ? this.request.follow({ reference }, from)
        : undefined;
    if (!target) return copy;
    this.include(target);
    return { ...copy, reference: target.fullUrl };
  }
}
