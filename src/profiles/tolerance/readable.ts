// Takes out of a body the faulty values that were tolerated, so that the code behind it can rely on R4's types.

import { createHash } from 'node:crypto';
import { isObject, type JsonObject, listOf } from '../../fhir/json.js';
import { uuidUrlOf } from '../../fhir/uuid.js';
import { PRIMITIVES } from '../../validation/base/primitives.js';
import { type Field, resourceShape, type Shape } from '../../validation/base/shapes.js';
import { baseR4 } from '../../validation/definitions/library.js';
import { Terminology } from '../../validation/terminology/terminology.js';

const NAMES = /^(Identifier\.(system|value)|Bundle\.entry\.fullUrl|\w+\.id)$/;

/** An id, a UUID or an OID is only ever compared with another, so it serves however it is spelt. */
export function isPlainName({ element, type }: Field, value: unknown): boolean {
  if (typeof value !== 'string' || !/^\P{Cc}{1,1000}$/u.test(value)) return false;
  return (
    NAMES.test(element.path) || (/^(ur[il]|canonical|oid|uuid)$/.test(type.code) && /^urn:\S+$/.test(value))
  );
}

let terminology: Terminology | undefined;

function isReadablePrimitive(field: Field, value: unknown): boolean {
  if (PRIMITIVES[field.type.code]?.(value)) return isPlainName(field, value);
  const [valueSet] = field.element.rule.bindings ?? [];
  if (!valueSet || typeof value !== 'string') return true;
  terminology ??= new Terminology(baseR4());
  return terminology.valueSet(valueSet)(undefined, value) !== 'out';
}

/** A fullUrl for an entry without one. It is a hash of the content, so that a stored request reads alike each time. */
function derivedUrl(resource: unknown): string {
  return uuidUrlOf(createHash('sha256').update(JSON.stringify(resource)));
}

/** Each method gives the value itself when it is sound, a copy when it is partly so, and otherwise undefined. */
class Pruning {
  readonly dropped = new Set<string>();

  object(object: JsonObject, shape: Shape): JsonObject {
    let copy: Record<string, unknown> | undefined;
    for (const key in object) {
      if (key === 'resourceType' && shape.kind === 'resource') continue;
      const isExtra = key.startsWith('_');
      const field = shape.fields.get(isExtra ? key.slice(1) : key);
      const kept = field && (field.primitive || !isExtra) ? this.element(object, field, isExtra) : undefined;
      if (kept === object[key]) continue;
      if (!field) this.dropped.add(key);
      copy ??= { ...object };
      if (kept === undefined) delete copy[key];
      else copy[key] = kept;
    }
    const result = copy ?? object;
    return shape.name === 'Bundle.entry' && result.resource && result.fullUrl === undefined
      ? { fullUrl: derivedUrl(result.resource), ...result }
      : result;
  }

  private element(object: JsonObject, field: Field, isExtra: boolean): unknown {
    const value = object[isExtra ? field.extraKey : field.key];
    if (!field.element.repeats) return this.item(value, field, isExtra);
    if (!Array.isArray(value)) return this.drop(field);
    // In a list of primitives, null holds a place in step with the list of their extensions.
    const holdsPlace = (index: number): boolean => isExtra || isObject(listOf(object[field.extraKey])[index]);
    const items = value.map((item, index) =>
      field.primitive && item === null && holdsPlace(index) ? null : this.item(item, field, isExtra),
    );
    const kept = isExtra ? items.map((item) => item ?? null) : items.filter((item) => item !== undefined);
    if (kept.length === 0) return undefined;
    return items.every((item, index) => item === value[index]) ? value : kept;
  }

  private item(value: unknown, field: Field, isExtra: boolean): unknown {
    if (field.primitive && !isExtra) return isReadablePrimitive(field, value) ? value : this.drop(field);
    if (!isObject(value)) return isExtra ? undefined : this.drop(field);
    const shape = field.shape.kind === 'resource' ? resourceShape(value.resourceType) : field.shape;
    if (!shape) return this.drop(field);
    const kept = this.object(value, shape);
    if (shape.name === 'Extension' && kept.url === undefined) return this.drop(field);
    return Object.keys(kept).length > 0 || field.element.rule.min ? kept : undefined;
  }

  private drop({ element }: Field): undefined {
    this.dropped.add(element.name);
    return undefined;
  }
}

export type Readable<T> = Readonly<{
  resource: T;
  /** The names of the elements whose values were taken out, and those that R4 does not have. */
  dropped: ReadonlySet<string>;
}>;

/**
 * A resource without the values that R4 does not allow, and with a fullUrl on every entry. It depends on
 * nothing else.
 */
export function readable<T>(resource: T): Readable<T> {
  const pruning = new Pruning();
  const shape = isObject(resource) ? resourceShape(resource.resourceType) : undefined;
  return {
    resource: shape && isObject(resource) ? (pruning.object(resource, shape) as T) : resource,
    dropped: pruning.dropped,
  };
}
