import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject, listOf, objectOf, textOf } from './json.js';

export type IndexedEntry = Readonly<{ position: number; fullUrl: string | undefined; resource: JsonObject }>;

/** `exact` is false when only the type and id agree, and FHIR's rule on fullUrl finds nothing. */
export type Lookup = Readonly<{ matches: readonly IndexedEntry[]; exact: boolean }>;

const RESTFUL = /^(https?:\/\/.+\/)([A-Z][A-Za-z]+)\/([A-Za-z0-9.-]{1,64})$/;

export function parseRestfulUrl(
  url: string,
): Readonly<{ base: string; type: string; id: string }> | undefined {
  const [, base, type, id] = RESTFUL.exec(url) ?? [];
  return base && type && id ? { base, type, id } : undefined;
}

export function isAbsolute(url: string): boolean {
  return /^[A-Za-z][A-Za-z0-9+.-]*:/.test(url);
}

/** Finds the entries of a Bundle by reference. Safe on JSON of any shape. */
export class BundleIndex {
  readonly entries: IndexedEntry[] = [];
  private readonly byUrl = new Map<string, IndexedEntry[]>();
  private readonly byTypeAndId = new Map<string, IndexedEntry[]>();

  constructor(bundle: JsonObject) {
    listOf(bundle.entry).forEach((item, position) => {
      if (!isObject(item) || !isObject(item.resource)) return;
      const entry = { position, fullUrl: textOf(item.fullUrl), resource: item.resource };
      const { resourceType, id } = entry.resource;
      this.entries.push(entry);
      if (entry.fullUrl) add(this.byUrl, entry.fullUrl, entry);
      if (typeof id === 'string') add(this.byTypeAndId, `${textOf(resourceType)}/${id}`, entry);
    });
  }

  /** @param from the fullUrl of the entry that holds the reference */
  lookUp(reference: string, from: string | undefined): Lookup {
    const cut = reference.indexOf('/_history/');
    const url = cut < 0 ? reference : reference.slice(0, cut);
    const version = cut < 0 ? undefined : reference.slice(cut + '/_history/'.length);
    const exact = this.byUrl.get(url) ?? (from ? this.byUrl.get(baseOf(from) + url) : undefined);
    const matches = exact ?? this.byTypeAndId.get(url) ?? [];
    return { matches: version ? atVersion(matches, version) : matches, exact: exact !== undefined };
  }

  /** The one entry that a reference names. An ambiguous reference names none. */
  resolve(reference: string, from: string | undefined): IndexedEntry | undefined {
    const { matches } = this.lookUp(reference, from);
    return matches.length === 1 ? matches[0] : undefined;
  }
}

function baseOf(fullUrl: string): string {
  return fullUrl.slice(0, fullUrl.lastIndexOf('/', fullUrl.lastIndexOf('/') - 1) + 1);
}

function atVersion(entries: readonly IndexedEntry[], version: string): IndexedEntry[] {
  return entries.filter(({ resource }) => (objectOf(resource.meta).versionId ?? version) === version);
}

/** An exact copy of a resource is not added again, so that it does not make a reference ambiguous. */
function add(map: Map<string, IndexedEntry[]>, key: string, entry: IndexedEntry): void {
  const known = map.get(key);
  if (!known) map.set(key, [entry]);
  else if (!isDeepStrictEqual(known[0]?.resource, entry.resource)) known.push(entry);
}
