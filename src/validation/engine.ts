import { CORE } from '../fhir/systems.js';
import { withNativeInvariants } from './base/invariants.js';
import { findShape } from './base/shapes.js';
import { bare, type Definition, type Rule } from './definitions/definition.js';
import { layer } from './definitions/layer.js';
import type { Library } from './definitions/library.js';
import { normalize } from './definitions/normalize.js';
import { compileItem } from './profile/compile.js';
import type { Compiler, Source } from './profile/compiler.js';
import type { Check, CompiledProfile } from './run.js';
import { Terminology } from './terminology/terminology.js';

/** Something in a profile that the engine cannot evaluate. */
export type Gap = Readonly<{ profile: string; note: string }>;

const UNFINISHED: Rule = {};

/** Compiles the profiles of a library, each once. */
export class Engine implements Compiler {
  readonly terminology: Terminology;
  readonly gaps: Gap[] = [];
  private readonly layered = new Map<Definition, Rule>();
  private readonly compiled = new Map<Definition, CompiledProfile>();

  constructor(readonly library: Library) {
    this.terminology = new Terminology(library);
  }

  gap(profile: string, note: string): void {
    if (!this.gaps.some((gap) => gap.profile === profile && gap.note === note))
      this.gaps.push({ profile, note });
  }

  /** All that a profile and its ancestors add to base R4. */
  rulesOf(definition: Definition): Rule {
    const known = this.layered.get(definition);
    if (known) return known;
    // A profile that derives from itself meets this placeholder.
    this.layered.set(definition, UNFINISHED);
    const rule = definition.constraint ? this.layerOverBase(definition) : {};
    this.layered.set(definition, rule);
    return rule;
  }

  profile(canonical: string): CompiledProfile | undefined {
    const definition = this.library.definitions.get(canonical);
    return definition && this.compile(definition);
  }

  compile(definition: Definition): CompiledProfile {
    const known = this.compiled.get(definition);
    if (known) return known;
    // Registered before it is compiled, because profiles refer to each other in cycles.
    const profile = { url: definition.url, type: definition.type, check: (() => undefined) as Check };
    this.compiled.set(definition, profile);
    const origin = { profile: definition.url, element: definition.type };
    profile.check = compileItem(this.rulesOf(definition), this, origin) ?? profile.check;
    return profile;
  }

  compileRule(rule: Rule, source: Source): Check | undefined {
    return compileItem(rule, this, source);
  }

  private layerOverBase(definition: Definition): Rule {
    const gap = (note: string): void => this.gap(definition.url, note);
    const shape = findShape(definition.type);
    if (!shape) {
      gap(`${definition.type} is not a type of FHIR R4, so the profile is not applied`);
      return {};
    }
    const base = definition.base ? this.library.definitions.get(definition.base) : undefined;
    if (!base) gap(`its base ${bare(definition.base ?? '')} is not loaded, so only its own rules apply`);
    const under = base ? this.rulesOf(base) : {};
    if (under === UNFINISHED) gap('it is its own base, so only its own rules apply');
    const root = definition.url.startsWith(CORE) ? withNativeInvariants(definition.root) : definition.root;
    return layer(under, normalize(root, under, [shape], definition.type, gap));
  }
}
