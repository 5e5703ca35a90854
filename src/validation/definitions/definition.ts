// The validator's model of a StructureDefinition, and the library that holds definitions by canonical URL.
import type { JsonObject } from '../../fhir/json.js';

/** What the engine knows of a StructureDefinition. Built-in rule sets and loaded packages both end here. */
export type Definition = Readonly<{
  url: string;
  version?: string;
  type: string;
  kind: 'primitive-type' | 'complex-type' | 'resource';
  abstract?: boolean;
  base?: string;
  /** True for a profile, whose `root` holds only what it adds to its base. */
  constraint: boolean;
  /** Where an extension may stand. */
  contexts?: readonly ExtensionContext[];
  modifier?: boolean;
  root: Rule;
}>;

export type ExtensionContext = Readonly<{ type: 'element' | 'extension' | 'fhirpath'; expression: string }>;

/** The constraints on one element. Choice elements are named with their `[x]`. */
export type Rule = Readonly<{
  min?: number;
  /** Absent means unchanged from the base, and `*` unbounded. */
  max?: number | '*';
  types?: readonly TypeRule[];
  fixed?: unknown;
  pattern?: unknown;
  minValue?: unknown;
  maxValue?: unknown;
  maxLength?: number;
  regex?: string;
  /** Value sets that the code must be in. Weaker bindings cannot make an instance invalid. */
  bindings?: readonly string[];
  invariants?: readonly Invariant[];
  contentReference?: string;
  slicing?: Slicing;
  slices?: Readonly<Record<string, Rule>>;
  children?: Readonly<Record<string, Rule>>;
}>;

export type TypeRule = Readonly<{
  code: string;
  profiles?: readonly string[];
  targets?: readonly string[];
  aggregation?: readonly string[];
}>;

export type Discriminator = Readonly<{ type: string; path: string }>;

export type Slicing = Readonly<{
  discriminators: readonly Discriminator[];
  rules: 'open' | 'closed' | 'openAtEnd';
  ordered?: boolean;
}>;

/** A native invariant. `object` is the element when that is complex, and `value` is it in any case. */
export type InvariantTest = (object: JsonObject, value: unknown) => boolean;

export type Invariant = Readonly<{ key: string; message: string }> &
  (Readonly<{ test: InvariantTest }> | Readonly<{ expression: string }>);

export function maxOf(rule: Rule): number {
  return typeof rule.max === 'number' ? rule.max : Number.POSITIVE_INFINITY;
}

/** A canonical URL without its `|version`. */
export function bare(canonical: string): string {
  const bar = canonical.indexOf('|');
  return bar < 0 ? canonical : canonical.slice(0, bar);
}

/** The last segment of a canonical URL, which is how people name a profile. */
export function shortName(canonical: string): string {
  const url = bare(canonical);
  return url.slice(url.lastIndexOf('/') + 1);
}

export function capitalized(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}
