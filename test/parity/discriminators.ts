const stepsOf = (path) =>
  path
    .replace(/ as \w+$|\.ofType\(\w+\)$/, '')
    .replace(/\('[^']*'\)/g, '')
    .split('.')
    .filter((step) => step !== '$this');

/** The paths within a slice, as lists of names, by which an occurrence is found to belong to it. */
function tellingPaths(slice) {
  return slice.sliced.slicing.discriminators.flatMap(({ type, path }) => {
    const steps = stepsOf(path);
    if (steps.length > 0) return [{ steps, type }];
    const [form] = slice.forms;
    const literal = form.fact('fixed') ?? form.fact('pattern') ?? { system: '', code: '', coding: '' };
    return Object.keys(literal).map((name) => ({ steps: [name], type }));
  });
}

/** The references whose targets tell whether an occurrence belongs to this slice. */
export const resolvedBy = (slot) =>
  (slot?.sliced?.slicing.discriminators ?? []).flatMap(
    ({ path }) => /^(\w+)\.resolve\(\)$/.exec(path)?.[1] ?? [],
  );

const overlap = (a, b) => a.every((step, at) => at >= b.length || step === b[at]);

/**
 * The slice that an occurrence would leave if this part of it were changed. Leaving a slice breaks none of its rules.
 *
 * @param steps names from the form down to what is changed
 */
export function sliceToldBy(form, steps = []) {
  const { slot } = form;
  // An extension with another URL is another extension.
  if (!slot) return form.code === 'Extension' && steps[0] === 'url' ? { min: 0 } : undefined;
  const tells = ({ steps: path, type }) =>
    overlap(path, steps) && (type !== 'type' || steps.length <= path.length);
  // What tells a slice may tell the one around it too, and then it is the outer one that is left.
  const outer = sliceToldBy(slot.owner, [slot.element.name, ...steps]);
  return outer ?? (slot.sliced && tellingPaths(slot).some(tells) ? slot : undefined);
}
