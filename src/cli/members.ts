import { statSync } from 'node:fs';
import { type Command, Option } from 'commander';
import type { Database } from '../platform/database.js';
import { describeProblem, SetupError } from '../platform/errors.js';
import { packagePath } from '../platform/package-root.js';
import { readSetting } from '../platform/stored-settings.js';
import type { DateOrder } from '../platform/table/read-table.js';
import { complain, say } from './terminal.js';
import { commandTrail, withDatabase } from './with-database.js';

type Options = Readonly<{
  demo?: boolean;
  plan?: string;
  dryRun?: boolean;
  dateOrder?: DateOrder;
  json?: boolean;
}>;

/** The plans that rows may name: those of the folder, or else those that the server last started with. */
async function planNames({ demo, plan }: Options, db: Database): Promise<string[]> {
  const stored = plan ? undefined : await readSetting(db, 'plans');
  if (stored) return JSON.parse(stored);
  const folder = plan ?? (demo ? packagePath('seed') : undefined);
  if (!folder) throw new SetupError('No server has started on this database yet, so give --plan DIR.');
  const { readPlan } = await import('../payer/plan/plan.js');
  return Object.keys((await readPlan(folder)).settings.plans);
}

const count = (number: number): string => number.toLocaleString('en-US');

/** One line that counts up on a terminal, and a line now and then in a log. */
function progress(): (rows: number) => void {
  const { isTTY } = process.stderr;
  let shownAt = performance.now();
  return (rows) => {
    if (performance.now() - shownAt < (isTTY ? 100 : 2000)) return;
    shownAt = performance.now();
    process.stderr.write(`${count(rows)} rows read${isTTY ? '\r' : '\n'}`);
  };
}

async function importFiles(files: string[], options: Options): Promise<void> {
  const { demo = false, dryRun, dateOrder, json } = options;
  for (const file of files)
    if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new SetupError(`${file} is not a file.`);
  const { importMembers } = await import('../payer/members/import/import.js');
  const rejected: object[] = [];
  const result = await withDatabase(demo, async ({ bulk, bulkPool }) =>
    importMembers(bulkPool, files, {
      plans: await planNames(options, bulk),
      dryRun,
      dateOrder,
      trail: commandTrail(bulk, 'admin.importMembers'),
      onProgress: progress(),
      onRejected: ({ file, line, reason }) =>
        json
          ? rejected.push({ file, line, reason })
          : complain(describeProblem({ file, line, cause: reason })),
    }),
  );
  const { created, updated, unchanged, rejectedCount, ignoredColumns } = result;
  process.exitCode = rejectedCount ? 1 : 0;
  if (json) return say(JSON.stringify({ ...result, rejected }));
  if (ignoredColumns.length) complain(`These columns were not read: ${ignoredColumns.join(', ')}`);
  say(
    `${dryRun ? 'Dry run, nothing stored. ' : ''}Members: ${count(created)} created, ${count(updated)} updated, ${count(unchanged)} unchanged. Rows rejected: ${count(rejectedCount)}.`,
  );
}

export function addMembers(program: Command): void {
  program
    .command('members')
    .description("manage the plan's roster")
    .command('import')
    .description('load members from CSV or FHIR NDJSON; exits 1 if any row is rejected')
    .argument('<file...>', 'CSV, or NDJSON of Patients and Coverages')
    .option('--dry-run', 'report what would change, and store nothing')
    .addOption(
      new Option('--date-order <order>', 'how to read dates such as 1/2/2024').choices(['mdy', 'dmy']),
    )
    .option('--plan <dir>', 'the plan folder; needed only before the server has ever started')
    .option('--demo', "use the demo's database")
    .option('--json', 'print the result as JSON')
    .action(importFiles);
}
