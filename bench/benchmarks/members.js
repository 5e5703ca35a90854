import { withWorkbench } from '../support/server.js';
import { accuracy, restart } from './members/bulk.js';
import { importSpeed, loaded } from './members/import.js';
import { latency } from './members/latency.js';

export default function run() {
  return withWorkbench(async (bench) => {
    const large = await importSpeed(bench);
    await latency([await loaded(bench, 10_000), large], bench);
    const roster = await loaded(bench, 100_000);
    await accuracy(roster, bench);
    await restart(roster, bench);
  });
}
