import { CORE } from '../../src/fhir/systems.js';
import { resolvedBy, sliceToldBy } from './discriminators.js';
import { coded, itemsOf, pathOf } from './instance.js';
import { candidatesFor, membership, NO_CODE, strangersTo } from './value-sets.js';
import { distinct, formsIn, slotsIn, viewOf } from './view.js';

// A mutation is `{ kind, element, at, rules, apply }`. `apply(item, builder)` puts one fault into the item of the
// form `at`, and returns the path where an issue of one of the `rules` is due, or with `inside`, under which.

/** The single faults that a profile's own statements allow for. */
export function mutationsOf(root, random) {
  const inner = formsIn(root).slice(1);
  const canContain = root.code === 'Extension' || root.shape.elements.has('contained');
  return [
    ...slotsIn(root).flatMap((slot) => [...dropped(slot), ...exceeded(slot), ...retyped(slot, random)]),
    ...inner.flatMap((form) => [...altered(form), ...miscoded(form, random), ...unprofiled(form)]),
    ...inner.flatMap((form) =>
      [...misdirected(form, random), ...(canContain ? unprofiledTargets(form) : [])].flatMap((mutation) =>
        unlessTelling(mutation, sliceResolving(form)),
      ),
    ),
  ];
}

/** The slice that is told by the target of this reference. */
const sliceResolving = ({ slot: { owner, name } }) => resolvedBy(owner.slot).includes(name) && owner.slot;

const missingAt = (item, slot) => `${pathOf(item)}.${slot.element.name}`;

/** A change to what tells a slice is a fault only if that leaves a required slice without a member. */
function unlessTelling(mutation, slice) {
  if (!slice) return [mutation];
  if (slice.min === 0) return [];
  const apply = (item, builder) => {
    mutation.apply(item, builder);
    let owner = item;
    while (!owner.items.some(({ form }) => form.slot === slice)) owner = owner.parent;
    return missingAt(owner, slice);
  };
  return [{ ...mutation, kind: 'slice', rules: ['min'], inside: false, apply }];
}

function dropped(slot) {
  if (slot.min === 0) return [];
  const apply = (item) => {
    const gone = itemsOf(item, slot).slice(slot.min - 1);
    item.items = item.items.filter((child) => !gone.includes(child));
    return missingAt(item, slot);
  };
  const mutation = {
    kind: slot.sliced ? 'slice' : 'min',
    element: slot.id,
    at: slot.owner,
    rules: ['min'],
    apply,
  };
  return unlessTelling(mutation, !slot.element.rule.min && sliceToldBy(slot.owner, [slot.element.name]));
}

function exceeded(slot) {
  if (slot.max === Number.POSITIVE_INFINITY) return [];
  const apply = (item, builder) => {
    builder.fill(item, slot, slot.max);
    const surplus = builder.add(
      item,
      slot,
      itemsOf(item, slot).findLast(({ form }) => form.slot === slot)?.form,
    );
    return pathOf(surplus);
  };
  // Two of what R4 allows once can only be written as a JSON array.
  const rules = slot.max === 1 && !slot.element.repeats ? ['shape', 'primitive'] : ['max'];
  const mutation = { kind: 'max', element: slot.id, at: slot.owner, rules, apply };
  return unlessTelling(
    mutation,
    rules[0] !== 'max' && sliceToldBy(slot.owner, [slot.element.name]) && { min: 0 },
  );
}

function retyped(slot, random) {
  const [first] = slot.forms;
  if (!first || slot.max === 0) return [];
  const others = slot.element.fields.filter(({ key }) => !slot.forms.some(({ field }) => field.key === key));
  const narrowedResource = first.shape.kind === 'resource' && !first.shape.abstract;
  if (others.length === 0 && !narrowedResource) return [];
  const field = random.pick(others) ?? first.field;
  const wrong = viewOf(first.side, CORE + (narrowedResource ? 'Basic' : field.type.code)).as({ slot, field });
  const apply = (item, builder) => pathOf(builder.put(item.parent, wrong));
  const mutation = { kind: 'type', element: slot.id, at: first, rules: ['type'], apply };
  return unlessTelling(mutation, sliceToldBy(first));
}

const changed = (value) => ({ boolean: !value, number: value + 1 })[typeof value] ?? `${value}x`;

/** Copies of a value, each with one primitive in it changed. */
function variantsOf(value) {
  if (typeof value !== 'object') return [changed(value)];
  return Object.entries(value).flatMap(([key, part]) =>
    variantsOf(part).map((variant) => Object.assign(structuredClone(value), { [key]: variant })),
  );
}

const assigning = (value) => (item, builder) => pathOf(builder.assign(item, value));

function altered(form) {
  const literal = form.fact('fixed') ?? form.fact('pattern');
  return (literal === undefined ? [] : variantsOf(literal)).flatMap((variant) =>
    unlessTelling(
      { kind: 'fixed', element: form.id, at: form, rules: ['fixed'], apply: assigning(variant) },
      sliceToldBy(form),
    ),
  );
}

/** For each system, a made-up code if the value set refuses that, and one real code that it leaves out. */
function miscoded(form, random) {
  return form.bindings.flatMap((url) => {
    const isOut = ({ system, code }) =>
      membership(form.side, url, { system: form.field.primitive ? undefined : system, code }) === 'out';
    const outside = [...candidatesFor(form.side, url), ...strangersTo(url)].filter(isOut);
    const real = random.pick(outside.filter(({ code }) => code !== NO_CODE));
    const wrong = [...outside.filter(({ code }) => code === NO_CODE), ...(real ? [real] : [])];
    return distinct(wrong.map((coding) => coded(form.code, coding))).flatMap((value) =>
      unlessTelling(
        { kind: 'binding', element: form.id, at: form, rules: ['binding'], apply: assigning(value) },
        sliceToldBy(form),
      ),
    );
  });
}

/** Whether the least resource that R4 allows lacks something that each of these profiles requires, `given` aside. */
function allAskMore(side, urls, given) {
  const asksMore = (url) =>
    viewOf(side, url).children.some(({ min, element }) => element.name !== given && min > element.rule.min);
  return urls.length > 0 && urls.every(asksMore);
}

function unprofiled(form) {
  const { side, slot, field, code } = form;
  if (form.shape.kind !== 'resource' || !allAskMore(side, form.profiles)) return [];
  const plain = viewOf(side, CORE + code).as({ slot, field });
  const apply = (item, builder) => pathOf(builder.put(item.parent, plain));
  return [{ kind: 'profile', element: form.id, at: form, rules: ['min'], inside: true, apply }];
}

const referredTypes = ({ code, targetTypes: types }) =>
  code === 'Reference' && !types.includes('Resource') ? types : [];

function misdirected(form, random) {
  const allowed = referredTypes(form);
  if (allowed.length === 0) return [];
  const type = random.pick(
    ['Basic', 'Patient', 'Organization', 'Claim'].filter((name) => !allowed.includes(name)),
  );
  return [
    {
      kind: 'target',
      element: form.id,
      at: form,
      rules: ['target'],
      apply: assigning({ reference: `${type}/1` }),
    },
  ];
}

/** A reference to a contained resource of the right type, which meets none of the target profiles. */
function unprofiledTargets(form) {
  const { side, targets } = form;
  return referredTypes(form)
    .filter((type) =>
      allAskMore(
        side,
        targets.filter((url) => side.describe(url).type === type),
        'id',
      ),
    )
    .map((type) => {
      const apply = (item, builder) => pathOf(builder.contain(item, viewOf(side, CORE + type), 'text'));
      return { kind: 'profile', element: form.id, at: form, rules: ['min'], inside: true, apply };
    });
}
