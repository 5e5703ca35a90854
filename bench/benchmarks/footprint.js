import { setTimeout as sleep } from 'node:timers/promises';
import { load } from '../support/load.js';
import { median, residentMb } from '../support/measure.js';
import { figure, printTable, printTarget } from '../support/report.js';
import { FLOOR, inProject, MAIN, withWorkbench } from '../support/server.js';
import { production, traffic } from '../support/traffic.js';

const STARTS = 7;
const [STEPS, STEP] = [10, 10_000];
const MEMBERS = 10_000;

async function starts({ newDatabase, serve }) {
  const lanes = [];
  for (const args of [[MAIN, 'serve', '--plan', inProject('seed')], FLOOR])
    lanes.push({ args, database: await newDatabase(), times: [] });
  for (let round = 0; round <= STARTS; round++)
    for (const { args, database, times } of lanes) {
      const began = performance.now();
      const server = await serve(database, 0, args);
      times.push(performance.now() - began);
      await server.stop();
    }
  // The first start migrates.
  const [ours, bare] = lanes.map(({ times }) => median(times.slice(1)));
  printTarget(
    'a warm start within 5 times the bare one',
    ours <= 5 * bare,
    `${figure(ours)} ms against ${figure(bare)} ms, ${figure(ours / bare)} times`,
  );
}

async function memory(bench) {
  const server = await production(bench);
  await sleep(3000);
  const idle = residentMb(server.pid);
  const [kinds, sizes] = [Object.values(traffic(MEMBERS)), []];
  for (let step = 0; step < STEPS; step++) {
    for (const kind of kinds)
      await load(server.url, await server.authorized(kind), { count: STEP / kinds.length });
    sizes.push(residentMb(server.pid));
  }
  printTable(
    'Resident memory under the five operations in turn',
    ['Requests', 'MB'],
    [idle, ...sizes].map((size, step) => [figure(step * STEP), figure(size)]),
  );
  printTarget('under 250 MB idle', idle < 250, `${figure(idle)} MB`);
  const growth = median(sizes.slice(-3)) / median(sizes.slice(1, 4));
  printTarget(
    'flat: the last 30,000 within 5% of 20,000 to 40,000',
    growth <= 1.05,
    `${figure(growth)} times`,
  );
}

export default function run() {
  return withWorkbench(async (bench) => {
    await starts(bench);
    await memory(bench);
  });
}
