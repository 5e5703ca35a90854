import { execFile } from 'node:child_process';
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { median } from '../../support/measure.js';
import { csvLine, families, HEADER } from '../../support/population.js';
import { figure, printTable, printTarget } from '../../support/report.js';
import { MAIN, query } from '../../support/server.js';

const LARGE = 1_000_000;
const ROUNDS = 3;
const REPORT_PEAK =
  'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';

export async function write(file, size, lineOf, header = '') {
  await pipeline(function* () {
    yield header;
    for (const family of families(size)) yield family.map(lineOf).join('');
  }, createWriteStream(file));
  return file;
}

/** The whole command, from its start to its exit. */
export async function runImport(databaseUrl, file) {
  const start = performance.now();
  const args = ['--import', REPORT_PEAK, MAIN, 'members', 'import', '--demo', '--json', file];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
    env: { ...process.env, DATABASE_URL: databaseUrl },
  });
  return {
    seconds: (performance.now() - start) / 1000,
    megabytes: Number(/peak (\d+)/.exec(stderr)[1]) / 1024,
    ...JSON.parse(stdout),
  };
}

export async function loaded({ folder, newDatabase }, size) {
  const databaseUrl = await newDatabase();
  const file = await write(join(folder, `${size}.csv`), size, csvLine, HEADER);
  return { size, databaseUrl, ...(await runImport(databaseUrl, file)) };
}

/** The same people, already in the tables' own form. */
async function bareCopy(databaseUrl, [members, coverages]) {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  const start = performance.now();
  await client.query('begin');
  await pipeline(
    createReadStream(members),
    client.query(
      copyFrom(
        'copy members (member_id, subscriber_id, first_name, last_name, birth_date, gender) from stdin',
      ),
    ),
  );
  await pipeline(
    createReadStream(coverages),
    client.query(
      copyFrom('copy coverages (member_id, subscriber_id, plan, start_date, dependent) from stdin'),
    ),
  );
  await client.query('commit');
  const seconds = (performance.now() - start) / 1000;
  await client.end();
  return seconds;
}

export async function importSpeed(bench) {
  const { folder, newDatabase } = bench;
  const tables = [
    await write(
      join(folder, 'members'),
      LARGE,
      (each) =>
        `${each.memberId}\t${each.subscriberId}\t${each.first}\t${each.last}\t${each.born}\tunknown\n`,
    ),
    await write(
      join(folder, 'coverages'),
      LARGE,
      (each) => `${each.memberId}\t${each.subscriberId}\tdemo-ppo\t2020-01-01\t${each.dependent}\n`,
    ),
  ];
  const empty = await write(join(folder, 'empty.csv'), 0, csvLine, HEADER);
  const [floors, imports] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    const databaseUrl = await newDatabase();
    await runImport(databaseUrl, empty);
    await query(databaseUrl, 'checkpoint');
    floors.push(await bareCopy(databaseUrl, tables));
    // Dropped, or vacuuming it would run beside the import.
    await query(databaseUrl, 'drop table members, coverages');
    await query(databaseUrl, 'checkpoint');
    imports.push(await loaded(bench, LARGE));
    await query(imports.at(-1).databaseUrl, 'vacuum analyze');
  }
  const large = imports.at(-1);
  if (large.created !== LARGE) throw new Error(`Only ${large.created} members were created.`);
  const again = await runImport(large.databaseUrl, join(folder, `${LARGE}.csv`));
  const tenth = await loaded(bench, LARGE / 10);
  const [floor, seconds, megabytes] = [
    median(floors),
    median(imports.map((each) => each.seconds)),
    Math.max(...imports.map((each) => each.megabytes)),
  ];
  printTable(
    `Importing a CSV roster; the first two rows are medians of ${ROUNDS} alternating rounds`,
    ['Run', 'Seconds', 'Peak memory, MB'],
    [
      ['Bare COPY of 1,000,000', figure(floor), ''],
      ['Import of 1,000,000', figure(seconds), figure(megabytes)],
      ['The same file again', figure(again.seconds), figure(again.megabytes)],
      ['Import of 100,000', figure(tenth.seconds), figure(tenth.megabytes)],
    ],
  );
  printTarget('within 5 times a bare COPY', seconds <= 5 * floor, `${figure(seconds / floor)} times`);
  printTarget('under 300 MB', megabytes < 300, `${figure(megabytes)} MB`);
  return large;
}
