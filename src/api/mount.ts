import type { JobHandler } from '../platform/jobs/runner.js';
import type { BatchKind } from './batches/kind.js';
import type { CommonDeps, Operation, ServedOperation } from './http/operation.js';

/** What one folder adds to the server. `Deps` names all that it may touch. */
export type ApiModule<Deps> = Readonly<{
  operations: readonly Operation<Deps>[];
  /** The handlers of its jobs, by kind. */
  jobs?: (deps: Deps) => Record<string, JobHandler>;
  /** The folder's operations that follow FHIR's asynchronous pattern. */
  batchKinds?: (deps: Deps) => readonly BatchKind[];
}>;

/** What all modules have registered, for the modules that describe or run the others. */
type Registered = Readonly<{ operations: ServedOperation[]; batchKinds: BatchKind[] }>;

/** The type checker refuses a module that names something which `parts` lacks. */
export function mount<Parts extends CommonDeps>(
  modules: readonly ApiModule<NoInfer<Parts> & Registered>[],
  parts: Parts,
) {
  const registered: Registered = { operations: [], batchKinds: [] };
  const deps = { ...parts, ...registered };
  for (const { operations, batchKinds } of modules) {
    deps.operations.push(...operations.map((operation) => ({ ...(operation as Operation), deps })));
    deps.batchKinds.push(...(batchKinds?.(deps) ?? []));
  }
  return {
    ...registered,
    jobs: Object.fromEntries(modules.flatMap(({ jobs }) => Object.entries(jobs?.(deps) ?? {}))),
  };
}
