import { CORE } from '../../src/fhir/systems.js';
import { findShape } from '../../src/validation/base/shapes.js';
import { bare } from '../../src/validation/definitions/definition.js';

// What holds at each element of a profile once base R4, slicing and type profiles are counted in. Two profiles
// that mean the same have the same view, however much of it each spells out.

const BY_URL = { discriminators: [{ type: 'value', path: 'url' }], rules: 'open' };
const CODED = /^(code|string|uri|Coding|CodeableConcept|Quantity)$/;

export const unique = (list) => [...new Set(list)];
export const distinct = (values) => [
  ...new Map(values.map((value) => [JSON.stringify(value), value])).values(),
];
const stated = (layers, fact) => layers.map((layer) => layer[fact]).filter((value) => value !== undefined);
const named = (layers, group, name) => stated(stated(layers, group), name);
const namesIn = (layers, group) => unique(stated(layers, group).flatMap(Object.keys));
const perItem = ({ min, max, slicing, slices, ...rest }) => rest;
const urls = (list = []) => unique(list.map(bare)).sort();

/** An element or one of its slices: how often it occurs, and as which types. */
class Slot {
  constructor(owner, element, layers, sliced, sliceName) {
    Object.assign(this, { owner, element, layers, sliced, sliceName });
    this.name = element.choice ? `${element.name}[x]` : element.name;
    this.id = sliced ? `${sliced.id}:${sliceName}` : `${owner.id}.${this.name}`;
    const bounds = sliced ? [{ max: sliced.max }, ...layers] : [element.rule, ...layers];
    this.max = Math.min(...stated(bounds, 'max').filter((max) => max !== '*'));
    const names = namesIn(layers, 'slices');
    this.slices = element.choice ? [] : names.map((name) => this.slice(name));
    this.typeSlices = element.choice ? names.map((key) => this.typeSlice(key)) : [];
    const implied = [...this.slices, ...this.typeSlices].reduce((sum, { min }) => sum + min, 0);
    this.min = Math.max(implied, ...stated(bounds, 'min'));
  }

  slice(name) {
    const layers = [...this.layers.map(perItem), ...named(this.layers, 'slices', name)];
    return new Slot(this.owner, this.element, layers, this, name);
  }

  typeSlice(key) {
    const layers = named(this.layers, 'slices', key);
    return { key, min: Math.max(0, ...stated(layers, 'min')), banned: stated(layers, 'max').includes(0) };
  }

  get slicing() {
    const implied = /^(modifierE|e)xtension$/.test(this.name) ? BY_URL : this.sliced?.slicing;
    return stated(this.layers, 'slicing').at(-1) ?? implied;
  }

  /** One for each type that it may have. */
  get forms() {
    this.known ??= this.findForms();
    return this.known;
  }

  findForms() {
    const [field] = this.element.fields;
    if (this.element.choice)
      return this.allowedFields().map((one) =>
        this.form(one, one.type.code, named(this.layers, 'slices', one.key)),
      );
    const narrowed = field.shape.kind === 'resource' && stated(this.layers, 'types').at(-1);
    const codes = (narrowed || [field.type]).flatMap((type) => this.codesOf(type));
    return unique(codes).map((code) => this.form(field, code));
  }

  /** `Resource` with profiles stands for the types of those profiles. */
  codesOf({ code, profiles }) {
    return code === 'Resource' && profiles
      ? profiles.map((url) => this.owner.side.describe(url).type)
      : [code];
  }

  allowedFields() {
    const lists = stated(this.layers, 'types').map((types) => new Set(types.map(({ code }) => code)));
    const required = this.typeSlices.find(({ min }) => min > 0);
    return this.element.fields.filter(({ key, type }) => {
      const slice = this.typeSlices.find((one) => one.key === key);
      const open = slice ? !slice.banned : this.slicing?.rules !== 'closed';
      return open && (!required || required === slice) && lists.every((codes) => codes.has(type.code));
    });
  }

  form(field, code, own = []) {
    const shape = field.shape.kind === 'resource' ? findShape(code) : field.shape;
    const id = this.element.choice ? `${this.id}:${field.key}` : this.id;
    return new Form({ side: this.owner.side, id, slot: this, field, code, shape }, [...this.layers, ...own]);
  }
}

/** One occurrence of one type: its value, and the slots inside it. */
class Form {
  constructor(place, own) {
    Object.assign(this, place, { own });
    this.profiles = this.narrowest('profiles');
    this.layers = [...this.profileLayers(), ...own];
    this.slots = {};
  }

  /** The root of a profile, standing in a slot of another. It keeps its own slots. */
  as(place) {
    return Object.assign(Object.create(this), place);
  }

  /** A snapshot restates R4's list on a slice, which does not lift that of the sliced element. */
  narrowest(fact) {
    const fits = ({ code }) => code === this.code || code === 'Resource';
    const listed = (types) => urls(types.flatMap((type) => (fits(type) && type[fact]) || []));
    const inR4 = listed(this.field ? [this.field.type] : []);
    const narrows = (list) => ![inR4.join(), '', `${CORE}Resource`].includes(list.join());
    return stated(this.own, 'types').map(listed).findLast(narrows) ?? inR4;
  }

  profileLayers() {
    const [url, other] = this.profiles;
    if (!url || other) return [];
    const undefinedExtension = this.code === 'Extension' ? [{ children: { url: { fixed: url } } }] : [];
    return this.side.describe(url)?.layers ?? undefinedExtension;
  }

  get targets() {
    return this.narrowest('targets');
  }

  get targetTypes() {
    return unique(this.targets.map((url) => this.side.describe(url)?.type)).sort();
  }

  fact(name) {
    return stated(this.layers, name).at(-1);
  }

  get bindings() {
    const layers = [this.field?.element.rule ?? {}, ...this.layers];
    return CODED.test(this.code) ? urls(stated(layers, 'bindings').flat()) : [];
  }

  /** By key, without those of R4's own types. */
  get invariants() {
    const inR4 = [...this.shape.invariants, ...(this.field?.element.rule.invariants ?? [])];
    const skipped = ['ele-1', 'ext-1', ...inR4.map(({ key }) => key)];
    const added = stated(this.layers, 'invariants').flat();
    return new Map(added.filter(({ key }) => !skipped.includes(key)).map((found) => [found.key, found]));
  }

  /** The children that a profile speaks of. Extensions and resources have their profiles walked on their own. */
  get names() {
    const apart = this.code === 'Extension' || this.shape.kind === 'resource';
    const names = namesIn(apart ? this.own : this.layers, 'children');
    return unique(
      names.filter((name) => name !== 'value' || !this.field?.primitive).map((name) => this.spelled(name)),
    );
  }

  /** Older snapshots write `valueCode` for the slice `value[x]:valueCode`. */
  spelled(name) {
    const choice = this.shape.fields.get(name)?.element;
    return choice?.choice ? `${choice.name}[x]` : name;
  }

  child(name) {
    this.slots[name] ??= this.findChild(name);
    return this.slots[name];
  }

  findChild(name) {
    const element = this.shape.elements.get(name);
    if (!element) throw new Error(`R4 has no ${this.id}.${name}`);
    const renamed = (element.choice ? element.fields : []).flatMap(({ key, type }) =>
      named(this.layers, 'children', key).map((layer) => ({
        types: [{ code: type.code }],
        slices: { [key]: layer },
      })),
    );
    return new Slot(this, element, [...named(this.layers, 'children', name), ...renamed]);
  }

  /** Every child that R4 gives it. */
  get children() {
    return [...this.shape.elements.keys()].map((name) => this.child(name));
  }
}

export function viewOf(side, url) {
  if (!side.views.has(url)) {
    const { type, layers } = side.describe(url);
    side.views.set(url, new Form({ side, id: type, code: type, shape: findShape(type) }, layers));
  }
  return side.views.get(url);
}

const withSlices = (slot) => [slot, ...slot.slices.flatMap(withSlices)];

/** Every element and slice that a profile speaks of. */
export function slotsIn(form) {
  return form.names
    .flatMap((name) => withSlices(form.child(name)))
    .flatMap((slot) => [slot, ...(slot.max > 0 ? slot.forms.flatMap(slotsIn) : [])]);
}

export const formsIn = (root) => [root, ...slotsIn(root).flatMap((slot) => (slot.max > 0 ? slot.forms : []))];
