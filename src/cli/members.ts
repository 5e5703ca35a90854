import type { Command } from 'commander';
import { describeProblem } from '../platform/errors.js';
import { count, type ImportFlags, importCommand, requireFiles, settingsFor } from './importing.js';
import { complain, say } from './terminal.js';
import { commandTrail, withDatabase } from './with-database.js';

/** Shows the rows read: as one line that counts up on a terminal, or as a line now and then in a log. */
function progress(): (rows: number) => void {
  const { isTTY } = process.stderr;
  let shownAt = performance.now();
  return (rows) => {
    if (performance.now() - shownAt < (isTTY ? 100 : 2000)) return;
    shownAt = performance.now();
    process.stderr.write(`${count(rows)} rows read${isTTY ? '\r' : '\n'}`);
  };
}

async function importFiles(files: string[], options: ImportFlags): Promise<void> {
  const { demo = false, dryRun, dateOrder, json } = options;
  requireFiles(files);
  const { importMembers } = await import('../payer/members/import/import.js');
  const rejected: object[] = [];
  const result = await withDatabase({ demo, reads: dryRun }, async ({ bulk, bulkPool }) => {
    const { plans } = await settingsFor(options, bulk);
    return importMembers(bulkPool, files, {
      plans: Object.keys(plans),
      lines: plans,
      dryRun,
      dateOrder,
      trail: commandTrail(bulk, 'admin.importMembers'),
      onProgress: progress(),
      onRejected: ({ file, line, reason }) =>
        json
          ? rejected.push({ file, line, reason })
          : complain(describeProblem({ file, line, cause: reason })),
    });
  });
  const { created, updated, unchanged, rejectedCount, ignoredColumns } = result;
  process.exitCode = rejectedCount ? 1 : 0;
  if (json) return say(JSON.stringify({ ...result, rejected }));
  if (ignoredColumns.length) complain(`These columns were not read: ${ignoredColumns.join(', ')}`);
  say(
    `${dryRun ? 'Dry run, nothing stored. ' : ''}Members: ${count(created)} created, ${count(updated)} updated, ${count(unchanged)} unchanged. Rows rejected: ${count(rejectedCount)}.`,
  );
}

export function addMembers(program: Command): void {
  importCommand(
    program.command('members').description("manage the plan's roster"),
    'load members from CSV or FHIR NDJSON',
  )
    .argument('<file...>', 'CSV, or NDJSON of Patients and Coverages')
    .action(importFiles);
}
