// An entry of the ignore list can excuse a fault of ours as the guide's. These hold its reason to the packages.
import { describe, expect, test } from 'vitest';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { hasShared, packageFiles } from '../support/shared.js';
import { IGNORED } from './ignored.js';
import { PACKAGES } from './packages.js';

const bare = (canonical) => canonical.split('|')[0];

describe.skipIf(!hasShared).each(RELEASES)('in release %s', (release) => {
  const entries = IGNORED.filter(({ releases }) => releases.includes(release));
  const official = () =>
    PACKAGES[release].filter((id) => id.includes('davinci')).flatMap((id) => [...packageFiles(id).values()]);

  /** Whether a profile of a resource has a slice for the extension at this place. */
  const isPlaced = (path, url) =>
    official()
      .flatMap(({ kind, differential }) => (kind === 'resource' ? differential.element : []))
      .some(
        (element) =>
          element.path === `${path}.extension` && element.type?.[0].profile?.map(bare).includes(url),
      );

  test('an extension out of its context is excused only where a profile of the guides puts it', () => {
    const misplaced = entries.filter(({ id }) => id === 'Extension_EXTP_Context_Wrong');
    expect(misplaced.length).toBeGreaterThan(0);
    expect(misplaced.filter(({ path, text }) => !isPlaced(path, /http\S+/.exec(text)[0]))).toEqual([]);
    expect(isPlaced('ClaimResponse.extension', pasExtension('authorizedProviderType'))).toBe(false);
  });

  test('a code that cannot be looked up is excused only if its value set takes any code of its system, or filters it', () => {
    const unknown = entries.filter(({ system }) => system);
    const takes = ({ system, valueSet }) =>
      official()
        .findLast(({ url }) => url === valueSet)
        ?.compose.include.some((part) => part.system === system && !part.concept);
    expect(unknown.length).toBeGreaterThan(0);
    expect(unknown.filter((entry) => !takes(entry))).toEqual([]);
  });
});
