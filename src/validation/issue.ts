import type { OperationOutcome } from '@medplum/fhirtypes';
import { type Broken, type IssueCode, outcomeIssue, outcomeOf, Refusal } from '../fhir/outcome.js';

/** The kinds of rule that can be broken, each with its OperationOutcome issue type. */
const ISSUE_CODES = {
  shape: 'structure',
  'unknown-element': 'structure',
  primitive: 'value',
  min: 'required',
  max: 'structure',
  type: 'structure',
  fixed: 'value',
  range: 'value',
  binding: 'code-invalid',
  code: 'code-invalid',
  invariant: 'invariant',
  slicing: 'structure',
  extension: 'extension',
  modifier: 'extension',
  context: 'extension',
  reference: 'not-found',
  target: 'structure',
  narrative: 'invariant',
  bundle: 'invalid',
  answer: 'value',
  unchecked: 'not-supported',
  'too-many': 'too-costly',
} as const satisfies Record<string, IssueCode>;

export type RuleKind = keyof typeof ISSUE_CODES;

/** When a fault of the sender's is let through: in strict validation too, or only in lenient. */
export type Tolerated = 'always' | 'when-lenient';

export type Issue = Readonly<{
  severity: 'error' | 'warning';
  rule: RuleKind;
  /** As FHIRPath. For something missing, the place where it should be. */
  path: string;
  /** The nearest place that exists, as JSON keys and positions. */
  pointer: readonly (string | number)[];
  message: string;
  /** The profile that set the rule, unless R4 itself did. */
  profile?: string;
  /** The id of the element in its definition, which holds nothing of the instance. */
  element?: string;
  /** The invariant's key, or the extension's URL. */
  key?: string;
  /** Why this is a warning and not an error. */
  waived?: string;
  tolerated?: Tolerated;
}>;

function describeIssue({ message, profile, waived }: Issue): string {
  return `${message}${profile ? ` Profile: ${profile}` : ''}${waived ? ` Tolerated: ${waived}` : ''}`;
}

export function issuesToOutcome(issues: readonly Issue[]): OperationOutcome {
  if (issues.length === 0)
    return outcomeOf([outcomeIssue('information', 'informational', 'No faults found.')]);
  return outcomeOf(
    issues.map((issue) =>
      outcomeIssue(issue.severity, ISSUE_CODES[issue.rule], describeIssue(issue), issue.path),
    ),
  );
}

/** The kinds of rule whose messages say what was expected in the definition's words alone, and then what was found. */
const IMPERSONAL: readonly RuleKind[] = ['primitive', 'min', 'max', 'type', 'fixed', 'binding', 'invariant'];

/** The rule that an issue is about, with nothing of what was sent. */
export function brokenRule(issue: Omit<Issue, 'path' | 'pointer' | 'severity'>): Broken {
  const { element = 'Resource', rule, key, profile, message, tolerated } = issue;
  const isImpersonal = IMPERSONAL.includes(rule) || (profile && (rule === 'target' || rule === 'slicing'));
  return {
    place: element,
    rule: rule === 'invariant' && key ? key : rule,
    profile,
    expected: isImpersonal ? message.replace(/, found .*/s, '.') : undefined,
    tolerated,
  };
}

export function refusalFor(status: number, issues: readonly Issue[]): Refusal {
  return new Refusal(status, issuesToOutcome(issues));
}

export const errorsIn = (issues: readonly Issue[]): Issue[] =>
  issues.filter(({ severity }) => severity === 'error');
