import { withWorkbench } from '../support/server.js';
import { accuracy } from './members/bulk.js';
import { loaded } from './members/import.js';

export default function run() {
  return withWorkbench(async (bench) => accuracy(await loaded(bench, 100_000), bench));
}
