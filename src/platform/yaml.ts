import { type Document, isMap, isNode, isScalar, LineCounter, parseAllDocuments } from 'yaml';
import { z } from 'zod';
import { type FileProblem, messageOf } from './errors.js';
import { decodeText } from './text.js';

export type YamlDocument<T> = Readonly<{
  value: T;
  /** The document as written, before the schema read it. */
  written: unknown;
  line: number;
  lineOf(path: readonly PropertyKey[]): number;
}>;

/**
 * Reads every document of a file, adding its mistakes to `problems`. All scalars reach the schema as text, so
 * that a code such as `0450` or `1E5` stays as it was typed.
 */
export function readYaml<T>(
  file: string,
  bytes: Uint8Array,
  schema: z.ZodType<T>,
  problems: FileProblem[],
): YamlDocument<T>[] {
  const lineCounter = new LineCounter();
  const refuse = (line: number, cause: string): [] => {
    problems.push({ file, line, cause });
    return [];
  };
  const text = decodeText(bytes).replace(/\r\n?/g, '\n').replaceAll('\u00a0', ' ');
  let documents: Document.Parsed[];
  try {
    documents = parseAllDocuments(text, {
      schema: 'failsafe',
      lineCounter,
      prettyErrors: false,
      logLevel: 'error',
    });
  } catch (error) {
    // The parser lists its errors, except when it runs out of stack.
    if (!(error instanceof RangeError)) throw error;
    problems.push({ file, cause: 'not valid YAML: it is nested too deeply' });
    return [];
  }
  return documents.flatMap((document) => {
    const lineOf = (path: readonly PropertyKey[]): number =>
      lineCounter.linePos(offsetOf(document, path)).line;
    const [broken] = document.errors;
    if (broken) return refuse(lineCounter.linePos(broken.pos[0]).line, `not valid YAML: ${broken.message}`);
    let written: unknown;
    try {
      written = document.toJS();
    } catch (error) {
      return refuse(lineOf([]), `not valid YAML: ${messageOf(error)}`);
    }
    if (isTooDeep(written))
      return refuse(
        lineOf([]),
        `it is nested more than ${DEEPEST} levels deep, or an alias refers to itself`,
      );
    if (written === null || written === '') return [];
    const result = schema.safeParse(written, { error: plainMessage });
    if (result.success) return [{ value: result.data, written, line: lineOf([]), lineOf }];
    for (const issue of result.error.issues) {
      const path = issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0] ?? ''] : issue.path;
      const place = path.filter((step) => typeof step === 'string').join('.');
      problems.push({ file, line: lineOf(path), cause: `${place ? `${place}: ` : ''}${issue.message}` });
    }
    return [];
  });
}

const DEEPEST = 100;

function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth >= DEEPEST || Object.values(value).some((inner) => isTooDeep(inner, depth + 1));
}

/** Where a path starts in the text, or else its nearest ancestor. */
function offsetOf(document: Document, path: readonly PropertyKey[]): number {
  if (path.length === 0) return document.contents?.range?.[0] ?? 0;
  const parent = document.getIn(path.slice(0, -1), true);
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && key.value === path.at(-1))?.key
    : document.getIn(path, true);
  return (isNode(node) ? node.range?.[0] : undefined) ?? offsetOf(document, path.slice(0, -1));
}

const KINDS: Readonly<Record<string, string>> = {
  string: 'one value',
  array: 'a list',
  object: 'indented "name: value" lines',
  record: 'indented "name: value" lines',
};

const plainMessage: z.core.$ZodErrorMap = (issue) => {
  if (issue.input === undefined) return 'is missing';
  if (issue.code === 'invalid_type') return `expected ${KINDS[issue.expected] ?? issue.expected}`;
  if (issue.code === 'invalid_value')
    return `expected ${issue.values.join(' or ')}, found ${JSON.stringify(issue.input)}`;
  if (issue.code === 'too_small' && issue.origin !== 'number') return 'is empty';
  if (issue.code === 'unrecognized_keys') {
    return `is not a setting here${issue.inst instanceof z.ZodObject ? `; the settings are ${Object.keys(issue.inst.shape).join(', ')}` : ''}`;
  }
  return undefined;
};

const found = (expected: string) => ({
  error: (issue: { input?: unknown }) => `expected ${expected}, found ${JSON.stringify(issue.input)}`,
});

/** More days than lie between any two dates. */
const ANY_DAYS = 4_000_000;

/** Schemas for scalars, which arrive as text. */
export const scalar = {
  text: z.string().trim().min(1),
  matching: (pattern: RegExp, expected: string) => z.string().trim().regex(pattern, found(expected)),
  number: z
    .string()
    .regex(/^-?\d+(\.\d+)?$/, found('a number'))
    .transform(Number),
  count: z
    .string()
    .regex(/^[1-9]\d{0,8}$/, found('a whole number above zero'))
    .transform(Number),
  whole: z
    .string()
    .regex(/^\d{1,5}$/, found('a whole number'))
    .transform(Number),
  /** A number of days, or `any`, which is read as no bound. */
  daysOrAny: z
    .string()
    .regex(/^(\d{1,5}|any)$/i, found('a number of days, or any'))
    .transform((text) => (/\d/.test(text) ? Number(text) : ANY_DAYS)),
  monthAndDay: z
    .string()
    .refine((day) => z.iso.date().safeParse(`2001-${day}`).success, 'expected a day as MM-DD, such as 07-01'),
  day: z.string().pipe(z.iso.date(found('a real date as YYYY-MM-DD'))),
  flag: z
    .string()
    .regex(/^(yes|no|true|false)$/i, found('yes or no'))
    .transform((word) => /^[yt]/i.test(word)),
  word: <const T extends readonly [string, ...string[]]>(...words: T) =>
    z.string().trim().toLowerCase().pipe(z.enum(words)),
} as const;

/** A list, or one value standing for a list of one. */
export function oneOrMore<T extends z.ZodType>(item: T): z.ZodType<z.output<T>[]> {
  return z.preprocess(
    (value) => (value === undefined || Array.isArray(value) ? value : [value]),
    z.array(item).min(1),
  );
}

export const webUrl = scalar.matching(/^https?:\/\/\S+$/, 'a URL');
