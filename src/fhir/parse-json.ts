import { findNodeAtLocation, type ParseErrorCode, parseTree, printParseErrorCode, visit } from 'jsonc-parser';
import { isObject, quote } from './json.js';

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
  } catch {
    throw locateFault(text);
  }
  if (countKeysKept(value) !== written) throw locateFault(text);
  return value;
}

const [QUOTE, COMMA, COLON, BACKSLASH] = [0x22, 0x2c, 0x3a, 0x5c];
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

function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let slashes = 0;
    while (text.charCodeAt(end - 1 - slashes) === BACKSLASH) slashes++;
    if (slashes % 2 === 0) return end;
  }
  return text.length;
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

/** The slow path: V8's own messages quote the text around a fault, and give no line. */
function locateFault(text: string): JsonError {
  const open: Set<string>[] = [];
  const fault = (cause: string, line: number, column: number): JsonError =>
    new JsonError(`Not valid JSON at line ${line + 1}, column ${column + 1}: ${cause}.`, line + 1);
  try {
    visit(
      text,
      {
        onObjectBegin: () => void open.push(new Set()),
        onObjectEnd: () => void open.pop(),
        onObjectProperty(key, _offset, _length, line, column) {
          if (open.at(-1)?.has(key)) throw fault(`the key ${quote(key)} is repeated`, line, column);
          open.at(-1)?.add(key);
        },
        onError(code, _offset, _length, line, column) {
          throw fault(inWords(code), line, column);
        },
      },
      { disallowComments: true },
    );
  } catch (error) {
    if (error instanceof JsonError) return error;
    throw error;
  }
  return new JsonError('Not valid JSON.', 1);
}

/** Gives the line of a place in a JSON text, or of the nearest place above it that exists. */
export function lineFinder(text: string): (pointer: readonly (string | number)[]) => number {
  let tree: ReturnType<typeof parseTree>;
  return function lineOf(pointer): number {
    tree ??= parseTree(text);
    const node = tree && findNodeAtLocation(tree, [...pointer]);
    if (node) return lineAt(text, node.parent?.type === 'property' ? node.parent.offset : node.offset);
    return pointer.length ? lineOf(pointer.slice(0, -1)) : 1;
  };
}
