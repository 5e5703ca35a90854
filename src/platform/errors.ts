/** A mistake that the operator can mend. The command line prints its message without a stack. */
export class SetupError extends Error {
  override readonly name = 'SetupError';
}

/** The database cannot serve now, and may later. */
export class DatabaseDown extends Error {
  override readonly name = 'DatabaseDown';

  constructor(
    message: string,
    readonly code?: string,
  ) {
    super(message);
  }
}

/** This server has more work than it can take now. The message is shown to the caller. */
export class Busy extends Error {
  override readonly name = 'Busy';
}

/** One mistake in a file that a person wrote. */
export type FileProblem = Readonly<{ file: string; line?: number; cause: string }>;

export function describeProblem({ file, line, cause }: FileProblem): string {
  return `${file}${line === undefined ? '' : `:${line}`}: ${cause}`;
}

/** Every mistake found in a set of files, so that one round of edits can mend them all. */
export class FileProblems extends SetupError {
  constructor(readonly problems: readonly FileProblem[]) {
    super(problems.map(describeProblem).join('\n'));
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` that Node and PostgreSQL put on their errors. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}
