import { readFileSync } from 'node:fs';
import { messageOf, SetupError } from '../platform/errors.js';
import { decodeText } from '../platform/text.js';

/** A file that the user named, or standard input for `-`. */
export function readText(file: string): string {
  try {
    return decodeText(readFileSync(file === '-' ? 0 : file));
  } catch (error) {
    throw new SetupError(`Cannot read ${file}: ${messageOf(error)}`);
  }
}
