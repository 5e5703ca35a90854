import { examplesOf } from '../support/shared.js';
import { faultsIn, oneSided } from './faults.js';
import { GUIDES } from './guides.js';
import { resourcesIn } from './sides.js';

/** What both sides find in each example, by the profiles that it claims and the one that its guide gives it. */
export function judgeExamples({ release, ours, theirs }) {
  return GUIDES[release]
    .filter(({ whole }) => whole)
    .flatMap(({ id, except }) =>
      examplesOf(id)
        .filter(({ name }) => !except?.test(name))
        .map(({ name, resource }) => {
          // CDex also has examples of US Core profiles that no operation reaches. Those are held to base R4.
          const profiles = declaredProfiles(id, resource).filter((url) => ours.library.definitions.get(url));
          const options = { profiles, claimedProfiles: true, asReceiver: true };
          return {
            name,
            ours: faultsIn(resource, ours, options),
            theirs: faultsIn(resource, theirs, options),
          };
        }),
    );
}

function declaredProfiles(id, { resourceType, id: name }) {
  return resourcesIn(id, 'ImplementationGuide')
    .flatMap(({ definition }) => definition?.resource ?? [])
    .filter(({ reference }) => reference.reference === `${resourceType}/${name}`)
    .flatMap(({ exampleCanonical }) => exampleCanonical ?? []);
}

/** CDex's responses answer forms that are only examples themselves, so neither side has them loaded. */
const lacksForm = ({ rule, path }) => rule === 'unchecked' && path.endsWith('.questionnaire');

export function exampleDifferences({ name, ours, theirs }) {
  const refusals = ours
    .filter((fault) => !fault.waived && !lacksForm(fault))
    .map(({ path, message }) => ({ aspect: 'example', url: name, element: path, message }));
  return [...refusals, ...oneSided(name, ours, theirs)];
}
