// Takes the steps that `serve` takes with a plan after reading it, and keeps nothing.

import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Plan } from './payer/plan.js';
import { installPlan, TABLE_FILES } from './plan-folder/install.js';
import { readConfig } from './platform/config.js';
import { describeProblem, type FileProblem, SetupError } from './platform/errors.js';
import { createLogger } from './platform/log.js';
import { openDatabase } from './platform/open-database.js';
import { connectPlan, outboundFor } from './wiring.js';

type Environment = Readonly<Record<string, string | undefined>>;

async function faultOfConnections(
  plan: Plan,
  environment: Environment,
  demo: boolean,
): Promise<SetupError | undefined> {
  const outbound = outboundFor(readConfig(environment), demo);
  try {
    await connectPlan(plan, environment, outbound);
    return undefined;
  } catch (error) {
    if (error instanceof SetupError) return error;
    throw error;
  } finally {
    await outbound.close();
  }
}

/** Loads the roster and the other tables into an empty database of its own, which is then removed. */
async function faultsOfTables(plan: Plan): Promise<readonly FileProblem[]> {
  if (!TABLE_FILES.some((name) => existsSync(join(plan.folder, name)))) return [];
  const folder = mkdtempSync(join(tmpdir(), 'payer-facade-check-'));
  try {
    const database = await openDatabase(
      readConfig({ DATA_DIR: folder }),
      { demo: false },
      createLogger('error', process.stderr),
    );
    const problems: FileProblem[] = [];
    await installPlan(database, plan, (error) => problems.push(...error.problems)).finally(database.close);
    return problems;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/**
 * What would stop `serve`, and warnings. Nothing is called: an address is only checked for whether it may be. One that only
 * the demo may call is a warning, since the folder may be meant for the demo.
 */
export async function tryPlan(
  plan: Plan,
  environment: Environment,
): Promise<Readonly<{ errors: string[]; warnings: string[] }>> {
  const fault = await faultOfConnections(plan, environment, false);
  const isForDemo = fault && !(await faultOfConnections(plan, environment, true));
  const tables = await faultsOfTables(plan);
  return {
    errors: [...(fault && !isForDemo ? [fault.message] : []), ...tables.map(describeProblem)],
    warnings: isForDemo ? [`${fault.message}. Only serve --demo will start.`] : [],
  };
}
