import type { Definition, Rule } from '../definitions/definition.js';
import { defined } from '../definitions/layer.js';

type Pin = (canonical: string) => string;

/** Rewrites the canonical URLs that a definition refers to. */
export function pinDefinition(definition: Definition, pin: Pin): Definition {
  return {
    ...definition,
    base: definition.base && pin(definition.base),
    root: pinRule(definition.root, pin),
  };
}

function pinRule(rule: Rule, pin: Pin): Rule {
  const each = (rules: Rule['children']): Rule['children'] =>
    rules && Object.fromEntries(Object.entries(rules).map(([name, inner]) => [name, pinRule(inner, pin)]));
  return defined({
    ...rule,
    types: rule.types?.map((type) =>
      defined({ ...type, profiles: type.profiles?.map(pin), targets: type.targets?.map(pin) }),
    ),
    bindings: rule.bindings?.map(pin),
    slices: each(rule.slices),
    children: each(rule.children),
  });
}
