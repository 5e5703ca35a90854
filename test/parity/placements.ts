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

/** A context as text. FHIRPath that only picks one type of a choice is the same as that type's own name. */
export function spelled({ type, expression }) {
  const path = expression.replace(/\.ofType\(([A-Z]\w+)\)$/, '$1');
  return type === 'element' || (type === 'fhirpath' && /^[\w.]+$/.test(path))
    ? path
    : `${type} ${expression}`;
}

function mayStand(definition, host) {
  const names = ['Element', ...namesOf(host)];
  return (
    definition?.contexts?.some((context) => names.includes(spelled(context).replaceAll('[x]', ''))) ?? true
  );
}

/** A context may start at any type on the way to an element, as `Dosage.timing` does. */
function namesOf({ shape, slot, field }) {
  const paths = slot
    ? namesOf(slot.owner).flatMap((name) => [`${name}.${slot.element.name}`, `${name}.${field.key}`])
    : [];
  const repeated = slot?.element.rule.contentReference;
  return [...shape.lineage, ...paths, ...(repeated ? [repeated] : [])];
}
