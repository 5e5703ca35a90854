import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Roster } from '../../dist/payer/members/roster.js';
import { databaseForRequests } from '../../dist/platform/database.js';
import { csvLine, families, HEADER } from '../support/population.js';
import { figure, printTable, printTarget } from '../support/report.js';
import { query, withWorkbench } from '../support/server.js';
import { envelope, hd, ins, joined } from '../support/x12.js';
import { loaded, runImport, write } from './members/import.js';

const LARGE = 1_000_000;

async function write834(file) {
  const [before, after] = envelope();
  await pipeline(function* () {
    let count = 0;
    yield joined(before);
    for (const family of families(LARGE)) {
      const segments = family.flatMap((person) => ins('021', person, hd('021', 'demo-ppo', '2020-01-01')));
      count += segments.length;
      yield joined(segments);
    }
    yield joined(after(count));
  }, createWriteStream(file));
  return file;
}

/** Imports a file, and meanwhile looks a member up ten times a second. */
async function importWhileAsked(bench, file) {
  const { databaseUrl } = await loaded(bench, 1);
  await query(databaseUrl, 'checkpoint');
  const pool = new pg.Pool({ connectionString: databaseUrl });
  const roster = new Roster(databaseForRequests(pool));
  const [[{ memberId }]] = families(1);
  let [isRunning, slowest] = [true, 0];
  const importing = runImport(databaseUrl, file).finally(() => {
    isRunning = false;
  });
  while (isRunning) {
    const start = performance.now();
    if ((await roster.households([memberId])).length === 0) throw new Error('A lookup found nobody.');
    slowest = Math.max(slowest, performance.now() - start);
    await sleep(100);
  }
  await pool.end();
  const result = await importing;
  if (result.created !== LARGE - 1) throw new Error(`Only ${result.created} members were created.`);
  // Dropped, or vacuuming would run beside the next import.
  await query(databaseUrl, 'drop table members, coverages, member_stamps');
  return { ...result, slowest };
}

export default function run() {
  return withWorkbench(async (bench) => {
    const csv = await importWhileAsked(
      bench,
      await write(join(bench.folder, 'roster.csv'), LARGE, csvLine, HEADER),
    );
    const edi = await importWhileAsked(bench, await write834(join(bench.folder, 'roster.834')));
    printTable(
      'Importing 1,000,000 members, one run each',
      ['File', 'Seconds', 'Peak memory, MB', 'Slowest lookup meanwhile, ms'],
      Object.entries({ CSV: csv, 834: edi }).map(([name, { seconds, megabytes, slowest }]) => [
        name,
        ...[seconds, megabytes, slowest].map((each) => figure(each)),
      ]),
    );
    printTarget(
      "within 1.5 times the CSV's time",
      edi.seconds <= 1.5 * csv.seconds,
      `${figure(edi.seconds / csv.seconds)} times`,
    );
    printTarget('under 300 MB', edi.megabytes < 300, `${figure(edi.megabytes)} MB`);
  });
}
