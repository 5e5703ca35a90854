import type { OperationOutcome } from '@medplum/fhirtypes';
import { type IssueCode, outcomeIssue, outcomeOf, Refusal } from '../fhir/outcome.js';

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

export function refusalFor(status: number, issues: readonly Issue[]): Refusal {
  const broken = issues
    .filter(({ severity }) => severity === 'error')
    .map(({ element, path, rule, key }) => ({
      place: element ?? path.split('.')[0] ?? '',
      rule: rule === 'invariant' && key ? key : rule,
    }));
  return new Refusal(status, issuesToOutcome(issues), {}, broken);
}
