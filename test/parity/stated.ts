/** HRex 1.0.0 repeats a slice's name on the slice's `uri`, which is not sliced. It means the element itself. */
const STRAY_SLICE = /(?<=^Consent\.policy:hrex\.uri):hrex$/;

/**
 * What a StructureDefinition states, as a tree of elements. It shares no code with the product's reader, so that
 * a fault there cannot hide on both sides of a comparison.
 */
export function statedBy({ snapshot, differential }) {
  const root = {};
  for (const element of (snapshot ?? differential).element)
    Object.assign(nodeAt(root, element.id.replace(STRAY_SLICE, '')), factsOf(element));
  return root;
}

function nodeAt(root, id) {
  let node = root;
  for (const step of id.split('.').slice(1)) {
    const [name, slices] = step.split(':');
    node = member(node, 'children', name);
    for (const slice of slices?.split('/') ?? []) node = member(node, 'slices', slice);
  }
  return node;
}

function member(node, group, name) {
  node[group] ??= {};
  node[group][name] ??= {};
  return node[group][name];
}

function factsOf(element) {
  const { min, max, type, maxLength, binding, constraint, slicing } = element;
  const choice = (name) => Object.entries(element).find(([key]) => key.startsWith(name))?.[1];
  return {
    min,
    max: max === undefined || max === '*' ? max : Number(max),
    types: type?.map(({ code, profile, targetProfile }) => ({
      code,
      profiles: profile,
      targets: targetProfile,
    })),
    fixed: choice('fixed'),
    pattern: choice('pattern'),
    minValue: choice('minValue'),
    maxValue: choice('maxValue'),
    maxLength,
    bindings: binding && requiredSets(binding),
    invariants: constraint?.filter(({ severity }) => severity === 'error'),
    slicing: slicing && { ...slicing, discriminators: slicing.discriminator ?? [] },
  };
}

function requiredSets({ strength, valueSet, extension = [] }) {
  const further = extension.flatMap(({ url, valueCanonical, extension: parts = [] }) => {
    if (url.endsWith('/elementdefinition-maxValueSet')) return [valueCanonical];
    const part = (name) => parts.find((found) => found.url === name);
    const binds = ['required', 'maximum'].includes(part('purpose')?.valueCode) && !part('usage');
    return binds ? [part('valueSet').valueCanonical] : [];
  });
  return strength === 'required' && valueSet ? [valueSet, ...further] : further;
}
