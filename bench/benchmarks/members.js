import { withWorkbench } from '../support/server.js';
import { restart } from './members/bulk.js';
import { importSpeed, loaded } from './members/import.js';
import { latency } from './members/latency.js';

export default function run() {
  return withWorkbench(async (bench) => {
    const large = await importSpeed(bench);
    await latency([await loaded(bench, 10_000), large], bench);
    await restart(await loaded(bench, 100_000), bench);
  });
}
