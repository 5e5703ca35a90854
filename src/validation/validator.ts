// A validator for FHIR R4 that knows no guide. It applies base R4 and whatever profiles it is given.
import { isObject, quote } from '../fhir/json.js';
import type { Broken } from '../fhir/outcome.js';
import { resourceShape } from './base/shapes.js';
import { kindOf, StructureCheck } from './base/structure.js';
import { baseR4, type Content, Library } from './definitions/library.js';
import { Engine, type Gap } from './engine.js';
import { brokenRule, type Issue } from './issue.js';
import { Node } from './node.js';
import { dischargeObligations } from './profile/conformance.js';
import { placeOf } from './resources/extension.js';
import { type Check, type CompiledProfile, type Finding, Run, type RunOptions } from './run.js';
import { OutOfTime } from './time-budget.js';

export type ValidateOptions = RunOptions &
  Readonly<{
    /** Canonical URLs of profiles that the resource must meet. */
    profiles?: readonly string[];
    /** Profiles for the resource, or else for a Bundle's first entry, or else for each of its entries of their type. */
    profilesWithin?: readonly string[];
    /** A check that runs before all else, so that its errors lead the list. */
    firstCheck?: Check;
    /** Rules on the whole resource that no profile can state. They run last. */
    checks?: readonly Check[];
  }>;

export type Verdict = Readonly<{
  valid: boolean;
  /** The errors come first. */
  issues: readonly Issue[];
  /** The rule behind each error and each tolerated fault, whether or not `issues` has room for it. */
  broken: readonly Broken[];
}>;

/** Whether validation ran out of time, and so says nothing of the resource. */
export const isTooCostly = ({ issues }: Verdict): boolean => issues[0]?.rule === 'too-many';

/** How many errors are reported, and how many warnings. */
export const MOST_ISSUES = 100;

/** Validates R4 JSON against base R4 and the profiles of the content it is given. */
export class Validator {
  readonly engine: Engine;
  private readonly structure: StructureCheck;

  /** Compiles every profile now, so that no caller is the first to find a broken one. */
  constructor(contents: readonly Content[], dependencies: readonly Content[] = []) {
    this.engine = new Engine(new Library(contents, new Library(dependencies, baseR4())));
    this.structure = new StructureCheck(this.engine);
    for (const definition of this.engine.library.definitions.own()) this.engine.compile(definition);
  }

  /** What the profiles ask for that cannot be evaluated. */
  get gaps(): readonly Gap[] {
    return this.engine.gaps;
  }

  /** @throws when a profile is not loaded */
  validate(resource: unknown, options: ValidateOptions = {}): Verdict {
    const profiles = (options.profiles ?? []).map((url) => this.profile(url));
    const expected = profiles[0]?.type;
    if (!isObject(resource)) return notAResource(expected, kindOf(resource));
    const shape = resourceShape(resource.resourceType);
    if (!shape) return notAResource(expected, `the resourceType ${quote(resource.resourceType)}`);
    const misfit = profiles.find(({ type }) => !shape.lineage.includes(type));
    if (misfit) return notAResource(misfit.type, shape.name);

    const run = new Run(options);
    const root = Node.root(resource, shape);
    try {
      run.budget.count(() => this.apply(root, profiles, run, options));
    } catch (error) {
      if (!(error instanceof OutOfTime)) throw error;
      const message = 'This request takes too long to check. Send less in one request.';
      return refusedWhole('too-many', root.path, message);
    }
    const { errors, warnings } = run.current;
    return {
      valid: errors.length === 0,
      issues: [...toIssues(errors, 'error', root), ...toIssues(warnings, 'warning', root)],
      broken: [...errors, ...warnings.filter(({ tolerated }) => tolerated)].map((finding) =>
        brokenRule({ ...finding, element: elementOf(finding) }),
      ),
    };
  }

  private apply(
    root: Node,
    profiles: readonly CompiledProfile[],
    run: Run,
    { profilesWithin = [], firstCheck, checks = [] }: ValidateOptions,
  ): void {
    firstCheck?.(root, run);
    this.structure.walk(root, run);
    for (const profile of profiles) run.current.obligations.push({ target: root, profiles: [profile] });
    for (const profile of profilesWithin.map((url) => this.profile(url))) {
      for (const target of within(root, profile.type))
        run.current.obligations.push({ target, profiles: [profile] });
    }
    dischargeObligations(run);
    for (const check of checks) check(root, run);
  }

  private profile(url: string): CompiledProfile {
    const profile = this.engine.profile(url);
    if (!profile) throw new Error(`The profile ${url} is not loaded.`);
    return profile;
  }
}

/** A deeper place is named by its datatype, which bounds the number of distinct names. */
const MOST_STEPS = 6;

/** A rule of a datatype, such as `Period.end`, is named by where in its resource it was broken. */
function elementOf({ node, child, element = '', rule }: Finding): string {
  if (element.startsWith(node.resource.type)) return element;
  const place = placeOf(node) + (child !== undefined && rule !== 'unknown-element' ? `.${child}` : '');
  return element.includes(':') || place.split('.').length > MOST_STEPS ? element : place;
}

function within(root: Node, type: string): readonly Node[] {
  if (root.type === type) return [root];
  const held = [...root.get('entry'), ...root.get('parameter')].flatMap((holder) => holder.get('resource'));
  return held[0]?.type === type && root.type === 'Bundle'
    ? [held[0]]
    : held.filter((resource) => resource.type === type);
}

function notAResource(expected: string | undefined, found: string): Verdict {
  const message = `Expected a FHIR ${expected ?? 'R4 resource'}, found ${found}.`;
  return refusedWhole('shape', expected ?? 'Resource', message);
}

function refusedWhole(rule: Issue['rule'], path: string, message: string): Verdict {
  return {
    valid: false,
    issues: [{ severity: 'error', rule, path, pointer: [], message }],
    broken: [{ place: path, rule }],
  };
}

function toIssues(findings: readonly Finding[], severity: Issue['severity'], root: Node): Issue[] {
  // Several profiles may state one rule, and the sender needs to hear of it once.
  const issues = new Map<string, Issue>();
  for (const { node, child, ...finding } of findings) {
    const path =
      child === undefined
        ? node.path
        : `${node.path}.${/^\w{1,64}$/.test(child) ? child : `\`${child.slice(0, 64).replace(/[^\w -]/g, '?')}\``}`;
    const identity = `${path} ${finding.message}`;
    if (issues.has(identity)) continue;
    if (issues.size === MOST_ISSUES) {
      const message = `Only the first ${MOST_ISSUES} ${severity}s are listed.`;
      return [
        ...issues.values(),
        { severity: 'warning', rule: 'too-many', path: root.path, pointer: [], message },
      ];
    }
    const pointer =
      child !== undefined && Object.hasOwn(node.object, child) ? [...node.pointer, child] : node.pointer;
    issues.set(identity, { ...finding, severity, path, pointer });
  }
  return [...issues.values()];
}
