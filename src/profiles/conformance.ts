import type { Content } from '../validation/definitions/library.js';
import type { Gap } from '../validation/engine.js';
import type { RuleKind } from '../validation/issue.js';
import type { Waiver } from '../validation/run.js';
import { Validator, type Verdict } from '../validation/validator.js';
import { waiveErrata } from './errata.js';
import type { Message } from './message.js';
import { builtInContent, RELEASES, type Release } from './releases.js';

export type ConformanceSettings = Readonly<{
  /** Packages, profiles and code lists that add to or replace the built-in rule sets. */
  content?: (release: Release) => readonly Content[];
  /** Profiles that a body must meet beside the guide's. */
  profilesFor?: (message: Message, release: Release) => readonly string[];
}>;

/** Code that reads a body relies on its JSON types, and cannot act safely past a modifier it does not know. */
const NEVER_LENIENT: ReadonlySet<RuleKind> = new Set(['shape', 'primitive', 'modifier']);

export const LENIENT_REASON = 'lenient validation is on, and the decision does not depend on this.';

/** A validator for each release, and the guides' errata. */
export class Conformance {
  private readonly validators = new Map<Release, Validator>();

  constructor(private readonly settings: ConformanceSettings = {}) {}

  validator(release: Release): Validator {
    let validator = this.validators.get(release);
    if (!validator) {
      validator = new Validator([...builtInContent(release), ...(this.settings.content?.(release) ?? [])]);
      this.validators.set(release, validator);
    }
    return validator;
  }

  /** Compiles every release, and says what in their profiles cannot be evaluated. */
  compile(): Gap[] {
    const gaps = RELEASES.flatMap((release) => this.validator(release).gaps);
    return [...new Map(gaps.map((gap) => [`${gap.profile} ${gap.note}`, gap])).values()];
  }

  /** Judges the body of an operation. What the body claims in `meta.profile` has no say. */
  check(body: unknown, message: Message, release: Release, lenient = false): Verdict {
    const excuse: Waiver = (finding) =>
      waiveErrata(finding) ??
      (NEVER_LENIENT.has(finding.rule) || message.dependsOn(finding) ? undefined : LENIENT_REASON);
    return this.validator(release).validate(body, {
      profiles: [message.profile(release), ...(this.settings.profilesFor?.(message, release) ?? [])],
      checks: message.checks,
      waive: lenient ? excuse : waiveErrata,
      asReceiver: true,
    });
  }
}

/** The first release whose verdict is valid; failing that, the first release with its verdict. */
export function firstSatisfied(
  releases: readonly Release[],
  judge: (release: Release) => Verdict,
): Readonly<{ release: Release; verdict: Verdict }> {
  let refusal: { release: Release; verdict: Verdict } | undefined;
  for (const release of releases) {
    const verdict = judge(release);
    if (verdict.valid) return { release, verdict };
    refusal ??= { release, verdict };
  }
  if (!refusal) throw new Error('No release to validate against');
  return refusal;
}
