import { isObject } from '../fhir/json.js';
import { messageOf } from '../platform/errors.js';
import { getOrAdd } from '../platform/maps.js';
import { resourceShape } from './base/shapes.js';
import type { Invariant } from './definitions/definition.js';
import { compileExpression, type Expression, type Host } from './fhirpath.js';
import { Node } from './node.js';
import type { Compiler } from './profile/compiler.js';
import { conforms } from './profile/conformance.js';
import { entryOf, resolve } from './resolve.js';
import type { Check, Origin, Run } from './run.js';
import { membershipOf } from './terminology/binding.js';
import { OutOfTime } from './time-budget.js';

export function invariantCheck(invariant: Invariant, engine: Compiler, from: Origin): Check {
  const origin = { ...from, key: invariant.key };
  const message = `${invariant.message.trim().replace(/\.$/, '')} (${invariant.key}).`;
  if ('test' in invariant) {
    const { test } = invariant;
    return (node, run) => {
      if (!test(node.object, node.value)) run.error(node, 'invariant', message, origin);
    };
  }
  const evaluate = nodeExpression(invariant.expression, engine, from.element?.includes('.'));
  return (node, run) => {
    if (node.value === undefined) return;
    try {
      if (evaluate(node, run).includes(false)) run.error(node, 'invariant', message, origin);
    } catch (error) {
      if (error instanceof OutOfTime) throw error;
      const note = `Invariant ${invariant.key} could not be evaluated: ${messageOf(error)}`;
      run.warning(node, 'unchecked', note, origin);
    }
  };
}

/** By source, then by the type of the focus. Parsing is slow, and every release has the same base invariants. */
const compiled = new Map<string, Map<string, Expression>>();

/**
 * A FHIRPath expression that is evaluated with a node as its focus.
 *
 * @param onElement true when it is stated on an element, so that `%resource` is the owner even of a held resource
 */
export function nodeExpression(
  source: string,
  engine: Compiler,
  onElement = false,
): (node: Node, run: Run) => unknown[] {
  const byShape = getOrAdd(compiled, source, () => new Map<string, Expression>());
  const reachesOut = /%r(ootR)?esource/.test(source);
  return (node, run) => {
    const { name, kind } = node.shape;
    const base = kind === 'resource' ? undefined : name;
    const evaluate = getOrAdd(byShape, name, () => compileExpression(source, base));
    const owner = (onElement && node.parent) || node;
    const variables = { resource: owner.resource.value, rootResource: owner.container.value };
    // An expression that reaches beyond its element may work on the whole resource.
    return run.budget.spend(reachesOut ? variables.rootResource : node.value, () =>
      evaluate(node.value, variables, hostFor(node, engine, run)),
    );
  };
}

function hostFor(focus: Node, engine: Compiler, run: Run): Host {
  const resolved = new Map<unknown, Node>([[focus.value, focus]]);
  // An expression on a Bundle resolves among that Bundle's own entries.
  const from = (): Node => {
    const entry = focus.type === 'Bundle' ? focus.get('entry')[0] : focus;
    return (entry?.shape.name === 'Bundle.entry' && entry.get('resource')[0]) || focus;
  };
  return {
    resolve(reference) {
      const target = resolve(from(), reference, run);
      if (target) resolved.set(target.value, target);
      else if (focus.type !== 'Bundle' && !entryOf(focus))
        throw new Error('it follows a reference to a resource that is not at hand');
      return target?.value;
    },
    conformsTo(value, url) {
      const shape = isObject(value) ? resourceShape(value.resourceType) : undefined;
      const node = resolved.get(value) ?? (shape && isObject(value) ? Node.root(value, shape) : undefined);
      const profile = engine.profile(url);
      if (!profile) throw new Error(`the profile ${url} is not loaded`);
      return node && conforms(node, profile, run);
    },
    memberOf(value, valueSet) {
      const type = isObject(value) ? ('code' in value ? 'Coding' : 'CodeableConcept') : 'code';
      return membershipOf({ type, value }, engine.terminology.valueSet(valueSet)) !== 'out';
    },
  };
}
