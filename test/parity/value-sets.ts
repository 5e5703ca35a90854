import { builtInContent, RELEASES } from '../../src/profiles/releases.js';
import { unique } from './view.js';

export const NO_CODE = 'no-such-code';
const NO_SYSTEM = 'http://example.org/no-such-system';

function groupsOf(library, canonical) {
  const { include = [] } = library.valueSets.get(canonical) ?? {};
  return include.flatMap((group) => [
    group,
    ...(group.valueSets ?? []).flatMap((url) => groupsOf(library, url)),
  ]);
}

/** The codings that a value set names, all others of its systems that are at hand, and one made up for each system. */
export function candidatesFor({ library }, canonical) {
  return groupsOf(library, canonical)
    .filter(({ system }) => system)
    .flatMap(({ system, codes = [] }) =>
      unique([...codes, ...(library.codeSystems.get(system)?.codes ?? []), NO_CODE]).map((code) => ({
        system,
        code,
      })),
    );
}

const EVERY_RELEASE = RELEASES.flatMap(builtInContent).flatMap(({ valueSets }) => valueSets);

/** Made-up codes of a foreign system, and of those that the value set has in any release, as a partner may lag. */
export function strangersTo(url) {
  const groups = EVERY_RELEASE.filter((set) => set.url === url).flatMap(({ include }) => include);
  return [NO_SYSTEM, ...groups.flatMap(({ system }) => system ?? [])].map((system) => ({
    system,
    code: NO_CODE,
  }));
}

export const membership = ({ engine }, canonical, { system, code }) =>
  engine.terminology.valueSet(canonical)(system, code);

/** Where a built-in value set takes a code that the official one refuses, or the other way round. */
export function valueSetDifferences({ ours, theirs }) {
  return ours.library.valueSets.own().flatMap(({ url }) => {
    const candidates = [...candidatesFor(ours, url), ...candidatesFor(theirs, url), ...strangersTo(url)];
    const found = new Map();
    for (const coding of candidates) {
      const aspect = disagreement(membership(ours, url, coding), membership(theirs, url, coding));
      const key = `${aspect} ${coding.system}`;
      if (aspect && !found.has(key))
        found.set(key, { url, element: coding.system, aspect, theirs: coding.code });
    }
    return [...found.values()];
  });
}

function disagreement(ours, theirs) {
  if ((ours === 'out') === (theirs === 'out')) return undefined;
  if (theirs === 'unknown') return 'unexpandable';
  return ours === 'unlisted' ? 'by-system' : 'codes';
}
