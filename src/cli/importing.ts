import { statSync } from 'node:fs';
import { type Command, Option } from 'commander';
import type { RosterSettings } from '../payer/enrollment/import.js';
import type { Database } from '../platform/database.js';
import { SetupError } from '../platform/errors.js';
import { packagePath } from '../platform/package-root.js';
import { readSetting, writeSetting } from '../platform/stored-settings.js';
import type { DateOrder } from '../platform/table/read-table.js';

export type ImportFlags = Readonly<{
  demo?: boolean;
  plan?: string;
  dryRun?: boolean;
  dateOrder?: DateOrder;
  json?: boolean;
}>;

export const count = (number: number): string => number.toLocaleString('en-US');

export function requireFiles(files: readonly string[]): void {
  for (const file of files)
    if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new SetupError(`${file} is not a file.`);
}

/**
 * Readies an import, and gives what its rows may refer to: the settings of the folder, or else those that the
 * server last started with.
 */
export async function settingsFor(
  { demo, plan, dryRun }: ImportFlags,
  db: Database,
): Promise<RosterSettings> {
  // A database that no server has started on becomes a real plan's with its first import, so demo mode will
  // not open it.
  if (!demo && !dryRun && !(await readSetting(db, 'mode'))) await writeSetting(db, 'mode', 'plan');
  const stored = plan ? undefined : await readSetting(db, 'payer.yaml');
  if (stored) return JSON.parse(stored);
  const folder = plan ?? (demo ? packagePath('seed') : undefined);
  if (!folder) throw new SetupError('No server has started on this database yet, so give --plan DIR.');
  const { readPlan } = await import('../plan-folder/read-plan.js');
  return (await readPlan(folder)).settings;
}

/** The subcommand `import`, with the flags that all imports share. */
export function importCommand(parent: Command, description: string): Command {
  return parent
    .command('import')
    .description(`${description}; exits 1 if any row is rejected`)
    .option('--dry-run', 'report what would change, and store nothing')
    .addOption(
      new Option('--date-order <order>', 'how to read dates such as 1/2/2024').choices(['mdy', 'dmy']),
    )
    .option('--plan <dir>', 'the plan folder; needed only before the server has ever started')
    .option('--demo', "use the demo's database")
    .option('--json', 'print the result as JSON');
}
