import { CORE } from '../../src/fhir/systems.js';
import { resolvedBy } from './discriminators.js';
import { candidatesFor, membership, NO_CODE } from './value-sets.js';
import { viewOf } from './view.js';

// An instance is built as a tree of items, `{ form, parent, items, value }`, which a mutation can edit and which
// knows the path of each part. `toJson` writes it out.

const UNDEFINED_EXTENSION = 'http://example.org/extension';
const FILLER = { extension: [{ url: UNDEFINED_EXTENSION, valueString: 'text' }] };

const SAMPLES = {
  boolean: true,
  decimal: 1,
  integer: 1,
  positiveInt: 1,
  unsignedInt: 1,
  base64Binary: 'dGV4dA==',
  date: '2027-01-31',
  dateTime: '2027-01-31',
  instant: '2027-01-31T09:30:00Z',
  time: '09:30:00',
  oid: 'urn:oid:1.2.3',
  uuid: 'urn:uuid:6f9619ff-8b86-4011-b42d-00c04fc964ff',
  xhtml: '<div xmlns="http://www.w3.org/1999/xhtml">text</div>',
};

/** Systems that are defined by a grammar, which a made-up code does not meet. */
const WELL_FORMED = {
  'urn:ietf:bcp:13': 'text/plain',
  'urn:ietf:bcp:47': 'en',
  'urn:iso:std:iso:4217': 'USD',
};

export function coded(type, coding) {
  if (type === 'CodeableConcept') return { coding: [coding] };
  return /^[a-z]/.test(type) ? coding.code : coding;
}

const members = new WeakMap();

/** The codings that meet all of these value sets. */
function codingsIn(side, valueSets) {
  return valueSets
    .flatMap((url) => candidatesFor(side, url))
    .map(({ system, code }) => ({ system, code: (code === NO_CODE && WELL_FORMED[system]) || code }))
    .filter((coding) => valueSets.every((url) => membership(side, url, coding) !== 'out'));
}

/** The codes here that would move the element around this one into a slice, which has other rules. */
function codesOfSlices({ code, slot }) {
  const slices = code === 'CodeableConcept' ? (slot?.owner.slot?.slices ?? []) : [];
  return slices
    .flatMap(({ forms }) => forms.filter((form) => form.code === slot.owner.code))
    .flatMap((form) => form.child(slot.name).forms)
    .flatMap((form) => form.fact('pattern')?.coding ?? [])
    .map((coding) => coding.code);
}

/** An official value set that only imports licensed ones names no code, so ours supplies one. */
function allowedCodings(form) {
  if (!members.has(form)) {
    const official = codingsIn(form.side, form.bindings);
    const allowed = official.length > 0 ? official : codingsIn(form.side.builtIn, form.bindings);
    const taken = codesOfSlices(form);
    const free = allowed.filter(({ code }) => !taken.includes(code));
    members.set(form, free.length > 0 ? free : allowed);
  }
  return members.get(form);
}

/** Makes the least that each element must hold. */
export class Builder {
  serial = 0;

  constructor(random) {
    this.random = random;
  }

  valueOf(form) {
    const literal = form.fact('fixed') ?? form.fact('pattern');
    if (literal !== undefined) return literal;
    const coding = this.random.pick(allowedCodings(form));
    if (coding) return coded(form.code, coding);
    if (!form.field?.primitive) return undefined;
    if (form.field.element.path === 'Extension.url') return UNDEFINED_EXTENSION;
    return /^(ur[il]|canonical)$/.test(form.code)
      ? `http://example.org/${++this.serial}`
      : (SAMPLES[form.code] ?? 'text');
  }

  build(stated, parent) {
    const form = concrete(stated);
    const item = { form, parent, items: [] };
    this.assign(item, this.valueOf(form));
    for (const slot of form.children) this.fill(item, slot, slot.min);
    if (form.code === 'Extension' && item.items.length === 1) this.add(item, contentOf(form));
    for (const name of resolvedBy(form.slot)) this.refer(this.put(item, form.child(name).forms[0]));
    return item;
  }

  /** Points a reference at a contained resource that meets one of its target profiles. */
  refer(reference) {
    const { side, targets } = reference.form;
    const plain = targets.map((url) => viewOf(side, url)).find(({ invariants }) => invariants.size === 0);
    const target = this.contain(reference, plain, `target${++this.serial}`);
    // US Core's invariant wants more of a name than its cardinalities do.
    for (const name of target.items.filter(({ form }) => form.code === 'HumanName'))
      this.fill(name, name.form.child('family'), 1);
  }

  /** Points a reference at a new contained resource of this form. */
  contain(reference, form, id) {
    const root = containerOf(reference);
    const slot = root.form.child('contained');
    const target = this.add(root, slot, form.as({ slot, field: slot.element.fields[0] }));
    this.assign(this.add(target, target.form.child('id')), id);
    this.assign(reference, { reference: `#${id}` });
    return target;
  }

  /** Spreads a complex value over child items, so that each part of it can be mutated like any other. */
  assign(item, value) {
    if (typeof value !== 'object') return Object.assign(item, { value });
    item.items = Object.entries(value).flatMap(([key, held]) => {
      const { element } = item.form.shape.fields.get(key);
      const slot = item.form.child(element.choice ? `${element.name}[x]` : key);
      const form = slot.forms.find(({ field }) => field.key === key);
      return [held].flat().map((part) => this.assign({ form, parent: item, items: [] }, part));
    });
    return item;
  }

  /** Brings a slot up to a count, its required slices first. */
  fill(item, slot, count) {
    for (const slice of slot.slices) this.fill(item, slice, slice.min);
    while (itemsOf(item, slot).length < count) this.add(item, slot);
  }

  add(item, slot, form = usualForm(slot)) {
    const added = this.build(form, item);
    item.items.push(added);
    return added;
  }

  /** Puts one occurrence of this form in the item, in place of one that the slot already has. */
  put(item, form) {
    const held = item.items.findIndex((child) => child.form.slot === form.slot);
    if (held < 0) return this.add(item, form.slot, form);
    item.items[held] = this.build(form, item);
    return item.items[held];
  }

  /** The item of this form, in the least instance of its profile that has one. */
  reach(form) {
    if (!form.slot) return this.root(form);
    const owner = this.reach(form.slot.owner);
    return owner.items.find((item) => item.form === form) ?? this.put(owner, form);
  }

  /** An extension is carried by a resource that has no rules of its own. */
  root(form) {
    if (form.code !== 'Extension') return this.build(form);
    const carrier = this.build(viewOf(form.side, `${CORE}Basic`));
    const { modifier } = form.side.describe(form.child('url').forms[0].fact('fixed'));
    const slot = carrier.form.child(modifier ? 'modifierExtension' : 'extension');
    return this.add(carrier, slot, form.as({ slot, field: slot.element.fields[0] }));
  }
}

/** Any resource will do for an abstract type, and the first profile for a choice of them. */
function concrete(form) {
  const { side, slot, field, shape, profiles } = form;
  const url =
    shape.kind === 'resource' && shape.abstract ? `${CORE}Basic` : profiles.length > 1 && profiles[0];
  return url ? viewOf(side, url).as({ slot, field }) : form;
}

const usualForm = ({ forms }) => forms.find(({ code }) => code === 'string') ?? forms[0];

function contentOf(extension) {
  const [value, parts] = [extension.child('value[x]'), extension.child('extension')];
  return value.max > 0 ? value : (parts.slices[0] ?? parts);
}

const isWithin = (own, slot) => own === slot || (own.sliced !== undefined && isWithin(own.sliced, slot));
export const itemsOf = (item, slot) => item.items.filter(({ form }) => isWithin(form.slot, slot));
export const rootOf = (item) => (item.parent ? rootOf(item.parent) : item);

/** The outermost resource around an item that can contain others, which Parameters and Bundle cannot. */
function containerOf(item) {
  const outer = item.parent && containerOf(item.parent);
  return outer ?? (item.form.shape.elements.has('contained') ? item : undefined);
}

export function pathOf(item) {
  if (!item.parent) return item.form.code;
  const { element } = item.form.slot;
  const position = item.parent.items.filter(({ form }) => form.slot.element === element).indexOf(item);
  const [type, index] = [
    element.choice ? `.ofType(${item.form.code})` : '',
    element.repeats ? `[${position}]` : '',
  ];
  return `${pathOf(item.parent)}.${element.name}${type}${index}`;
}

export function toJson(item) {
  const { form, value } = item;
  if (form.field?.primitive) return value;
  if (form.shape.kind === 'resource') return { resourceType: form.code, ...propertiesOf(item) };
  const json = propertiesOf(item);
  return Object.keys(json).length > 0 ? json : FILLER;
}

function propertiesOf({ items }) {
  const json = {};
  for (const item of items) {
    const { key, extraKey, primitive, element } = item.form.field;
    const extra = primitive && item.items.length > 0 ? propertiesOf(item) : null;
    if (element.repeats || key in json) {
      const earlier = [json[key] ?? []].flat();
      json[key] = [...earlier, toJson(item)];
      if (extra && element.repeats) json[extraKey] = [...earlier.map(() => null), extra];
    } else Object.assign(json, { [key]: toJson(item) }, extra && { [extraKey]: extra });
  }
  return json;
}
