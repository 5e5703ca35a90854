import { isDeepStrictEqual } from 'node:util';
import { choiceOf, isObject, listOf } from '../../fhir/json.js';
import { matchesPattern } from '../compare.js';
import { bare, capitalized, type Discriminator, type Rule } from '../definitions/definition.js';
import { eachItem, layer } from '../definitions/layer.js';
import type { Node } from '../node.js';
import type { Run } from '../run.js';
import { membershipOf } from '../terminology/binding.js';
import type { Compiler, Source } from './compiler.js';
import { conforms } from './conformance.js';
import { parseSteps, type Step, select } from './discriminator-path.js';
import { isOfType } from './types.js';

export type Predicate = (node: Node, run: Run) => boolean;

/** Undefined when the slice says nothing at the discriminator's path. */
export function compileDiscriminator(
  { type, path }: Discriminator,
  slice: Rule,
  engine: Compiler,
  source: Source,
): Predicate | undefined {
  const steps = parseSteps(path);
  if (!steps) {
    engine.gap(source.profile, `${source.element}: the discriminator path ${path} cannot be followed`);
    return undefined;
  }
  const rules = steps.reduce(
    (found: Rule[], step) => found.flatMap((rule) => descend(rule, step, engine)),
    [slice],
  );
  const some = (test: Predicate): Predicate =>
    steps.length === 0 ? test : (node, run) => select(node, steps, run).some((found) => test(found, run));
  const absent: Predicate = (node, run) => select(node, steps, run).length === 0;
  if (steps.length > 0 && rules.some(({ max }) => max === 0)) return absent;

  switch (type) {
    case 'exists':
      return rules.some(({ min }) => min) ? (node, run) => !absent(node, run) : undefined;
    case 'type':
    case 'profile': {
      const tests = rules
        .flatMap(({ types = [] }) => types)
        .flatMap(({ code, profiles }): Predicate[] => {
          if (type === 'type' || !profiles) return [(node) => isOfType(node, code)];
          return profiles
            .flatMap((url) => engine.profile(url) ?? [])
            .map((profile) => (node, run) => conforms(node, profile, run));
        });
      return tests.length ? some((node, run) => tests.some((test) => test(node, run))) : undefined;
    }
    case 'value':
    case 'pattern': {
      const [step, next] = steps;
      const literal = rules[0]?.fixed ?? rules[0]?.pattern;
      // Most slices are extensions, told apart by their URL alone.
      if (step?.name === 'url' && !next && typeof literal === 'string')
        return (node) => node.object.url === literal;
      const stated = rules.flatMap((rule) => withProfiles(rule, engine));
      const exact = stated.flatMap((rule) => literalTest(rule) ?? []);
      const tests = (
        exact.length ? exact : stated.flatMap((rule) => looseTest(rule, engine, source) ?? [])
      ).map(some);
      if (tests.length <= 1) return tests[0];
      // The profiles of a reference are alternatives; anything else must all hold.
      return steps.some(({ kind }) => kind === 'resolve')
        ? (node, run) => tests.some((test) => test(node, run))
        : (node, run) => tests.every((test) => test(node, run));
    }
    default:
      engine.gap(source.profile, `${source.element}: discriminators of type ${type} are not supported`);
      return undefined;
  }
}

function literalTest({ fixed, pattern }: Rule): Predicate | undefined {
  if (fixed !== undefined) return ({ value }) => value === fixed || isDeepStrictEqual(value, fixed);
  return pattern === undefined ? undefined : ({ value }) => matchesPattern(value, pattern);
}

/** A slice may also be told by a required binding, or by values fixed further in. */
function looseTest(rule: Rule, engine: Compiler, source: Source): Predicate | undefined {
  // A slice has the bindings of the sliced element beside its own, and only all together tell it from others.
  const tests = (rule.bindings ?? []).map((valueSet) => engine.terminology.valueSet(valueSet));
  if (tests.length > 0) {
    return (node) =>
      tests.every((test) => {
        const membership = membershipOf(node, test);
        return membership === 'in' || membership === 'unlisted';
      });
  }
  const check = fixesSomething(rule) ? engine.compileRule({ children: rule.children }, source) : undefined;
  return check && ((node, run) => run.attempt(node, check).errors.length === 0);
}

function fixesSomething({ fixed, pattern, children, slices }: Rule): boolean {
  return (fixed ?? pattern) !== undefined || Object.values({ ...children, ...slices }).some(fixesSomething);
}

/** A rule, and the roots of the profiles that its type must meet. */
function withProfiles(rule: Rule, engine: Compiler): Rule[] {
  const roots = (rule.types ?? []).flatMap(({ code, profiles = [] }) =>
    profiles.flatMap((url): Rule[] => {
      const definition = engine.library.definitions.get(url);
      if (definition) return [eachItem(engine.rulesOf(definition))];
      return code === 'Extension' ? [{ children: { url: { fixed: bare(url) } } }] : [];
    }),
  );
  return [rule, ...roots];
}

/** An element's own rule, and those of the slices that it must have. */
function withRequiredSlices(rule: Rule): Rule[] {
  return [
    rule,
    ...Object.values(rule.slices ?? {})
      .filter(({ min }) => min)
      .flatMap(withRequiredSlices),
  ];
}

/** What a profile says one step further along a path. */
function descend(from: Rule, { kind, name }: Step, engine: Compiler): Rule[] {
  switch (kind) {
    case 'child':
      return withProfiles(from, engine).flatMap((rule) => {
        const child = rule.children?.[name] ?? rule.children?.[`${name}[x]`];
        const literal = rule.fixed ?? rule.pattern;
        const inner = isObject(literal) ? listOf(literal[name] ?? choiceOf(literal, name)?.[1]) : [];
        return [...(child ? withRequiredSlices(child) : []), ...inner.map((pattern) => ({ pattern }))];
      });
    case 'extension':
      return withProfiles(from, engine)
        .flatMap((rule) => Object.values(rule.children?.extension?.slices ?? {}))
        .filter((slice) =>
          descend(slice, { kind: 'child', name: 'url' }, engine).some(({ fixed }) => fixed === name),
        );
    case 'ofType':
      return [
        from,
        ...Object.entries(from.slices ?? {}).flatMap(([slice, rule]) =>
          slice.endsWith(capitalized(name)) ? [rule] : [],
        ),
      ];
    case 'resolve':
      return (from.types ?? []).flatMap(({ targets = [] }) =>
        targets.flatMap((url) => {
          const definition = engine.library.definitions.get(url);
          if (!definition) return [];
          const types = [{ code: definition.type, profiles: [url] }];
          return [layer(eachItem(engine.rulesOf(definition)), { types })];
        }),
      );
  }
}
