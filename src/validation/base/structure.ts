// Validation against base R4: the shapes of its types, its primitives and its invariants.
import { isObject, type JsonObject, quote } from '../../fhir/json.js';
import type { Engine } from '../engine.js';
import { invariantCheck } from '../invariant.js';
import { type Node, UNDERSCORE } from '../node.js';
import { allOf, tooFew } from '../profile/compile.js';
import { profileCheck, targetCheck } from '../profile/types.js';
import { typeRules } from '../resources/type-rules.js';
import type { Check, Origin, Run } from '../run.js';
import { bindingCheck } from '../terminology/binding.js';
import { has, preferNative } from './invariants.js';
import { PRIMITIVES, type PrimitiveCheck } from './primitives.js';
import type { Element, Field, Shape } from './shapes.js';

type FieldPlan = Readonly<{
  field: Field;
  primitive: PrimitiveCheck | undefined;
  check: Check | undefined;
  origin: Origin;
}>;
type ShapePlan = Readonly<{ fields: ReadonlyMap<string, FieldPlan>; check: Check | undefined }>;

/** Checks an instance against base R4, in one pass over its JSON. */
export class StructureCheck {
  private readonly plans = new Map<Shape, ShapePlan>();

  constructor(private readonly engine: Engine) {}

  /** @param node a resource, a complex element, or a primitive that has a `_name` sibling */
  walk(node: Node, run: Run): void {
    run.budget.step();
    const { object, shape } = node;
    const plan = this.plans.get(shape) ?? this.plan(shape);
    let chosen: Field[] | undefined;
    let content = false;
    const extended = hasSiblings(object);
    for (const key in object) {
      let value = object[key];
      let entry = plan.fields.get(key);
      if (!entry) {
        if (key === 'resourceType' && shape.kind === 'resource') continue;
        entry = key.charCodeAt(0) === UNDERSCORE ? plan.fields.get(key.slice(1)) : undefined;
        if (!entry?.primitive) {
          run.error(node, 'unknown-element', unknownElement(key, shape), { child: key });
          content = true;
          continue;
        }
        if (object[entry.field.key] !== undefined) continue;
        value = undefined;
      }
      const { field } = entry;
      if (field.element.choice) {
        const rival = chosen?.find(({ element }) => element === field.element);
        if (rival)
          run.error(node, 'shape', `Expected one of ${rival.key} and ${field.key}, found both.`, {
            child: field.element.name,
          });
        chosen = chosen ? [...chosen, field] : [field];
      }
      content ||= key !== 'id';
      const extra = extended && entry.primitive ? object[field.extraKey] : undefined;
      if (field.element.repeats) this.list(node, entry, value, extra, run);
      else this.item(node, entry, value, extra, -1, run);
    }
    if (!content && shape.kind !== 'resource' && (!node.field?.primitive || node.value === undefined)) {
      run.error(node, 'shape', 'Expected some content, found an empty element (ele-1).');
    }
    for (const element of shape.required) {
      if (!isPresent(element, object, chosen)) {
        const label = element.choice ? `${element.name}[x]` : element.name;
        run.error(node, 'min', tooFew(label, 1, 0), { element: element.path, child: element.name });
      }
    }
    plan.check?.(node, run);
  }

  private list(parent: Node, plan: FieldPlan, value: unknown, extra: unknown, run: Run): void {
    const values = value === undefined ? NO_ITEMS : value;
    const extras = extra === undefined ? NO_ITEMS : extra;
    const { origin } = plan;
    if (!Array.isArray(values) || !Array.isArray(extras)) {
      const found = kindOf(Array.isArray(values) ? extras : values);
      run.error(parent, 'shape', `Expected a JSON array, found ${found}.`, origin);
    } else if (values.length + extras.length === 0) {
      const message = 'Expected at least one item, or the property left out, found an empty array.';
      run.error(parent, 'shape', message, origin);
    } else {
      for (let index = 0; index < values.length || index < extras.length; index++) {
        const sibling = extras[index] ?? undefined;
        // In a list of primitives, null holds the place of a value that has only extensions.
        const item = values[index] ?? (sibling ? undefined : null);
        this.item(parent, plan, item, sibling, index, run);
      }
    }
  }

  private item(
    parent: Node,
    { field, primitive, check }: FieldPlan,
    value: unknown,
    extra: unknown,
    index: number,
    run: Run,
  ): void {
    const expected = primitive && value !== undefined ? primitive(value) : undefined;
    if (primitive && !expected && !check && extra === undefined) return;
    const node = parent.child(field, value, extra, index);
    if (expected) {
      const found = typeof value === 'object' ? kindOf(value) : quote(value);
      run.error(node, 'primitive', `Expected ${expected}, found ${found}.`);
      return;
    }
    const holder = primitive ? extra : value;
    if (holder !== undefined) {
      if (!isObject(holder)) {
        const subject = primitive ? `${field.extraKey} to be ` : '';
        run.error(node, 'shape', `Expected ${subject}one JSON object, found ${kindOf(holder)}.`);
        return;
      }
      if (node.shape.kind === 'resource' && node.shape.abstract) {
        const found = quote(holder.resourceType);
        run.error(node, 'shape', `Expected the resourceType of an R4 resource, found ${found}.`);
        return;
      }
      this.walk(node, run);
    }
    check?.(node, run);
  }

  private plan(shape: Shape): ShapePlan {
    const { engine } = this;
    const invariants = (list: Shape['invariants'], element: string): Check[] =>
      preferNative(list, element).map((invariant) => invariantCheck(invariant, engine, { element }));
    const fields = new Map<string, FieldPlan>();
    for (const [key, field] of shape.fields) {
      const { rule, path } = field.element;
      const origin = { element: path };
      const check = allOf([
        ...(rule.bindings ?? []).map((valueSet) => bindingCheck(valueSet, engine.terminology, origin)),
        // A backbone element's invariants belong to its shape, so that content references share them.
        ...(rule.children ? [] : invariants(rule.invariants ?? [], path)),
        profileCheck([field.type], engine, origin),
        targetCheck([field.type], engine, origin),
      ]);
      const type = key === 'id' && shape.kind === 'resource' ? 'id' : field.type.code;
      fields.set(key, { field, primitive: PRIMITIVES[type], check, origin: { ...origin, child: key } });
    }
    const plan = {
      fields,
      check: allOf([...invariants(shape.invariants, shape.name), ...typeRules(shape, engine)]),
    };
    this.plans.set(shape, plan);
    return plan;
  }
}

const NO_ITEMS: readonly unknown[] = [];

/** Few objects have a `_name` key, and asking an object for a key that it lacks is slow. */
function hasSiblings(object: JsonObject): boolean {
  for (const key in object) if (key.charCodeAt(0) === UNDERSCORE) return true;
  return false;
}

function isPresent(element: Element, object: JsonObject, chosen: readonly Field[] | undefined): boolean {
  if (element.choice) return chosen?.some((field) => field.element === element) ?? false;
  return has(object, element.name);
}

export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' ? 'an object' : `the ${typeof value} ${quote(value)}`;
}

function unknownElement(key: string, shape: Shape): string {
  const choice = [...shape.elements.values()].find(
    (element) => element.choice && key.startsWith(element.name),
  );
  const similar = [...shape.fields.keys()].find(
    (known) => known.toLowerCase() === key.toLowerCase().replace(/[_-]/g, ''),
  );
  const hint = similar
    ? ` Did you mean ${similar}?`
    : choice && choice.fields.length < 12
      ? ` It can be ${choice.fields.map((field) => field.key).join(' or ')}.`
      : '';
  return `Expected only the elements of ${shape.name}, found ${quote(key)}.${hint}`;
}
