import { examplesOf } from '../support/shared.js';
import { faultsIn, oneSided } from './faults.js';
import { GUIDES } from './guides.js';
import { resourcesIn } from './sides.js';

/** What both sides find in each example, by the profiles that it claims and the one that its guide gives it. */
export function judgeExamples({ release, ours, theirs }) {
  return GUIDES[release]
    .filter(({ whole }) => whole)
    .flatMap(({ id }) =>
      examplesOf(id).map(({ name, resource }) => {
        const options = { profiles: declaredProfiles(id, resource), claimedProfiles: true, asReceiver: true };
        return { name, ours: faultsIn(resource, ours, options), theirs: faultsIn(resource, theirs, options) };
      }),
    );
}

function declaredProfiles(id, { resourceType, id: name }) {
  return resourcesIn(id, 'ImplementationGuide')
    .flatMap(({ definition }) => definition?.resource ?? [])
    .filter(({ reference }) => reference.reference === `${resourceType}/${name}`)
    .flatMap(({ exampleCanonical }) => exampleCanonical ?? []);
}

export function exampleDifferences({ name, ours, theirs }) {
  const refusals = ours
    .filter(({ waived }) => !waived)
    .map(({ path, message }) => ({ aspect: 'example', url: name, element: path, message }));
  return [...refusals, ...oneSided(name, ours, theirs)];
}
