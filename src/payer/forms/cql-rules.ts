// The `cql` criteria of policies: finds their libraries when the plan is read, and runs them on a request.

import { packagePath } from '../../platform/package-root.js';
import { ProcessPool, WorkerEnded } from '../../platform/processes/pool.js';
import type { Finding } from '../policies/comparison.js';
import { type CqlRule, ruleKey } from '../policies/policy.js';
import { pick } from './form.js';
import { type Libraries, type LinkedLibrary, withNeeds } from './libraries.js';
import type { ValueSets } from './value-sets.js';

type Codes = Readonly<{ code: string; system: string }>[];

/** A library as the engine takes it. `elm` has its own first, and `valueSets` is by URL and version. */
export type RuleLibrary = Readonly<{
  elm: readonly string[];
  model?: string;
  valueSets: Record<string, Record<string, Codes>>;
}>;

export type CqlTask = Readonly<{
  rules: readonly (readonly [RuleLibrary, expression: string])[];
  resources: readonly object[];
  now: Date;
}>;

/** A policy names a library by its URL, or by its name with or without a version. */
export const libraryOf = ({ library }: CqlRule, libraries: Libraries): LinkedLibrary | undefined =>
  libraries.find(library) ??
  pick(libraries.all, library, ({ resource, cql }) => ({ ...resource, url: cql.name }));

/** The library of a rule, or else why the rule could never run. */
export function prepareRule(rule: CqlRule, libraries: Libraries, sets: ValueSets): RuleLibrary | string {
  const logic = libraryOf(rule, libraries);
  if (!logic) return `the library ${rule.library} is not in forms/`;
  const statement = logic.elm.statements.find(
    ({ name, type }) => name === rule.expression && type !== 'FunctionDef',
  );
  if (!statement) return `the library ${rule.library} does not define "${rule.expression}"`;
  const { resultTypeName = statement.resultTypeSpecifier ? 'a list or the like' : 'Boolean' } = statement;
  if (!/(Boolean|Any)$/.test(String(resultTypeName))) return `"${rule.expression}" must give true or false`;
  const all = withNeeds([logic]);
  const valueSets: RuleLibrary['valueSets'] = {};
  for (const canonical of all.flatMap(({ elm }) => elm.valueSets)) {
    const { url, version, expansion } = sets.find(canonical)?.valueSet ?? {};
    if (!url || !version || !expansion)
      return `${rule.library} needs the codes of the ValueSet ${canonical}; add it to forms/`;
    const codes = (expansion.contains ?? []).map(({ system = '', code = '' }) => ({ system, code }));
    valueSets[url] = { ...valueSets[url], [version]: codes };
  }
  return { elm: all.map(({ elm }) => elm.json), model: logic.model, valueSets };
}

/** All the rules of one request share these. */
const LIMITS = { deadlineMs: 5000, heapMb: 512 };

let pool: ProcessPool<CqlTask, Finding[]> | undefined;

/**
 * The result of each rule, by `ruleKey`. Whatever goes wrong is a result of `error`, which sends the item to a person.
 *
 * @param resources the patient and their records, or else why there are none to read
 * @param owner whose turn this takes in the queue
 */
export async function runRules(
  wanted: readonly CqlRule[],
  libraries: Readonly<Record<string, RuleLibrary>>,
  resources: readonly object[] | string,
  now: Date,
  owner: string,
): Promise<Map<string, Finding>> {
  const rules = [...new Map(wanted.map((rule) => [ruleKey(rule), rule])).values()].flatMap((rule) => {
    const logic = libraries[rule.library];
    return logic ? [{ rule, logic }] : [];
  });
  const failing = (found: string): Finding[] => rules.map(() => ({ result: 'error', found }));
  pool ??= new ProcessPool({
    file: packagePath('dist/payer/forms/cql-engine.js'),
    size: 2,
    maxWaitMs: 8000,
    idleMs: 300_000,
    ...LIMITS,
  });
  const findings =
    typeof resources === 'string'
      ? failing(resources)
      : await pool
          .run(owner, { rules: rules.map(({ rule, logic }) => [logic, rule.expression]), resources, now })
          .catch((error) =>
            failing(
              error instanceof WorkerEnded && error.reason !== 'failure'
                ? `the CQL passed its limit of ${error.reason}`
                : 'the CQL could not be run',
            ),
          );
  return new Map(rules.map(({ rule }, index) => [ruleKey(rule), findings[index] ?? { result: 'error' }]));
}
