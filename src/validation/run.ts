import { BundleIndex } from '../fhir/bundle-index.js';
import type { JsonObject } from '../fhir/json.js';
import type { Tolerated } from '../fhir/outcome.js';
import { getOrAdd } from '../platform/maps.js';
import type { RuleKind } from './issue.js';
import type { Node } from './node.js';
import { TimeBudget } from './time-budget.js';

export type Check = (node: Node, run: Run) => void;

/** Where a rule comes from. */
export type Origin = Readonly<{
  profile?: string;
  element?: string;
  key?: string;
  /** The child of the node that is at fault, when it has no node of its own. */
  child?: string;
}>;

export type Finding = Origin &
  Readonly<{ node: Node; rule: RuleKind; message: string; waived?: string; tolerated?: Tolerated }>;

/** Gives the reason why an error is only a warning, if it is. */
export type Waiver = (finding: Finding) => string | undefined;

/** A profile that is compiled and ready to apply. */
export type CompiledProfile = Readonly<{ url: string; type: string; check: Check }>;

/** A resource that a reference leads to, which must meet one of these profiles. */
export type Obligation = Readonly<{
  target: Node;
  profiles: readonly CompiledProfile[];
  /** The profile whose reference leads there. */
  via?: string;
}>;

/** What applying some checks found. It counts only once it is kept. */
export type Attempt = Readonly<{ errors: Finding[]; warnings: Finding[]; obligations: Obligation[] }>;

export type RunOptions = Readonly<{
  /** For errors that are no fault of the sender's. */
  waive?: Waiver;
  /** For the sender's faults that the receiver lets through. */
  tolerate?: (finding: Finding, run: Run) => Readonly<{ waived: string; tolerated: Tolerated }> | undefined;
  /** Whether to pass over what a profile demands of the target of one of its references. */
  spares?: (target: Node, via: string) => boolean;
  /** Where a node may meet any of several profiles, the URL of the one to hold it to, if its content tells. */
  meantAs?: (node: Node) => string | undefined;
  /** Also applies the profiles that each resource names in `meta.profile`. */
  claimedProfiles?: boolean;
  /** The time that is left before the resource is refused as too costly. Without it, there is no limit. */
  budget?: TimeBudget;
  /**
   * Judges as the receiver of a message, who must ignore what it does not support: an undefined extension or a
   * core one out of place is a warning, and narrative links and the implied vital-signs profiles are left alone.
   */
  asReceiver?: boolean;
}>;

/** Bounds the memory that a body made of faults can take. */
const MOST_FINDINGS = 2000;

const emptyAttempt = (): Attempt => ({ errors: [], warnings: [], obligations: [] });

function findingAt(node: Node, rule: RuleKind, message: string, origin: Origin | undefined): Finding {
  return { element: node.field?.element.path ?? node.type, ...origin, node, rule, message };
}

/** The state of one validation. */
export class Run {
  current: Attempt = emptyAttempt();
  /** Every literal reference inside a Bundle, with the resource that it leads to. */
  readonly references: { node: Node; target: Node | undefined }[] = [];
  /** What each Reference object leads to; null for nothing. */
  readonly targets = new Map<JsonObject, Node | null>();
  private readonly attempts = new Map<CompiledProfile, Map<unknown, Attempt>>();
  private readonly memos = new Map<object, Map<unknown, unknown>>();

  readonly budget: TimeBudget;

  constructor(readonly options: RunOptions) {
    this.budget = options.budget ?? new TimeBudget(Number.POSITIVE_INFINITY);
  }

  error(node: Node, rule: RuleKind, message: string, origin?: Origin): void {
    if (this.current.errors.length >= MOST_FINDINGS) return;
    const finding = findingAt(node, rule, message, origin);
    const waived = this.options.waive?.(finding);
    const excuse = waived ? { waived } : this.options.tolerate?.(finding, this);
    if (!excuse) this.current.errors.push(finding);
    else if (this.current.warnings.length < MOST_FINDINGS)
      this.current.warnings.push({ ...finding, ...excuse });
  }

  warning(node: Node, rule: RuleKind, message: string, origin?: Origin): void {
    if (this.current.warnings.length >= MOST_FINDINGS) return;
    this.current.warnings.push(findingAt(node, rule, message, origin));
  }

  /** Applies a check without keeping what it finds. */
  attempt(node: Node, check: Check, attempt: Attempt = emptyAttempt()): Attempt {
    this.budget.step();
    const outer = this.current;
    this.current = attempt;
    try {
      check(node, this);
    } finally {
      this.current = outer;
    }
    return attempt;
  }

  /** As `attempt`, but once for each resource, however many references lead to it. */
  attemptProfile(node: Node, profile: CompiledProfile): Attempt {
    if (node.shape.kind !== 'resource') return this.attempt(node, profile.check);
    const byResource = getOrAdd(this.attempts, profile, () => new Map<unknown, Attempt>());
    const known = byResource.get(node.value);
    if (known) return known;
    // Recorded first, so that a profile which leads back to itself ends.
    const attempt = emptyAttempt();
    byResource.set(node.value, attempt);
    return this.attempt(node, profile.check, attempt);
  }

  keep({ errors, warnings, obligations }: Attempt): void {
    const { current } = this;
    for (const finding of errors) if (current.errors.length < MOST_FINDINGS) current.errors.push(finding);
    for (const finding of warnings)
      if (current.warnings.length < MOST_FINDINGS) current.warnings.push(finding);
    for (const obligation of obligations) current.obligations.push(obligation);
  }

  /** `derive(subject)`, worked out once in this run. */
  once<S, T>(derive: (subject: S) => T, subject: S): T {
    const memo = getOrAdd(this.memos, derive, () => new Map<unknown, unknown>());
    if (!memo.has(subject)) memo.set(subject, derive(subject));
    return memo.get(subject) as T;
  }

  bundleIndex(bundle: JsonObject): BundleIndex {
    return this.once(indexBundle, bundle);
  }
}

const indexBundle = (bundle: JsonObject): BundleIndex => new BundleIndex(bundle);
