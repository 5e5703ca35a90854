import { bare, type Definition, type Rule } from '../validation/definitions/definition.js';
import { defined, layer, nestAt } from '../validation/definitions/layer.js';
import { baseR4, type Content } from '../validation/definitions/library.js';
import type { CodeSet } from '../validation/terminology/codes.js';
import { type Cardinality, canonical, type ProfileRules, type RuleSet, type Spec } from './notation.js';

/** A change to one profile. An element given here replaces the earlier one; null drops it and all inside it. */
export type Amendment = Readonly<{
  base?: string;
  contexts?: string | readonly string[];
  modifier?: boolean;
  elements?: Readonly<Record<string, Spec | null>>;
}>;

/** A later release, as a delta on the earlier one. Null drops a profile. */
export function amend(
  earlier: RuleSet,
  version: string,
  changes: Readonly<Record<string, Amendment | null>>,
  valueSets: readonly CodeSet[] = [],
): RuleSet {
  const sheets = { ...earlier.sheets };
  for (const [url, change] of Object.entries(changes)) {
    if (change) sheets[url] = amendSheet(url, sheets[url], change);
    else delete sheets[url];
  }
  const kept = earlier.valueSets.filter(({ url }) => !valueSets.some((later) => later.url === url));
  return { version, sheets, valueSets: [...kept, ...valueSets] };
}

function amendSheet(
  url: string,
  sheet: ProfileRules | undefined,
  { base, contexts, modifier, elements = {} }: Amendment,
): ProfileRules {
  const parent = base ?? sheet?.base;
  if (!parent) throw new Error(`${url} is amended, but was never defined`);
  const dropped = Object.keys(elements).filter((id) => elements[id] === null);
  const isDropped = (id: string): boolean =>
    dropped.some((gone) => id === gone || id.startsWith(`${gone}.`) || id.startsWith(`${gone}:`));
  const kept = Object.entries(sheet?.elements ?? {}).filter(([id]) => !isDropped(id));
  const added = Object.entries(elements).flatMap(([id, spec]) => (spec ? [[id, spec] as const] : []));
  return {
    base: canonical(parent),
    contexts: typeof contexts === 'string' ? contexts.split(' ') : (contexts ?? sheet?.contexts),
    modifier: modifier ?? sheet?.modifier,
    elements: Object.fromEntries([...kept, ...added]),
  };
}

/**
 * The rule set with the rules of these bases written into its profiles, for a release that has other versions
 * of them.
 */
export function withBases(ruleSet: RuleSet, bases: readonly RuleSet[]): RuleSet {
  const all: Record<string, ProfileRules> = Object.assign({}, ...bases.map(({ sheets }) => sheets));
  const fold = (sheet: ProfileRules): ProfileRules => {
    const base = all[sheet.base];
    if (!base) return sheet;
    const elements = { ...base.elements };
    for (const [id, spec] of Object.entries(sheet.elements))
      elements[id] = [toRule(elements[id] ?? {}), toRule(spec)];
    return fold({ ...sheet, base: base.base, elements });
  };
  const sheets = Object.entries(ruleSet.sheets).map(([url, sheet]) => [url, fold(sheet)]);
  return { ...ruleSet, sheets: Object.fromEntries(sheets) };
}

/** Turns rule sets that belong together into what the validator loads. */
export function toContent(ruleSets: readonly RuleSet[]): Content[] {
  const all: Record<string, ProfileRules> = Object.assign({}, ...ruleSets.map(({ sheets }) => sheets));
  const ancestor = (url: string): Definition => {
    const found = all[url] ? ancestor(bare(all[url].base)) : baseR4().definitions.get(url);
    if (!found) throw new Error(`The base profile ${url} is in no rule set`);
    return found;
  };
  return ruleSets.map(({ version, sheets, valueSets }) => ({
    valueSets,
    definitions: Object.entries(sheets).map(([url, sheet]) =>
      toDefinition(url, version, sheet, ancestor(url)),
    ),
  }));
}

function toDefinition(
  url: string,
  version: string,
  sheet: ProfileRules,
  { type, kind }: Definition,
): Definition {
  const start: Rule = type === 'Extension' ? { children: { url: { fixed: url } } } : {};
  return defined({
    url,
    version,
    type,
    kind,
    base: sheet.base,
    constraint: true,
    contexts: sheet.contexts?.map((expression) => ({ type: 'element' as const, expression })),
    modifier: sheet.modifier,
    root: Object.entries(sheet.elements).reduce(
      (root, [id, spec]) => layer(root, nestAt(id, toRule(spec))),
      start,
    ),
  });
}

function toRule(spec: Spec): Rule {
  const parts: readonly (Cardinality | Rule)[] = Array.isArray(spec) ? spec : [spec];
  return parts.map((item) => (typeof item === 'string' ? fromCardinality(item) : item)).reduce(layer, {});
}

function fromCardinality(cardinality: Cardinality): Rule {
  const [min, max] = cardinality.split('..');
  return defined({
    min: min ? Number(min) : undefined,
    max: max === '*' ? '*' : max ? Number(max) : undefined,
  } satisfies Rule);
}
