// Runs as a worker process, which can be ended when a rule passes its time or its memory.

import { PatientSource } from 'cql-exec-fhir';
import { CodeService, DateTime, Executor, Library, Repository } from 'cql-execution';
import { objectOf } from '../../fhir/json.js';
import { messageOf } from '../../platform/errors.js';
import { serveTasks } from '../../platform/processes/channel.js';
import type { Finding } from '../policies/comparison.js';
import type { CqlTask, RuleLibrary } from './cql-rules.js';

const sources = new Map<string | undefined, PatientSource>();

function sourceFor({ model }: RuleLibrary, resources: readonly object[]): PatientSource {
  const source =
    sources.get(model) ?? (model === '4.0.0' ? PatientSource.FHIRv400() : PatientSource.FHIRv401());
  sources.set(model, source);
  source.reset();
  source.loadBundles([{ resourceType: 'Bundle', entry: resources.map((resource) => ({ resource })) }]);
  return source;
}

async function evaluate(
  logic: RuleLibrary,
  expression: string,
  { resources, now }: CqlTask,
): Promise<Finding> {
  const [main, ...others] = logic.elm.map((json) => JSON.parse(json));
  const executor = new Executor(
    new Library(main, new Repository({ ...others })),
    new CodeService(logic.valueSets),
  );
  const { patientResults } = await executor.exec_expression(
    expression,
    sourceFor(logic, resources),
    DateTime.fromJSDate(now, 0),
  );
  const value: unknown = objectOf(Object.values(patientResults)[0])[expression];
  if (value === null) return { result: 'unknown' };
  if (typeof value !== 'boolean') return { result: 'error', found: 'the expression must give true or false' };
  return { result: value ? 'met' : 'not-met', found: String(value) };
}

serveTasks(async (task: CqlTask) => {
  const findings: Finding[] = [];
  for (const [logic, expression] of task.rules)
    findings.push(
      await evaluate(logic, expression, task).catch((error) => ({
        result: 'error',
        found: messageOf(error).replace(/\s+/g, ' ').slice(0, 200),
      })),
    );
  return findings;
});
