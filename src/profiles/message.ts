import type { JsonObject } from '../fhir/json.js';
import { CORE } from '../fhir/systems.js';
import type { Check, Finding, RunOptions } from '../validation/run.js';
import type { Release } from './releases.js';
import { Reads } from './tolerance/reads.js';

/** The rules for one kind of body that an operation takes. */
export type Message = Readonly<{
  /** How a plan names this body when it adds a profile of its own. */
  name: string;
  resourceType: string;
  /** The releases whose rule sets have its profile, when not all do. */
  releases?: readonly Release[];
  profile(release: Release, body?: unknown): string;
  /** Whether a resource that claims no such profile is meant as this body. */
  resembles?(resource: JsonObject): boolean;
  /** The parameters that may carry it, when it does not come bare. The default is `resource`. */
  parameterNames?: readonly string[];
  /** Rewrites the other spellings that are accepted into the profile's own, before it is judged. */
  respell?(body: unknown): unknown;
  /** A check whose error would explain all the others, and so is listed first. */
  firstCheck?(release: Release): Check;
  meantAs?: RunOptions['meantAs'];
  checks: readonly Check[];
  /** The HTTP status for a body that breaks the rules, if not 400. */
  refusedWith?: number;
  /** What the answer reads, which decides what lenient validation lets through. If absent, leniency excuses nothing. */
  reads?: Reads;
  /** Whether the answer is only advice, and so is lenient unless strictness is asked for. */
  isAdvice?: boolean;
  /** The parameter that may be given several times, and whose faults do not cost the others their answers. */
  separable?: string;
  /** The faults that even strict validation lets through, as the guides' own examples or workflows have them. */
  ignores?(finding: Finding): boolean;
}>;

/** A Parameters body that no guide profiles, and so is held to base R4 alone. */
export function plainParameters(name: string): Message {
  return {
    name,
    resourceType: 'Parameters',
    profile: () => `${CORE}Parameters`,
    checks: [],
    reads: new Reads({ Parameters: 'parameter*' }),
  };
}
