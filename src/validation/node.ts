import { isObject, type JsonObject, listOf } from '../fhir/json.js';
import { type Element, type Field, resourceShape, type Shape } from './base/shapes.js';

/** A place in the instance. Its path is spelled out only when something there is at fault. */
export class Node {
  /** The JSON object that holds this element's children. */
  readonly object: JsonObject;

  constructor(
    readonly value: unknown,
    /** A primitive's `_name` sibling. */
    readonly extra: unknown,
    readonly type: string,
    readonly shape: Shape,
    readonly parent: Node | undefined,
    readonly field: Field | undefined,
    /** The position in a list, or -1. */
    readonly index: number,
  ) {
    const holder = field?.primitive ? extra : value;
    this.object = isObject(holder) ? holder : NOTHING;
  }

  static root(resource: JsonObject, shape: Shape): Node {
    return new Node(resource, undefined, shape.name, shape, undefined, undefined, -1);
  }

  child(field: Field, value: unknown, extra: unknown, index: number): Node {
    const declared = field.shape;
    if (declared.kind !== 'resource')
      return new Node(value, extra, field.type.code, declared, this, field, index);
    const shape = (isObject(value) && resourceShape(value.resourceType)) || declared;
    return new Node(value, undefined, shape.name, shape, this, field, index);
  }

  /** The occurrences of an element. A choice may be named with or without its `[x]`. */
  get(name: string): readonly Node[] {
    const element = this.shape.elements.get(name) ?? this.shape.elements.get(`${name}[x]`);
    return element ? this.occurrences(element) : NONE;
  }

  occurrences(element: Element): readonly Node[] {
    const { object } = this;
    const field = element.choice ? this.chosen(element) : element.fields[0];
    if (!field) return NONE;
    const value = object[field.key];
    const extra = field.primitive ? object[field.extraKey] : undefined;
    if (value === undefined && extra === undefined) return NONE;
    if (!element.repeats) return [this.child(field, value, extra, -1)];
    const values = listOf(value);
    const extras = listOf(extra);
    const nodes: Node[] = [];
    for (let index = 0; index < values.length || index < extras.length; index++) {
      nodes.push(this.child(field, values[index] ?? undefined, extras[index] ?? undefined, index));
    }
    return nodes;
  }

  /** The field that a choice element uses here. */
  chosen(element: Element): Field | undefined {
    for (const key in this.object) {
      const field = this.shape.fields.get(key.charCodeAt(0) === UNDERSCORE ? key.slice(1) : key);
      if (field?.element === element) return field;
    }
    return undefined;
  }

  /** The nearest resource, which may be this node. */
  get resource(): Node {
    let node: Node = this;
    while (node.shape.kind !== 'resource' && node.parent) node = node.parent;
    return node;
  }

  /** The nearest resource that is not contained in another. */
  get container(): Node {
    const { resource } = this;
    return resource.field?.key === 'contained' && resource.parent ? resource.parent.container : resource;
  }

  /** As FHIRPath, from the root of the instance. */
  get path(): string {
    if (!this.parent || !this.field) return this.type;
    const { name, choice } = this.field.element;
    return `${this.parent.path}.${name}${choice ? `.ofType(${this.type})` : ''}${this.index < 0 ? '' : `[${this.index}]`}`;
  }

  /** As JSON keys and positions, from the root of the instance. */
  get pointer(): (string | number)[] {
    if (!this.parent || !this.field) return [];
    const key = this.value === undefined ? this.field.extraKey : this.field.key;
    return [...this.parent.pointer, key, ...(this.index < 0 ? [] : [this.index])];
  }
}

export const UNDERSCORE = 0x5f;
const NOTHING: JsonObject = Object.freeze({});
const NONE: readonly Node[] = [];
