import type { BundleEntry, Reference, Resource } from '@medplum/fhirtypes';
import type { BundleReader, Located } from './bundle-reader.js';
import { isObject } from './json.js';

/** Collects the request's resources that a response refers to, and all that those refer to in turn. */
export class BundleEcho {
  private readonly found = new Map<Resource, Located>();

  /** @param withData false leaves out the data of attachments, such as a patient's photo, which the sender has already */
  constructor(
    private readonly reader: BundleReader,
    private readonly withData = false,
  ) {}

  /** A reference of the request, as the response must write it: by fullUrl, since its base differs. */
  cite<T extends Resource>(reference: Reference | undefined, from: Located): Reference<T> | undefined {
    const target = this.reader.follow(reference, from);
    if (!target || target.container) return reference?.identifier && { identifier: reference.identifier };
    this.include(target);
    return { reference: target.fullUrl };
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
        ? this.reader.follow({ reference }, from)
        : undefined;
    if (!target) return copy;
    this.include(target);
    return { ...copy, reference: target.fullUrl };
  }
}
