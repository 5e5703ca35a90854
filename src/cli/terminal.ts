import { isAbsolute, relative } from 'node:path';

/** The exit code for a command that was called wrongly. */
export const MISUSE = 2;

/** Text from a user's file must not drive the terminal. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, '?');
}

export function say(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

export function complain(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** A path as a person would type it here, quoted for a shell if it needs that. */
export function shellPath(path: string): string {
  const near = isAbsolute(path) ? relative('.', path) || '.' : path;
  const shown = near.startsWith('..') ? path : near;
  return /^[\w./@+-]+$/.test(shown) ? shown : `'${shown.replaceAll("'", "'\\''")}'`;
}
