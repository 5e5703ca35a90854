import type { Command } from 'commander';
import type { MemberChange } from '../payer/enrollment/consequences.js';
import type { ImportResult } from '../payer/enrollment/import.js';
import { describeProblem, SetupError } from '../platform/errors.js';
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

type Flags = ImportFlags &
  Readonly<{ full?: boolean; source?: string; effective?: string; mostEnded?: string }>;

async function readFlags({ full, source, effective, mostEnded }: Flags) {
  const [{ z }, { ROSTER_QUERY }] = await Promise.all([
    import('zod'),
    import('../payer/enrollment/query.js'),
  ]);
  const { data, error } = z
    .object(ROSTER_QUERY)
    .safeParse({ mode: full ? 'full' : undefined, source, effective, mostEnded });
  if (data) return data;
  const [{ path = [], message = '' } = {}] = error.issues;
  throw new SetupError(`--${String(path[0]).replace('mostEnded', 'most-ended')}: ${message}.`);
}

const describeCoverage = (all: MemberChange['after']): string =>
  all.map(({ plan, start, end }) => `${plan} from ${start}${end ? ` to ${end}` : ''}`).join(', ') ||
  'no coverage';

function report(result: ImportResult, dryRun: boolean | undefined): void {
  const {
    created,
    updated,
    unchanged,
    rejectedCount,
    ignoredColumns,
    notes,
    changes = [],
    flagged,
    absent,
  } = result;
  if (ignoredColumns.length) complain(`These columns were not read: ${ignoredColumns.join(', ')}`);
  for (const note of notes) complain(note);
  for (const { memberId, change, before, after } of changes) {
    const [was, will] = [before, after].map(describeCoverage);
    complain(
      `${memberId} would ${change}: ${was === will ? "the member's details" : `${will}${before.length ? ` (was ${was})` : ''}`}`,
    );
  }
  for (const { preAuthRef, memberId, uncoveredFrom } of flagged)
    complain(
      `Authorization ${preAuthRef} of ${memberId} ${dryRun ? 'would have' : 'has'} no coverage from ${uncoveredFrom}.`,
    );
  for (const memberId of result.leftCovered)
    complain(`${memberId} is still covered after their subscriber's last day.`);
  if (absent?.withheld)
    complain(
      `Nobody was ended for being absent. ${absent.withheld} Absent: ${absent.memberIds.slice(0, 20).join(', ')}${absent.count > 20 ? ' and more' : ''}.`,
    );
  say(
    `${dryRun ? 'Dry run, nothing stored. ' : ''}Members: ${count(created)} created, ${count(updated)} updated, ${count(unchanged)} unchanged. Rows rejected: ${count(rejectedCount)}.`,
  );
  if (absent && !absent.withheld) say(`Ended for being absent: ${count(absent.count)}.`);
}

async function importFiles(files: string[], options: Flags): Promise<void> {
  const { demo = false, dryRun, dateOrder, json } = options;
  requireFiles(files);
  const flags = await readFlags(options);
  const { importMembers, optionsOf } = await import('../payer/enrollment/import.js');
  const rejected: object[] = [];
  const result = await withDatabase({ demo, reads: dryRun }, async ({ bulk, bulkPool }) =>
    importMembers(bulkPool, files, {
      ...optionsOf(await settingsFor(options, bulk)),
      ...flags,
      demo,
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
  process.exitCode = result.rejectedCount || result.absent?.withheld ? 1 : 0;
  if (json) say(JSON.stringify({ ...result, rejected }));
  else report(result, dryRun);
}

export function addMembers(program: Command): void {
  importCommand(
    program.command('members').description("manage the plan's roster"),
    'load members from enrollment files',
  )
    .option('--source <name>', "who sent the files; an 834's source is otherwise its sender")
    .option('--full', 'the files list everyone whom their source covers, so end whoever is absent')
    .option('--effective <date>', 'with --full: the first day on which the absent are not covered')
    .option('--most-ended <percent>', 'with --full: the largest share of members that may be ended')
    .argument('<file...>', 'CSV, .xlsx, X12 834, or NDJSON of Patients and Coverages')
    .action(importFiles);
}
