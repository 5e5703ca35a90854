import { isDeepStrictEqual } from 'node:util';
import { type JsonObject, listOf, objectOf, textOf } from '../fhir/json.js';
import type { Node } from './node.js';
import type { Run } from './run.js';

/** The key of a reference that fits more than one resource. */
export const AMBIGUOUS = 'ambiguous';

/** The Bundle entry that a node lies in. */
export function entryOf(node: Node): Node | undefined {
  let at = node.parent;
  while (at && at.shape.name !== 'Bundle.entry') at = at.parent;
  return at;
}

/** The resource that a literal reference leads to, when it is contained or in the same Bundle. */
export function resolve(from: Node, reference: string, run: Run): Node | undefined {
  if (reference.startsWith('#')) {
    const { container } = from;
    if (reference === '#') return container;
    const position = run.once(containedPositions, container.object).get(reference.slice(1));
    return position === undefined ? undefined : childAt(container, 'contained', position);
  }
  const entry = entryOf(from);
  if (!entry?.parent) return undefined;
  const found = run.bundleIndex(entry.parent.object).resolve(reference, textOf(entry.object.fullUrl));
  return found && childAt(entry.parent, 'entry', found.position)?.get('resource')[0];
}

/** Several checks ask about each reference, so the answer is kept. */
export function resolveReference(reference: Node, run: Run): Node | undefined {
  if (reference.type !== 'Reference')
    return typeof reference.value === 'string' ? resolve(reference, reference.value, run) : undefined;
  const { object } = reference;
  if (typeof object.reference !== 'string') return undefined;
  let target = run.targets.get(object);
  if (target === undefined) {
    target = resolve(reference, object.reference, run) ?? null;
    run.targets.set(object, target);
  }
  return target ?? undefined;
}

/** Whether a local reference fits two contained resources that differ. */
export function isAmbiguousLocally(from: Node, reference: string, run: Run): boolean {
  return run.once(sharedIds, from.container.object).has(reference.slice(1));
}

function sharedIds(resource: JsonObject): Set<unknown> {
  const [contained, positions] = [listOf(resource.contained), containedPositions(resource)];
  return new Set(
    contained
      .filter((item) => !isDeepStrictEqual(item, contained[positions.get(objectOf(item).id) ?? 0]))
      .map((item) => objectOf(item).id),
  );
}

function containedPositions(resource: JsonObject): Map<unknown, number> {
  // If two share an id the first wins, as it does in `containedIn`, which the operations read by.
  return new Map(
    listOf(resource.contained)
      .map((item, position) => [objectOf(item).id, position] as const)
      .reverse(),
  );
}

function childAt(parent: Node, key: string, position: number): Node | undefined {
  const field = parent.shape.fields.get(key);
  return field && parent.child(field, listOf(parent.object[key])[position], undefined, position);
}
