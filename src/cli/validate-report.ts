import type { OperationOutcome } from '@medplum/fhirtypes';
import { outcomeIssue, outcomeOf } from '../fhir/outcome.js';
import { lineFinder } from '../fhir/parse-json.js';
import { CORE } from '../fhir/systems.js';
import { shortName } from '../validation/definitions/definition.js';
import type { Gap } from '../validation/engine.js';
import { errorsIn, type Issue, issuesToOutcome } from '../validation/issue.js';

export type Placed = Issue & Readonly<{ line: number }>;

export type Report = Readonly<{ file: string; valid: boolean; release?: string; issues: readonly Placed[] }>;

/** Gives each issue the line of its element, and sorts errors first, then by line. */
export function placeIssues(issues: readonly Issue[], text: string): Placed[] {
  const lineOf = lineFinder(text);
  return issues
    .map((issue) => ({ ...issue, line: lineOf(issue.pointer) }))
    .sort((a, b) => a.severity.localeCompare(b.severity) || a.line - b.line);
}

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function asText({ file, valid, release, issues }: Report): string {
  const lines = issues.map(({ line, severity, path, message, profile, waived }) =>
    [
      `${file}:${line}: ${severity}: ${path}`,
      `${message}${profile ? ` [${shortName(profile)}]` : ''}`,
      ...(waived ? [`Tolerated: ${waived}`] : []),
    ].join('\n    '),
  );
  const errors = errorsIn(issues).length;
  const totals = `${counted(errors, 'error')}, ${counted(issues.length - errors, 'warning')}`;
  return [
    ...lines,
    `${file}: ${valid ? 'valid' : 'invalid'}${release ? ` in release ${release}` : ''}: ${totals}`,
  ].join('\n');
}

/** One OperationOutcome for all the files, whose issues name their file and line. */
export function asOutcome(reports: readonly Report[], gaps: readonly Gap[]): OperationOutcome {
  const notes = gaps.map(({ profile, note }) =>
    outcomeIssue('information', 'not-supported', `${profile}: ${note}`),
  );
  const found = reports.flatMap(({ file, issues }) =>
    issuesToOutcome(issues).issue.map((issue, index) => {
      const line = issues[index]?.line;
      const place = [
        { url: `${CORE}operationoutcome-issue-source`, valueString: file },
        ...(line ? [{ url: `${CORE}operationoutcome-issue-line`, valueInteger: line }] : []),
      ];
      return { extension: place, ...issue };
    }),
  );
  return outcomeOf([...found, ...notes]);
}
