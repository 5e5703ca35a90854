import { BundleIndex } from '../../fhir/bundle-index.js';
import { isObject, type JsonObject, objectsOf, textOf } from '../../fhir/json.js';

/** Makes the test of whether a reference, in the entry with this fullUrl, finds an entry of the Bundle. */
export type Finder = (bundle: JsonObject) => (reference: string, from: string | undefined) => boolean;

/** Finds an entry by FHIR's own rule, as the AEOB's invariants do. */
export const byResolving: Finder = (bundle) => {
  const index = new BundleIndex(bundle);
  return (reference, from) => index.resolve(reference, from) !== undefined;
};

const reversed = (text: string): string => [...text].reverse().join('');

/**
 * Finds an entry whose fullUrl ends in the reference, as the GFE's invariants do. Reversed and sorted, the URLs
 * with one ending lie together, so no reference is compared with them all.
 */
export const byEnding: Finder = (bundle) => {
  const urls = objectsOf(bundle.entry)
    .flatMap(({ fullUrl }) => (typeof fullUrl === 'string' ? [reversed(fullUrl)] : []))
    .sort();
  return (reference) => {
    const ending = reversed(reference);
    let [low, high] = [0, urls.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((urls[middle] ?? '') < ending) low = middle + 1;
      else high = middle;
    }
    return urls[low]?.startsWith(ending) ?? false;
  };
};

/** Every literal reference at any depth, other than those to contained resources, which R4's ref-1 covers. */
function referencesIn(resource: unknown): Set<string> {
  const found = new Set<string>();
  const pending = [resource];
  while (pending.length > 0) {
    const value = pending.pop();
    if (typeof value !== 'object' || value === null) continue;
    if (isObject(value) && typeof value.reference === 'string' && !value.reference.startsWith('#'))
      found.add(value.reference);
    for (const inner of Object.values(value)) pending.push(inner);
  }
  return found;
}

/** Whether every reference finds an entry of this Bundle, even one from within a Bundle that it holds. */
export function allFound(bundle: JsonObject, finder: Finder): boolean {
  const finds = finder(bundle);
  return objectsOf(bundle.entry).every(({ fullUrl, resource }) =>
    [...referencesIn(resource)].every((reference) => finds(reference, textOf(fullUrl))),
  );
}

/** As `allFound`, but a Bundle inside this one may answer its own references. */
export function allFoundNearby(bundle: JsonObject, finder: Finder): boolean {
  const findsOutside = finder(bundle);
  return objectsOf(bundle.entry).every((entry) => {
    const { resource } = entry;
    const nested = isObject(resource) && resource.resourceType === 'Bundle' ? resource : undefined;
    const findsInside = nested && finder(nested);
    return (nested ? objectsOf(nested.entry) : [entry]).every((held) => {
      const from = textOf(held.fullUrl);
      return [...referencesIn(held.resource)].every(
        (reference) => findsInside?.(reference, from) || findsOutside(reference, from),
      );
    });
  });
}
