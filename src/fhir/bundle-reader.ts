import type { Bundle, Reference, Resource } from '@medplum/fhirtypes';
import { BundleIndex } from './bundle-index.js';
import { type JsonObject, valuesAt } from './json.js';
import { onceEach } from './once-each.js';

/** A resource with the fullUrl that its relative references resolve against. */
export type Located<T extends Resource = Resource> = Readonly<{
  resource: T;
  fullUrl: string;
  container?: Resource;
}>;

type OfType<K extends Resource['resourceType']> = Extract<Resource, { resourceType: K }>;

/** A resource's contained resources, by their `#id` references. If two share an id, the first wins. */
export const containedIn = onceEach((container: Resource): ReadonlyMap<string | undefined, Resource> => {
  const contained = valuesAt(container, 'contained') as Resource[];
  return new Map(contained.toReversed().map((resource) => [`#${resource.id}`, resource]));
});

/** Typed access to a Bundle that has been validated. */
export class BundleReader {
  readonly index: BundleIndex;

  constructor(readonly bundle: Bundle) {
    this.index = new BundleIndex(bundle as unknown as JsonObject);
  }

  all<K extends Resource['resourceType']>(type: K): Located<OfType<K>>[] {
    return (this.bundle.entry ?? []).flatMap(({ resource, fullUrl = '' }) =>
      resource?.resourceType === type ? [{ resource: resource as OfType<K>, fullUrl }] : [],
    );
  }

  follow(reference: Reference | undefined, from: Located): Located | undefined {
    const literal = reference?.reference;
    if (literal === undefined) return undefined;
    if (literal.startsWith('#')) {
      const container = from.container ?? from.resource;
      const resource = containedIn(container).get(literal);
      return resource && { resource, fullUrl: from.fullUrl, container };
    }
    const entry = this.index.resolve(literal, from.fullUrl);
    return entry && { resource: entry.resource as unknown as Resource, fullUrl: entry.fullUrl ?? '' };
  }

  followTo<K extends Resource['resourceType']>(
    type: K,
    reference: Reference | undefined,
    from: Located,
  ): Located<OfType<K>> | undefined {
    const found = this.follow(reference, from);
    return found?.resource.resourceType === type ? (found as Located<OfType<K>>) : undefined;
  }
}
