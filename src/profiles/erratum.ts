import type { RuleKind } from '../validation/issue.js';
import type { Finding } from '../validation/run.js';

/** One way in which the built-in rule sets and the official packages disagree, as test/parity finds it. */
export type Difference = Readonly<{
  /** What differs, such as `min` or `context`. */
  aspect: string;
  /** The profile, value set or code system. */
  url: string;
  /** An element id, a context, a code system or an invariant's key. */
  element: string;
  ours?: unknown;
  theirs?: unknown;
  /** What the one side that found a fault said of it. */
  message?: string;
}>;

/** A defect in a guide, or a point on which the built-in rule sets depart from it. */
export type Erratum = Readonly<{
  id: string;
  reason: string;
  /** With `applies`: the errors that become warnings. */
  rules?: readonly RuleKind[];
  applies?: (finding: Finding) => boolean;
  /** The differences from the official packages that are meant. */
  explains?: (difference: Difference) => boolean;
}>;
