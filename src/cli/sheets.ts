import type { Command } from 'commander';
import { describeProblem } from '../platform/errors.js';
import { count, type ImportFlags, importCommand, requireFiles, settingsFor } from './importing.js';
import { complain, say } from './terminal.js';
import { commandTrail, withDatabase } from './with-database.js';

/** The same names as `SHEETS`, which is too slow to load for `--help`. */
const ABOUT = {
  fees: 'the fee schedule',
  network: 'the providers in the network',
  accumulators: 'what members have paid toward their limits',
  decisions: 'decisions made by fax, portal or phone',
  exemptions: 'the providers who are exempt from authorization',
  authorizations: 'authorizations that were decided elsewhere',
};

async function importFile(
  name: string,
  file: string,
  options: ImportFlags & Readonly<{ replace?: boolean }>,
): Promise<void> {
  const { demo, dryRun, json } = options;
  requireFiles([file]);
  const { SHEETS, importSheet } = await import('../plan-folder/sheets.js');
  const { sheet } = SHEETS[name] ?? {};
  if (!sheet) throw new Error(`There is no sheet named ${name}`);
  const rejected: object[] = [];
  const onRejected = ({ line, reason }: Readonly<{ line: number; reason: string }>): void =>
    void (json ? rejected.push({ line, reason }) : complain(describeProblem({ file, line, cause: reason })));
  const result = await withDatabase({ demo, reads: dryRun }, async ({ bulk, bulkPool }) => {
    const settings = await settingsFor(options, bulk);
    const trail = commandTrail(bulk, `admin.import-${name}`);
    return importSheet(bulkPool, file, sheet, settings, { ...options, onRejected }, trail);
  });
  const { created, updated, unchanged, removed, rejectedCount, ignoredColumns, stored } = result;
  process.exitCode = rejectedCount || !(stored || dryRun) ? 1 : 0;
  if (json) return say(JSON.stringify({ ...result, rejected }));
  if (ignoredColumns.length) complain(`These columns were not read: ${ignoredColumns.join(', ')}`);
  say(
    `${stored ? '' : 'Nothing was stored. '}${sheet.records ? 'Requests' : 'Rows'}: ${count(created)} created, ${count(updated)} updated, ${count(unchanged)} unchanged, ${count(removed)} removed, ${count(rejectedCount)} ${sheet.records ? 'rows ' : ''}rejected.`,
  );
}

export function addSheets(program: Command): void {
  for (const [name, about] of Object.entries(ABOUT)) {
    const command = importCommand(program.command(name).description(`manage ${about}`), 'load a CSV file')
      .argument('<file>')
      .action((file: string, options: ImportFlags) => importFile(name, file, options));
    if (name !== 'authorizations')
      command.option(
        '--replace',
        'remove the rows that the file lacks; nothing is stored if any row is rejected',
      );
  }
}
