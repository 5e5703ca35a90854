import { bare, type Rule, type Slicing } from '../definitions/definition.js';
import type { Node } from '../node.js';
import type { Check } from '../run.js';
import type { Compiler, ListCheck, Source } from './compiler.js';
import { compileDiscriminator, type Predicate } from './discriminators.js';

export type Slice = Readonly<{ name: string; rule: Rule; source: Source; check: ListCheck | undefined }>;

/** Names a slice by what a sender would have to write to match it. */
export function describeSlice(
  element: string,
  name: string,
  rule: Rule,
  slicing: Slicing | undefined,
): string {
  const [type] = rule.types ?? [];
  if (/^(modifierE|e)xtension$/.test(element))
    return `the ${element} ${bare(String(rule.children?.url?.fixed ?? type?.profiles?.[0] ?? name))}`;
  const [discriminator] = slicing?.discriminators ?? [];
  const at = discriminator?.path === '$this' ? rule : rule.children?.[discriminator?.path ?? ''];
  const where = discriminator?.path === '$this' ? 'that is' : `whose ${discriminator?.path} is`;
  const wanted =
    discriminator?.type === 'type' ? at?.types?.[0]?.code : JSON.stringify(at?.fixed ?? at?.pattern);
  return wanted ? `${element} ${where} ${wanted}` : `${element} of the kind ${name}`;
}

function matcher({ rule, source }: Slice, { discriminators }: Slicing, engine: Compiler): Predicate {
  if (discriminators.length === 0) {
    const check = engine.compileRule(rule, source);
    return (node, run) => !check || run.attempt(node, check).errors.length === 0;
  }
  const tests = discriminators.flatMap(
    (discriminator) => compileDiscriminator(discriminator, rule, engine, source) ?? [],
  );
  const [first, second] = tests;
  if (!first) {
    const paths = discriminators.map(({ path }) => path).join(', ');
    engine.gap(
      source.profile,
      `${source.element}: nothing at ${paths} tells this slice from others, so nothing matches it`,
    );
    return () => false;
  }
  return second ? (node, run) => tests.every((test) => test(node, run)) : first;
}

/** Sorts the occurrences of an element into its slices, and checks each by the rules of its own. */
export function compileSlices(
  slices: readonly Slice[],
  slicing: Slicing,
  unsliced: Check | undefined,
  engine: Compiler,
  source: Source,
): ListCheck {
  const matchers = slices.map((slice) => matcher(slice, slicing, engine));
  const required = slices.map(({ rule }) => (rule.min ?? 0) > 0 || rule.slices !== undefined);
  const names = slices.map(({ name }) => name).join(', ');
  return (items, parent, run) => {
    const fault = (item: Node, message: string): void => run.error(item, 'slicing', message, source);
    const members: (Node[] | undefined)[] = [];
    let latest = -1;
    let sawOther = false;
    for (const item of items) {
      let at = 0;
      while (at < matchers.length && !matchers[at]?.(item, run)) at++;
      if (at === matchers.length) {
        sawOther = true;
        if (slicing.rules === 'closed') fault(item, `Expected one of the kinds ${names}, found another.`);
        unsliced?.(item, run);
        continue;
      }
      if (slicing.ordered && at < latest)
        fault(item, `Expected the order ${names}, found ${slices[at]?.name} after ${slices[latest]?.name}.`);
      if (slicing.rules === 'openAtEnd' && sawOther)
        fault(item, `Expected ${slices[at]?.name} before any occurrence of another kind.`);
      latest = Math.max(latest, at);
      const group = members[at];
      if (group) group.push(item);
      else members[at] = [item];
    }
    for (let at = 0; at < slices.length; at++) {
      const group = members[at];
      if (group || required[at]) slices[at]?.check?.(group ?? [], parent, run);
    }
  };
}
