import { sharedUrls } from './sides.js';
import { formsIn, viewOf } from './view.js';

/** Each place where an official profile puts an extension outside the contexts that it declares, as `url place`. */
export function misplacements(sides) {
  const { theirs } = sides;
  return sharedUrls(sides)
    .filter((url) => theirs.describe(url).kind === 'resource')
    .flatMap((url) => formsIn(viewOf(theirs, url)))
    .filter(({ code, slot }) => code === 'Extension' && slot.owner.code !== 'Extension')
    .flatMap(({ profiles, slot: { owner } }) =>
      profiles
        .filter((url) => !mayStand(theirs.describe(url), owner))
        .map((url) => `${url} ${placeOf(owner)}`),
    );
}

const placeOf = ({ id }) => id.replace(/:[^.]+/g, '');

function mayStand(definition, host) {
  const names = ['Element', ...namesOf(host)];
  return (
    definition?.contexts?.some(({ expression }) => names.includes(expression.replaceAll('[x]', ''))) ?? true
  );
}

/** A context may start at any type on the way to an element, as `Dosage.timing` does. */
function namesOf({ shape, slot }) {
  const paths = slot ? namesOf(slot.owner).map((name) => `${name}.${slot.element.name}`) : [];
  const repeated = slot?.element.rule.contentReference;
  return [...shape.lineage, ...paths, ...(repeated ? [repeated] : [])];
}
