import { isDeepStrictEqual } from 'node:util';
import { bare } from '../../src/validation/definitions/definition.js';
import { spelled } from './placements.js';
import { sharedUrls } from './sides.js';
import { unique, viewOf } from './view.js';

/** Where a built-in definition and the official one of the same URL say different things. */
export function elementDifferences(sides) {
  return sharedUrls(sides).flatMap((url) => {
    const [ours, theirs] = [sides.ours.describe(url), sides.theirs.describe(url)];
    return [
      ...differing(ours.type, headOf(ours), headOf(theirs)),
      ...contextDifferences(ours, theirs),
      ...compareForms(viewOf(sides.ours, url), viewOf(sides.theirs, url)),
    ].map((difference) => ({ url, ...difference }));
  });
}

function differing(element, ours, theirs) {
  return Object.keys(theirs)
    .filter((aspect) => !isDeepStrictEqual(ours[aspect], theirs[aspect]))
    .map((aspect) => ({ element, aspect, ours: ours[aspect], theirs: theirs[aspect] }));
}

const headOf = ({ type, base, modifier }) => ({ type, base: bare(base), modifier: Boolean(modifier) });

/** One for each context, so that an erratum cannot excuse its neighbours. */
function contextDifferences(...definitions) {
  const [ours, theirs] = definitions.map(({ contexts = [] }) => contexts.map(spelled));
  return unique([...ours, ...theirs]).flatMap((context) =>
    differing(context, { context: ours.includes(context) }, { context: theirs.includes(context) }),
  );
}

function compareForms(ours, theirs) {
  return [
    ...differing(theirs.id, factsOfForm(ours), factsOfForm(theirs)),
    ...unique([...ours.names, ...theirs.names]).flatMap((name) =>
      compareSlots(ours.child(name), theirs.child(name)),
    ),
  ];
}

function factsOfForm(form) {
  const values = ['fixed', 'pattern', 'minValue', 'maxValue', 'maxLength'].map((name) => [
    name,
    form.fact(name),
  ]);
  const { profiles, targets, targetTypes, bindings, invariants } = form;
  return {
    ...Object.fromEntries(values),
    profiles,
    targets,
    targetTypes,
    bindings,
    invariants: [...invariants.keys()].sort(),
  };
}

function compareSlots(ours, theirs) {
  if (ours.max === 0 || theirs.max === 0) return differing(theirs.id, { max: ours.max }, { max: theirs.max });
  const names = unique([...ours.slices, ...theirs.slices].map(({ sliceName }) => sliceName));
  const sliceOf = (slot, name) => slot.slices.find(({ sliceName }) => sliceName === name);
  return [
    ...differing(theirs.id, factsOfSlot(ours), factsOfSlot(theirs)),
    ...theirs.forms.flatMap((form) =>
      ours.forms.filter(({ code }) => code === form.code).flatMap((own) => compareForms(own, form)),
    ),
    ...names.flatMap((name) => {
      const [own, official] = [sliceOf(ours, name), sliceOf(theirs, name)];
      if (own && official) return compareSlots(own, official);
      return differing((own ?? official).id, { slice: Boolean(own) }, { slice: Boolean(official) });
    }),
  ];
}

function factsOfSlot({ min, max, forms, slices, slicing }) {
  const matters = slicing && slices.length > 0;
  return {
    min,
    max,
    types: forms.map(({ code }) => code).sort(),
    slicing: matters ? factsOfSlicing(slicing) : undefined,
  };
}

/** `pattern` and `value` discriminate alike, and so do `as` and `ofType`. */
function factsOfSlicing({ discriminators, rules, ordered = false }) {
  const by = discriminators.map(
    ({ type, path }) => `${type.replace('pattern', 'value')} ${path.replace(/ as (\w+)$/, '.ofType($1)')}`,
  );
  return { by, rules, ordered };
}
