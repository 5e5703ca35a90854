import { bare } from '../../src/validation/definitions/definition.js';
import { GUIDES } from './guides.js';
import { resourcesIn, sharedUrls } from './sides.js';
import { formsIn, unique, viewOf } from './view.js';

/**
 * What only one side has. All that is built in is searched for what it refers to, so whatever a whole package
 * reaches is either built in or reported.
 */
export function coverageDifferences(sides) {
  const { ours, theirs } = sides;
  const whole = GUIDES[sides.release].filter((guide) => guide.whole);
  const defined = (type) =>
    whole
      .flatMap(({ id, except }) => resourcesIn(id, type).filter(({ url }) => !except?.test(url)))
      .filter(isForInstances);
  const lacking = (catalog, needs) =>
    needs
      .filter(({ theirs: url }) => !ours.library[catalog].get(url))
      .map((need) => ({ aspect: 'missing', ...need }));
  const asNeeds = (resources) => resources.map(({ url }) => ({ url, element: '', theirs: url }));
  const reached = (facts) => sharedUrls(sides).flatMap((url) => referencesOf(theirs, url, facts));
  const unpublished = [
    ...ours.library.definitions.own().filter(({ url }) => !theirs.structures.has(url)),
    ...theirs.standIns.valueSets,
  ];
  return [
    ...lacking('definitions', [
      ...asNeeds(defined('StructureDefinition')),
      ...reached(['profiles', 'targets']),
    ]),
    ...lacking('valueSets', reached(['bindings'])),
    ...lacking('codeSystems', asNeeds(defined('CodeSystem'))),
    ...unpublished.map(({ url }) => ({ url, element: '', aspect: 'unpublished' })),
    ...sharedUrls(sides).flatMap((url) => otherVersions(theirs, url)),
  ];
}

const isForInstances = ({ kind }) => kind !== 'logical';

function referencesOf(side, url, facts) {
  return formsIn(viewOf(side, url)).flatMap((form) =>
    facts.flatMap((fact) => form[fact]).map((needed) => ({ url, element: form.id, theirs: needed })),
  );
}

/** A release has one version of each profile, so a reference that is pinned to another means something else. */
function otherVersions({ structures }, url) {
  const { baseDefinition, differential } = structures.get(url);
  const types = differential.element.flatMap(({ type = [] }) => type);
  const named = types.flatMap(({ profile = [], targetProfile = [] }) => [...profile, ...targetProfile]);
  return unique([baseDefinition, ...named]).flatMap((canonical) => {
    const [pinned, held] = [canonical.split('|')[1], structures.get(bare(canonical))?.version];
    return pinned && held && pinned !== held
      ? [{ url, element: '', aspect: 'version', ours: held, theirs: canonical }]
      : [];
  });
}
