import { createRequire } from 'node:module';
import type * as FhirPath from 'fhirpath';
import { isObject, listOf } from '../fhir/json.js';

type Engine = Readonly<{ library: typeof FhirPath; model: FhirPath.Model }>;

let engine: Engine | undefined;

/** Loads fhirpath on first use: the built-in rule sets need none of it, and it takes a quarter of a second. */
function load(): Engine {
  const require = createRequire(import.meta.url);
  engine ??= { library: require('fhirpath'), model: require('fhirpath/fhir-context/r4') };
  return engine;
}

/** Functions that need more than the data, as fhirpath's own versions would call a server. */
export type Host = Readonly<{
  resolve(reference: string): unknown;
  conformsTo?(value: unknown, profile: string): boolean | undefined;
  memberOf?(value: unknown, valueSet: string): boolean | undefined;
}>;

export type Expression = ((
  data: unknown,
  variables: Readonly<Record<string, unknown>>,
  host: Host,
) => unknown[]) &
  Readonly<{ source: string }>;

const FUNCTION_NAMES = ['resolve', 'conformsTo', 'memberOf', 'htmlChecks'];

/**
 * @param base the type or element path of the data, when that is not a resource
 * @throws when the expression does not parse, or calls a function that is not available
 */
export function compileExpression(source: string, base?: string): Expression {
  const { library, model } = load();
  const missing = functionsIn(library.parse(source)).find((name) => !isAvailable(name));
  if (missing) throw new Error(`the function ${missing}() is not available`);

  const hosts: Host[] = [];
  const typed = (resource: unknown): unknown[] =>
    isObject(resource)
      ? library.evaluate(resource, '$this', {}, model, { resolveInternalTypes: false, async: false })
      : [];
  const follow = (item: unknown): unknown[] => {
    const reference = isObject(item) ? item.reference : item;
    return typeof reference === 'string' ? typed(hosts.at(-1)?.resolve(reference)) : [];
  };
  const ask = (name: 'conformsTo' | 'memberOf'): FhirPath.UserInvocationTable[string] => ({
    arity: { 1: ['String'] },
    fn: (items: unknown[], url: string) => items.flatMap((item) => hosts.at(-1)?.[name]?.(item, url) ?? []),
  });
  const evaluate = library.compile(base ? { base, expression: source } : source, model, {
    async: false,
    // Without this, trace() prints patient data.
    traceFn: () => undefined,
    userInvocationTable: {
      resolve: { arity: { 0: [] }, fn: (items: unknown[]) => items.flatMap(follow) },
      conformsTo: ask('conformsTo'),
      memberOf: ask('memberOf'),
      // fhirpath compiles patterns in Unicode mode, which refuses escapes that R4's own invariants use.
      matches: {
        arity: { 1: ['String'] },
        nullable: true,
        fn: ([text]: unknown[], pattern: string) =>
          typeof text === 'string'
            ? new RegExp(pattern, pattern.includes('\\p{') ? 'su' : 's').test(text)
            : [],
      },
      // The narrative check has already seen every div.
      htmlChecks: { arity: { 0: [] }, fn: () => [true] },
    },
  });
  const expression = (data: unknown, variables: Readonly<Record<string, unknown>>, host: Host): unknown[] => {
    const depth = hosts.push(host);
    try {
      return evaluate(data, variables);
    } finally {
      hosts.length = depth - 1;
    }
  };
  return Object.assign(expression, { source });
}

function functionsIn(tree: unknown): string[] {
  if (!isObject(tree)) return [];
  const children = listOf(tree.children);
  const [first] = children;
  const own =
    tree.type === 'Functn' && isObject(first) && typeof first.text === 'string' ? [first.text.trim()] : [];
  return [...own, ...children.flatMap(functionsIn)];
}

const available = new Map<string, boolean>(FUNCTION_NAMES.map((name) => [name, true]));

/** fhirpath does not list its functions, so each name is tried on empty input. */
function isAvailable(name: string): boolean {
  if (!available.has(name)) {
    const { warn } = globalThis.console;
    globalThis.console.warn = () => undefined;
    try {
      load().library.evaluate({}, `{}.\`${name}\`()`);
      available.set(name, true);
    } catch (error) {
      available.set(name, !(error instanceof Error && /^Not implemented|asynchronous/.test(error.message)));
    } finally {
      globalThis.console.warn = warn;
    }
  }
  return available.get(name) === true;
}

/** The first variable in an expression that is neither FHIRPath's own, nor defined there, nor one of these. */
export function unknownVariable(source: string, given: readonly string[]): string | undefined {
  const known = ['context', 'ucum', 'factory', ...given];
  return source
    .replace(/'(?:[^'\\]|\\.)*'/g, '')
    .match(/%\w+/g)
    ?.find((name) => !known.includes(name.slice(1)) && !source.includes(`defineVariable('${name.slice(1)}'`));
}

let elementNames: ReadonlySet<string> | undefined;

/** The first name in an expression that no element or type of R4 has. It would select nothing, whatever the data. */
export function unknownElement(source: string): string | undefined {
  const { library, model } = load();
  const { path2Type, choiceTypePaths, pathsDefinedElsewhere, type2Parent } = model;
  elementNames ??= new Set([
    'resourceType',
    ...[path2Type, choiceTypePaths, pathsDefinedElsewhere, type2Parent]
      .flatMap((paths) => Object.keys(paths))
      .flatMap((path) => path.split('.')),
  ]);
  const membersIn = (tree: unknown): string[] => {
    if (!isObject(tree)) return [];
    const children = listOf(tree.children);
    const [first] = children;
    // These functions take the name of a type.
    if (tree.type === 'Functn' && isObject(first) && /^(ofType|is|as)$/.test(String(first.text))) return [];
    return tree.type === 'MemberInvocation' && isObject(first)
      ? [String(first.text)]
      : children.flatMap(membersIn);
  };
  return membersIn(library.parse(source))
    .map((name) => name.replaceAll('`', '').trim())
    .find((name) => !elementNames?.has(name.replace(/^_/, '')));
}
