import type { Definition, Rule } from '../definitions/definition.js';
import type { Library } from '../definitions/library.js';
import type { Node } from '../node.js';
import type { Check, CompiledProfile, Origin, Run } from '../run.js';
import type { Terminology } from '../terminology/terminology.js';

export type Source = Origin & Readonly<{ profile: string; element: string }>;

/** Checks all the occurrences of an element under one parent. */
export type ListCheck = (items: readonly Node[], parent: Node, run: Run) => void;

/**
 * What the builders of single checks may ask of the engine. Profiles refer to each other, so compiling one
 * can compile more.
 */
export type Compiler = Readonly<{
  library: Library;
  terminology: Terminology;
  /** Notes something in a profile that cannot be evaluated. */
  gap(profile: string, note: string): void;
  rulesOf(definition: Definition): Rule;
  profile(canonical: string): CompiledProfile | undefined;
  compileRule(rule: Rule, source: Source): Check | undefined;
}>;
