import { CORE } from '../../src/fhir/systems.js';
import { Builder, coded } from './instance.js';
import { candidatesFor } from './value-sets.js';
import { viewOf } from './view.js';

const DEEPEST = 4;
const DATES = ['2027', '2027-01', '2027-01-31'];

/** Values that a regular expression or a check digit wants, and near misses. No expression spells them out. */
const FORMATTED = ['1234567893', '1234567890', '123456789', '12D4567890', '12d4567890', '12345', '123456'];

/** Makes values out of the names and the literals that an expression uses, as others cannot sway it. */
export class Sampler {
  constructor(random, expression, side) {
    this.random = random;
    this.builder = new Builder(random);
    this.literals = [...expression.matchAll(/'([^']*)'/g)].map(([, text]) => text);
    this.names = new Set(expression.replace(/'[^']*'/g, '').match(/\w+/g));
    this.types = [...expression.matchAll(/resource\.is\((\w+)\)/g)].map(([, type]) => type);
    this.codings = this.literals.flatMap((url) => candidatesFor(side, url));
    this.texts = /matches|substring/.test(expression) ? FORMATTED : [...this.literals, 'other'];
  }

  sample(form, parent, depth = 0) {
    const item = { form, parent, items: [] };
    if (form.field?.primitive) return Object.assign(item, { value: this.primitive(form) });
    if (form.code === 'CodeableConcept' && this.codings.length > 0 && this.random.chance(0.5))
      return this.builder.assign(item, coded(form.code, this.random.pick(this.codings)));
    // An invariant may repeat a ban, as sqty-1 does, and is then false only of what is banned.
    const slots = form.children.filter(
      ({ max, element }) =>
        (max > 0 || !(element.repeats || element.choice)) && (depth < DEEPEST || !element.repeats),
    );
    item.items = slots
      .flatMap((slot) => this.occurrences(slot))
      .map((child) => this.sample(this.typed(child), item, depth + 1));
    return item;
  }

  /** Where any resource may stand, it is at times of a type that the expression asks for. */
  typed(form) {
    const { side, slot, field, code } = form;
    if (code !== 'Resource' || this.types.length === 0) return form;
    return viewOf(side, CORE + this.random.pick([...this.types, 'Basic'])).as({ slot, field });
  }

  occurrences(slot) {
    const { random } = this;
    const { element, owner } = slot;
    if (owner.code === 'Extension' && /^(url|value)$/.test(element.name)) return [random.pick(slot.forms)];
    if (!this.names.has(element.name)) return [];
    if (element.rule.min > 0 && !element.repeats) return [random.pick(slot.forms)];
    const slices = slot.slices.filter((slice) => this.mentions(slice));
    return (slices.length > 0 ? slices : [slot]).flatMap(({ forms, max }) => {
      const odds = [0.6, ...(max > 1 ? [0.3] : [])];
      return odds.filter((chance) => random.chance(chance)).map(() => random.pick(forms));
    });
  }

  mentions({ forms: [form] }) {
    if (form.code === 'Extension') return this.literals.includes(form.child('url').forms[0].fact('fixed'));
    return form.shape.name === 'Bundle.entry' && this.random.chance(0.5);
  }

  primitive(form) {
    if (form.field.element.path === 'Extension.url')
      return form.fact('fixed') ?? this.random.pick(this.texts);
    if (/^date/.test(form.code))
      return this.random.pick([...DATES, ...(form.code === 'date' ? [] : ['2027-01-31T09:30:00Z'])]);
    return /^(string|code|ur[il])$/.test(form.code)
      ? this.random.pick(this.texts)
      : this.builder.valueOf(form);
  }
}
