// Compiles a profile's rules into checks: cardinality, types, values, bindings, invariants and slices.
import { messageOf } from '../../platform/errors.js';
import { bare, type Invariant, maxOf, type Rule, type Slicing } from '../definitions/definition.js';
import { eachItem, layer } from '../definitions/layer.js';
import { compileExpression, unknownVariable } from '../fhirpath.js';
import { invariantCheck } from '../invariant.js';
import type { Check } from '../run.js';
import { bindingCheck } from '../terminology/binding.js';
import type { Compiler, ListCheck, Source } from './compiler.js';
import { compileSlices, describeSlice } from './slicing.js';
import { typeCheck } from './types.js';
import { valueChecks } from './values.js';

export function allOf(checks: readonly (Check | undefined)[]): Check | undefined {
  const present = checks.filter((check) => check !== undefined);
  if (present.length <= 1) return present[0];
  return (node, run) => {
    for (const check of present) check(node, run);
  };
}

/**
 * Compiles what a rule asks of one occurrence. The check visits only what the profile constrains, and passes
 * over JSON of the wrong shape, which the structure check reports.
 */
export function compileItem(stated: Rule, engine: Compiler, source: Source): Check | undefined {
  const rule = withTypeProfile(stated, engine);
  const usable = (rule.invariants ?? []).filter((invariant) => canEvaluate(invariant, engine, source));
  return allOf([
    typeCheck(stated, engine, source),
    ...valueChecks(rule, engine, source),
    ...(rule.bindings ?? []).map((valueSet) => {
      noteIfNotLoaded(valueSet, engine, source);
      return bindingCheck(valueSet, engine.terminology, source);
    }),
    ...usable.map((invariant) => invariantCheck(invariant, engine, source)),
    ...Object.entries(rule.children ?? {}).map(([name, child]) =>
      compileChild(name, child, engine, { ...source, element: `${source.element}.${name}` }),
    ),
  ]);
}

function noteIfNotLoaded(valueSet: string, engine: Compiler, { profile }: Source): void {
  if (!engine.library.valueSets.get(valueSet))
    engine.gap(profile, `value set ${bare(valueSet)} is not loaded, so its codes are not checked`);
}

/** An invariant whose expression could never be evaluated is noted as a gap. */
function canEvaluate(invariant: Invariant, engine: Compiler, source: Source): boolean {
  if (!('expression' in invariant)) return true;
  const { key, expression } = invariant;
  try {
    compileExpression(expression);
    const unknown = unknownVariable(expression, ['resource', 'rootResource']);
    if (unknown) throw new Error(`the variable ${unknown} is not available`);
    for (const [, pattern = ''] of expression.matchAll(/matches\('((?:[^'\\]|\\.)*)'\)/g))
      new RegExp(pattern.replace(/\\([\\'])/g, '$1'));
    for (const [, url = ''] of expression.matchAll(/memberOf\('([^']+)'\)/g))
      noteIfNotLoaded(url, engine, source);
    return true;
  } catch (error) {
    engine.gap(source.profile, `${source.element}: invariant ${key} is not evaluated: ${messageOf(error)}`);
    return false;
  }
}

/** A rule that constrains the inside of a profiled type may name that profile's slices. */
function withTypeProfile(rule: Rule, engine: Compiler): Rule {
  const [type, otherType] = rule.types ?? [];
  const [url, otherUrl] = type?.profiles ?? [];
  const definition = url && !otherType && !otherUrl ? engine.library.definitions.get(url) : undefined;
  if (!definition || !rule.children) return rule;
  const inside = engine.rulesOf(definition).children ?? {};
  const named = Object.fromEntries(Object.entries(inside).filter(([name]) => rule.children?.[name]?.slices));
  return layer({ children: named }, rule);
}

function compileChild(name: string, rule: Rule, engine: Compiler, source: Source): Check | undefined {
  const plain = name.replace('[x]', '');
  const check = compileList(rule, engine, source, plain, name, defaultSlicing(name));
  if (!check) return undefined;
  const needed = (rule.min ?? 0) > 0 || rule.slices !== undefined;
  return (node, run) => {
    const element = node.shape.elements.get(name);
    // The `value` of a primitive is the primitive itself.
    if (!element && !(node.field?.primitive && name === 'value')) return;
    const items = element ? node.occurrences(element) : node.value === undefined ? [] : [node];
    if (needed || items.length > 0) check(items, node, run);
  };
}

function defaultSlicing(name: string): Slicing | undefined {
  if (name.endsWith('[x]')) return { discriminators: [{ type: 'type', path: '$this' }], rules: 'open' };
  if (name === 'extension' || name === 'modifierExtension')
    return { discriminators: [{ type: 'value', path: 'url' }], rules: 'open' };
  return undefined;
}

/** @param label how messages name the element or slice */
function compileList(
  rule: Rule,
  engine: Compiler,
  source: Source,
  child: string,
  label: string,
  inherited: Slicing | undefined,
): ListCheck | undefined {
  const item = compileItem(rule, engine, source);
  const slicing = rule.slicing?.discriminators.length
    ? rule.slicing
    : inherited
      ? { ...inherited, ...rule.slicing, discriminators: inherited.discriminators }
      : rule.slicing;
  const slices = Object.entries(rule.slices ?? {}).map(([name, own]) => {
    const slice = layer(eachItem(rule), own);
    const at = { ...source, element: `${source.element}:${name}` };
    const reslicing = slicing && { discriminators: slicing.discriminators, rules: 'open' as const };
    return {
      name,
      rule: slice,
      source: at,
      check: compileList(slice, engine, at, child, describeSlice(child, name, slice, slicing), reslicing),
    };
  });
  const each: ListCheck | undefined = slices.length
    ? compileSlices(slices, slicing ?? { discriminators: [], rules: 'open' }, item, engine, source)
    : item &&
      ((items, _parent, run) => {
        for (const node of items) item(node, run);
      });
  const [min, max] = [rule.min ?? 0, maxOf(rule)];
  if (min === 0 && max === Number.POSITIVE_INFINITY) return each;
  // When required slices explain the minimum, their own messages say what is missing.
  const explained = slices.reduce((sum, slice) => sum + (slice.rule.min ?? 0), 0) >= min;
  const missing = { ...source, child };
  const allowed = max === 0 ? 'no' : `at most ${max}`;
  return (items, parent, run) => {
    if (items.length < min && !explained) run.error(parent, 'min', tooFew(label, min, items.length), missing);
    const surplus = items[max];
    if (surplus) run.error(surplus, 'max', `Expected ${allowed} ${label}, found ${items.length}.`, source);
    each?.(items, parent, run);
  };
}

export function tooFew(label: string, min: number, found: number): string {
  return min === 1
    ? `Expected ${label}, which is required, found none.`
    : `Expected at least ${min} of ${label}, found ${found}.`;
}
