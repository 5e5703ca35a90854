import { describe, expect, test } from 'vitest';
import { hrex } from '../../src/profiles/hrex/urls.js';
import { pdex } from '../../src/profiles/pdex/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { packageOf } from '../parity/matches.js';
import { example, hasShared } from '../support/shared.js';
import { hapiErrors } from './support/hapi.js';

describe.skipIf(!hasShared).each(RELEASES)('control: in release %s, HAPI applies', (release) => {
  const complaints = async (resource, profile) =>
    (await hapiErrors(release, resource, profile)).map(({ text }) => text);
  const naming = (profile, guide) =>
    expect.stringContaining(`${profile}|${packageOf(release, guide).split('-').at(-1)}`);

  test("its own version of HRex's profiles", async () => {
    const profile = hrex('parameters-member-match-out');
    const output = example(packageOf(release, 'hrex'), 'Parameters-member-match-out');
    expect(await complaints(output, profile)).toEqual([]);
    delete output.parameter[0].valueIdentifier.value;
    expect(await complaints(output, profile)).toContainEqual(naming(profile, 'hrex'));
  });

  test("its own version of PDex's profiles", async () => {
    const profile = pdex('pdex-priorauthorization');
    const { meta, ...unclaimed } = example(packageOf(release, 'pdex'), 'ExplanationOfBenefit-PDexPriorAuth1');
    expect(await complaints({ ...unclaimed, meta: { versionId: '1' } }, profile)).toContainEqual(
      naming(profile, 'pdex'),
    );
  });
});
