import { CORE } from '../../fhir/systems.js';
import { capitalized, type Invariant, maxOf, type Rule, type TypeRule } from '../definitions/definition.js';
import { baseR4 } from '../definitions/library.js';

/** A base R4 type or backbone element, laid out for walking JSON. */
export type Shape = Readonly<{
  /** A type name, or the path of a backbone element. */
  name: string;
  /** The type and its ancestors, nearest first. */
  lineage: readonly string[];
  kind: 'primitive-type' | 'complex-type' | 'resource';
  abstract: boolean;
  /** By name, with `[x]` for a choice. */
  elements: ReadonlyMap<string, Element>;
  /** By JSON key. */
  fields: ReadonlyMap<string, Field>;
  required: readonly Element[];
  invariants: readonly Invariant[];
}>;

export type Element = Readonly<{
  /** Without `[x]`. */
  name: string;
  path: string;
  choice: boolean;
  repeats: boolean;
  rule: Rule;
  fields: readonly Field[];
}>;

/** One JSON key of an element: a choice element has one for each type. */
export class Field {
  readonly key: string;
  /** The key that holds a primitive's id and extensions. */
  readonly extraKey: string;
  readonly primitive: boolean;
  private resolved: Shape | undefined;

  constructor(
    readonly element: Element,
    readonly type: TypeRule,
    private readonly findShape: () => Shape,
  ) {
    this.key = element.choice ? element.name + capitalized(type.code) : element.name;
    this.extraKey = `_${this.key}`;
    this.primitive = /^[a-z]/.test(type.code);
  }

  /** Found on first use, because types refer to each other in cycles. */
  get shape(): Shape {
    this.resolved ??= this.findShape();
    return this.resolved;
  }
}

const shapes = new Map<string, Shape>();

/** The shape of an R4 type, or undefined when R4 has no type of that name. */
export function findShape(type: string): Shape | undefined {
  const known = shapes.get(type);
  if (known) return known;
  const definition = baseR4().definitions.exactly(CORE + type);
  if (definition?.type !== type || definition.constraint) return undefined;
  const parent = definition.base ? findShape(definition.base.slice(CORE.length)) : undefined;
  return build(
    type,
    definition.root,
    [type, ...(parent?.lineage ?? [])],
    definition.kind,
    definition.abstract,
  );
}

function shapeOf(name: string): Shape {
  const [type = '', ...steps] = name.split('.');
  const shape = steps.reduce((found, step) => found?.fields.get(step)?.shape, findShape(type));
  if (!shape) throw new Error(`R4 has no type or element ${name}`);
  return shape;
}

/** The shape of a concrete resource type. */
export function resourceShape(type: unknown): Shape | undefined {
  const shape = typeof type === 'string' ? findShape(type) : undefined;
  return shape?.kind === 'resource' && !shape.abstract ? shape : undefined;
}

function build(
  name: string,
  rule: Rule,
  lineage: readonly string[],
  kind: Shape['kind'],
  abstract = false,
): Shape {
  const elements = new Map<string, Element>();
  for (const [key, child] of Object.entries(rule.children ?? {})) {
    if (kind !== 'primitive-type' || key !== 'value') elements.set(key, buildElement(name, key, child));
  }
  const all = [...elements.values()];
  const shape: Shape = {
    name,
    lineage,
    kind,
    abstract,
    elements,
    fields: new Map(all.flatMap(({ fields }) => fields.map((field) => [field.key, field]))),
    required: all.filter((element) => element.rule.min),
    invariants: rule.invariants ?? [],
  };
  shapes.set(name, shape);
  return shape;
}

function buildElement(owner: string, key: string, rule: Rule): Element {
  const choice = key.endsWith('[x]');
  const name = choice ? key.slice(0, -3) : key;
  const path = `${owner}.${key}`;
  const fields: Field[] = [];
  const element: Element = { name, path, choice, repeats: maxOf(rule) > 1, rule, fields };
  for (const type of rule.types ?? [{ code: 'BackboneElement' }]) {
    const find = (): Shape =>
      rule.children
        ? build(path, rule, shapeOf(type.code).lineage, 'complex-type')
        : shapeOf(rule.contentReference ?? type.code);
    fields.push(new Field(element, type, find));
  }
  return element;
}
