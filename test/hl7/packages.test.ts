import { describe, expect, test } from 'vitest';
import { cdex } from '../../src/profiles/cdex/urls.js';
import { hrex } from '../../src/profiles/hrex/urls.js';
import { pct } from '../../src/profiles/pct/urls.js';
import { pdex } from '../../src/profiles/pdex/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { packageOf } from '../parity/matches.js';
import { CDEX_PACKAGE, example, hasShared } from '../support/shared.js';
import { hapiErrors } from './support/hapi.js';

/** PCT 1.1.0's example lacks some of what it refers to. */
function aeobExample(release) {
  const id = packageOf(release, 'pct');
  if (release === '2.2') return example(id, 'Bundle-PCT-AEOB-Packet-1');
  const bundle = example(id, 'Bundle-PCT-AEOB-Bundle-1');
  for (const name of ['Organization-org1002', 'Organization-Submitter-Org-1', 'Bundle-PCT-GFE-Bundle-Inst-1'])
    bundle.entry.push({
      fullUrl: `http://example.org/fhir/${name.replace('-', '/')}`,
      resource: example(id, name),
    });
  return bundle;
}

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

  test.each([
    ['cdex-task-attachment-request', 'Task-cdex-task-example19'],
    ['cdex-task-attachment-request', 'Task-cdex-task-example22'],
    ['cdex-task-data-request', 'Task-cdex-task-example1'],
  ])("CDex's profile %s to %s", async (id, name) => {
    // The validator refuses a canonical on example.org, as these have.
    const written = JSON.stringify(example(CDEX_PACKAGE, name)).replaceAll(
      '//example.org/cdex-q',
      '//plan.test/cdex-q',
    );
    const { text, ...task } = JSON.parse(written);
    expect(await complaints(task, cdex(id))).toEqual([]);
    expect(await complaints({ ...task, requester: undefined }, cdex(id))).toContainEqual(
      naming(cdex(id), 'cdex'),
    );
  });

  test("its own version of PCT's profiles", async () => {
    const id = release === '2.2' ? 'aeob-packet' : 'aeob-bundle';
    const bundle = aeobExample(release);
    expect(await complaints(bundle, pct(id))).toEqual([]);
    expect(await complaints({ ...bundle, timestamp: undefined }, pct(id))).toContainEqual(
      naming(pct(id), 'pct'),
    );
  });

  test("its own version of PDex's profiles", async () => {
    const profile = pdex('pdex-priorauthorization');
    const { meta, ...unclaimed } = example(packageOf(release, 'pdex'), 'ExplanationOfBenefit-PDexPriorAuth1');
    expect(await complaints({ ...unclaimed, meta: { versionId: '1' } }, profile)).toContainEqual(
      naming(profile, 'pdex'),
    );
  });
});
