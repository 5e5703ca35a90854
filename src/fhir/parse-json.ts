import { type ParseErrorCode, printParseErrorCode, visit } from 'jsonc-parser';
import { messageOf } from '../platform/errors.js';
import { isObject, quote } from './json.js';
import { endOfString, JsonText, type Pointer, repeatedKey } from './json-text.js';

/** Parsed JSON takes many times the memory of its text, so the number of values has a limit of its own. */
export type JsonLimits = Readonly<{ depth: number; values: number }>;

const DEFAULT_LIMITS: JsonLimits = { depth: 100, values: Number.POSITIVE_INFINITY };

export class JsonError extends Error {
  constructor(
    message: string,
    readonly line: number,
    readonly kind: 'syntax' | 'depth' | 'size' = 'syntax',
  ) {
    super(message);
  }
}

/** Parses strict JSON. Also refuses deep nesting, and a repeated key, of which one value would be lost. */
export function parseJson(text: string, limits = DEFAULT_LIMITS): unknown {
  const written = countKeysWritten(text, limits);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw locateFault(text, messageOf(error));
  }
  const repeated = countKeysKept(value) === written ? undefined : repeatedKey(text);
  if (repeated) throw faultAt(text, repeated.at, `the key ${quote(repeated.key)} is repeated`);
  return value;
}

const [QUOTE, COMMA, COLON] = [0x22, 0x2c, 0x3a];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

function countKeysWritten(text: string, limits: JsonLimits): number {
  let keys = 0;
  let values = 0;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text.charCodeAt(at);
    if (char === QUOTE) at = endOfString(text, at);
    else if (char === COLON) keys++;
    else if (char === CLOSE_OBJECT || char === CLOSE_LIST) depth = Math.max(0, depth - 1);
    else if (char === COMMA || char === OPEN_OBJECT || char === OPEN_LIST) {
      if (char !== COMMA && ++depth > limits.depth)
        throw new JsonError(
          `The JSON is nested more than ${limits.depth} levels deep.`,
          lineAt(text, at),
          'depth',
        );
      if (++values > limits.values)
        throw new JsonError(`The JSON holds more than ${limits.values} values.`, lineAt(text, at), 'size');
    }
  }
  return keys;
}

function countKeysKept(value: unknown): number {
  let keys = 0;
  if (Array.isArray(value)) for (const item of value) keys += countKeysKept(item);
  else if (isObject(value)) for (const key in value) keys += 1 + countKeysKept(value[key]);
  return keys;
}

export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}

function inWords(code: ParseErrorCode): string {
  return printParseErrorCode(code)
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
    .toLowerCase();
}

function faultAt(text: string, offset: number, cause: string): JsonError {
  const [line, column] = [lineAt(text, offset), offset - (offset ? text.lastIndexOf('\n', offset - 1) : -1)];
  return new JsonError(`Not valid JSON at line ${line}, column ${column}: ${cause}.`, line);
}

/** The longest text that jsonc-parser is given. It names a fault best, but takes hundreds of bytes for each space. */
const LONGEST_EXPLAINED = 128 * 1024;

/** @param v8Message V8's own message, which gives no line, and may quote the text around the fault */
function locateFault(text: string, v8Message: string): JsonError {
  if (text.length > LONGEST_EXPLAINED) {
    const [, cause, position] = /^([^"]+?)(?: in JSON)? at position (\d+)/.exec(v8Message) ?? [];
    const lowered = cause?.replace(/^\w/, (first) => first.toLowerCase());
    if (lowered) return faultAt(text, Number(position), lowered);
    if (v8Message.startsWith('Unexpected end')) return faultAt(text, text.length, 'it ends too soon');
  }
  const onError = (code: ParseErrorCode, offset: number, length: number): never => {
    const isCut = text.length > LONGEST_EXPLAINED && offset + length >= LONGEST_EXPLAINED;
    if (!isCut) throw faultAt(text, offset, inWords(code));
    const line = lineAt(text, offset);
    throw new JsonError(`Not valid JSON at or after line ${line}: a value is missing or misspelt.`, line);
  };
  try {
    // V8 gives no position for a stray token, so in a long text that is found only if it comes early.
    visit(text.slice(0, LONGEST_EXPLAINED), { onError }, { disallowComments: true });
  } catch (error) {
    if (error instanceof JsonError) return error;
    throw error;
  }
  return new JsonError('Not valid JSON.', 1);
}

/** Gives the line of a place in a JSON text, or of the nearest place above it that exists. */
export function lineFinder(text: string): (pointer: Pointer) => number {
  const parts = new JsonText(text);
  return function lineOf(pointer): number {
    const found = parts.find(pointer);
    return found ? lineAt(text, found.keyStart ?? found.start) : lineOf(pointer.slice(0, -1));
  };
}
