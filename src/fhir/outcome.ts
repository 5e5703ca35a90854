import type { OperationOutcome, OperationOutcomeIssue } from '@medplum/fhirtypes';

export type IssueCode = OperationOutcomeIssue['code'];

export function outcomeIssue(
  severity: OperationOutcomeIssue['severity'],
  code: IssueCode,
  text: string,
  path?: string,
): OperationOutcomeIssue {
  // Clients show one field or the other, so both carry the sentence.
  return { severity, code, details: { text }, diagnostics: text, expression: path ? [path] : undefined };
}

export function outcomeOf(issue: OperationOutcomeIssue[]): OperationOutcome {
  return { resourceType: 'OperationOutcome', issue };
}

/** When a fault of the sender's is let through: in strict validation too, or only in lenient. */
export type Tolerated = 'always' | 'when-lenient';

/** A rule that a body broke, by its kind and the element that it is defined on. It holds nothing of the body. */
export type Broken = Readonly<{
  place: string;
  rule: string;
  profile?: string;
  /** What the rule asks for. */
  expected?: string;
  /** Absent when the fault was not let through. */
  tolerated?: Tolerated;
}>;

/** A request that is refused. The HTTP layer answers with its status and an OperationOutcome. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly outcome: OperationOutcome,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    // The outcome may quote patient data, so the message, which can reach a log, does not.
    super(`Refused with status ${status}`);
  }

  static of(status: number, code: IssueCode, text: string, path?: string): Refusal {
    return new Refusal(status, outcomeOf([outcomeIssue('error', code, text, path)]));
  }

  static readonly invalid = Refusal.of.bind(undefined, 400, 'invalid');
  static readonly forbidden = Refusal.of.bind(undefined, 403, 'forbidden');
  static readonly notFound = Refusal.of.bind(undefined, 404, 'not-found');
  static readonly conflict = Refusal.of.bind(undefined, 409, 'conflict');

  static throttled(text: string, seconds: number): Refusal {
    return Refusal.of(429, 'throttled', text).withHeaders({ 'Retry-After': String(seconds) });
  }

  withHeaders(headers: Readonly<Record<string, string>>): Refusal {
    return new Refusal(this.status, this.outcome, { ...this.headers, ...headers });
  }
}

export function orNotFound<T>(found: T | undefined, text: string): T {
  if (found === undefined) throw Refusal.notFound(text);
  return found;
}
