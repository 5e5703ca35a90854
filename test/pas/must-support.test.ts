import { describe, expect, test } from 'vitest';
import { RELEASES } from '../../src/profiles/releases.js';
import { demoResponses } from '../support/demo-responses.js';
import { resourcesOf } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { hasShared, PAS_PACKAGES, packageFiles } from '../support/shared.js';

/** The must-support elements of an official profile that none of the resources has. */
function uncovered(release, profile, resources) {
  const { element } = packageFiles(PAS_PACKAGES[release]).get(
    `StructureDefinition-profile-${profile}.json`,
  ).snapshot;
  const byId = new Map(element.map((each) => [each.id, each]));
  const valuesAt = (id) => {
    const cut = id.lastIndexOf('.');
    if (cut < 0) return resources;
    const [name, slice] = id.slice(cut + 1).split(':');
    const values = valuesAt(id.slice(0, cut)).flatMap((parent) =>
      Object.keys(parent)
        .filter((key) => (name.endsWith('[x]') ? key.startsWith(name.slice(0, -3)) : key === name))
        .flatMap((key) => parent[key]),
    );
    if (!slice) return values;
    if (name === 'extension')
      return values.filter(({ url }) => url === byId.get(id).type[0].profile[0].split('|')[0]);
    return values.filter(
      ({ type }) => type.coding[0].code === byId.get(`${id}.type`).patternCodeableConcept.coding[0].code,
    );
  };
  return element
    .filter(({ id, mustSupport }) => mustSupport && valuesAt(id).length === 0)
    .map(({ id }) => id);
}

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
