import type { OperationOutcome } from '@medplum/fhirtypes';
import type { Pointer } from '../fhir/json-text.js';
import {
  type Broken,
  type IssueCode,
  outcomeIssue,
  outcomeOf,
  Refusal,
  type Tolerated,
} from '../fhir/outcome.js';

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
  pointer: Pointer;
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

/** What the other kinds ask for. Their own messages may quote what was sent. */
const IN_GENERAL: Readonly<Partial<Record<RuleKind, string>>> = {
  shape: 'Expected a list or one object, as R4 has it here, and neither null nor empty.',
  'unknown-element': 'Expected only the elements that R4 defines here, spelt as it spells them.',
  range: "Expected a value within the element's bounds and form, such as an absolute URI for a system.",
  code: 'Expected a code that its system defines.',
  slicing: 'Expected only the kinds of item that the operation takes.',
  extension: 'Expected an absolute URL for the extension, without a version.',
  modifier: 'Expected no modifier extension but those of the guide.',
  context: 'Expected each extension only where its definition allows it.',
  reference: 'Expected the reference to lead to exactly one resource of the request.',
  target: 'Expected a reference to a type of resource that is allowed here.',
  narrative: 'Expected XHTML as R4 allows it in a narrative.',
  bundle:
    "Expected R4's and the operation's rules on entries to hold, such as an absolute fullUrl that agrees with the id.",
  answer: 'Expected answers that the Questionnaire allows.',
  'too-many': 'Expected a body that can be checked in the time allowed.',
};

/** The rule that an issue is about, with nothing of what was sent. */
export function brokenRule(issue: Omit<Issue, 'path' | 'pointer' | 'severity'>): Broken {
  const { element = 'Resource', rule, key, profile, message, tolerated } = issue;
  const isImpersonal = IMPERSONAL.includes(rule) || (profile && (rule === 'target' || rule === 'slicing'));
  return {
    place: element,
    rule: rule === 'invariant' && key ? key : rule,
    profile,
    expected: isImpersonal ? message.replace(/, found .*/s, '.') : IN_GENERAL[rule],
    tolerated,
  };
}

export function refusalFor(status: number, issues: readonly Issue[]): Refusal {
  return new Refusal(status, issuesToOutcome(issues));
}

export const errorsIn = (issues: readonly Issue[]): Issue[] =>
  issues.filter(({ severity }) => severity === 'error');
