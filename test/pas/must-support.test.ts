import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/profiles/releases.js';
import { demoResponses } from '../support/demo-responses.js';
import { uncovered } from '../support/must-support.js';
import { resourcesOf } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { hasShared } from '../support/shared.js';

describe.skipIf(!hasShared).each(RELEASES)('release %s', (release) => {
  test("the demo plan's responses, taken together, carry every must-support element [pas conf-6]", async () => {
    const { submits, inquiries } = await demoResponses(await startPayer(), release);
    const found = inquiries.flatMap(
      (answer) => answer.parameter?.map(({ resource }) => resource) ?? (answer.entry ? answer : []),
    );
    const all = (bundles, type) => bundles.flatMap((bundle) => resourcesOf(bundle, type));
    expect([
      ...uncovered(release, 'claimresponse', all(submits, 'ClaimResponse')),
      ...uncovered(release, 'claiminquiryresponse', all(found, 'ClaimResponse')),
      ...uncovered(release, 'communicationrequest', all(submits, 'CommunicationRequest')),
      ...[submits, found].flatMap((bundles) => uncovered(release, 'task', all(bundles, 'Task'))),
    ]).toEqual([]);
    for (const bundles of [submits, found]) {
      for (const type of ['Patient', 'Organization', 'Practitioner', 'PractitionerRole'])
        expect(all(bundles, type).some(({ telecom }) => telecom)).toBe(true);
    }
  });
});
