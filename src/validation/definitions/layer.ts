import type { Rule, TypeRule } from './definition.js';

/** Lays a differential over the rule that it constrains. */
export function layer(base: Rule, over: Rule): Rule {
  const invariants = [
    ...(base.invariants ?? []).filter(({ key }) => !over.invariants?.some((other) => other.key === key)),
    ...(over.invariants ?? []),
  ];
  return defined({
    ...base,
    ...defined(over),
    types: over.types?.map((type) => inheritProfiles(base.types, type)) ?? base.types,
    invariants: invariants.length ? invariants : undefined,
    slices: layerEach(base.slices, over.slices),
    children: layerEach(base.children, over.children),
  });
}

/** Restating a type without its profiles does not lift them. */
function inheritProfiles(base: readonly TypeRule[] | undefined, type: TypeRule): TypeRule {
  return { ...base?.find(({ code }) => code === type.code), ...defined(type) };
}

function layerEach(base: Rule['children'], over: Rule['children']): Rule['children'] {
  if (!base || !over) return base ?? over;
  const merged = { ...base };
  for (const [name, rule] of Object.entries(over)) {
    const under = Object.hasOwn(base, name) ? base[name] : undefined;
    merged[name] = under ? layer(under, rule) : rule;
  }
  return merged;
}

/** What a rule asks of each occurrence, which its slices inherit. */
export function eachItem(rule: Rule): Rule {
  const { min, max, slicing, slices, ...rest } = rule;
  return rest;
}

export function defined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}

/** A rule that holds `rule` at an element id such as `item.extension:trace.value[x]`. */
export function nestAt(id: string, rule: Rule): Rule {
  if (id === '') return rule;
  return id.split('.').reduceRight((inner: Rule, segment): Rule => {
    const colon = segment.indexOf(':');
    const name = colon < 0 ? segment : segment.slice(0, colon);
    const sliceNames = colon < 0 ? [] : segment.slice(colon + 1).split('/');
    const sliced = sliceNames.reduceRight(
      (held: Rule, slice): Rule => ({ slices: { [slice]: held } }),
      inner,
    );
    return { children: { [name]: sliced } };
  }, rule);
}
