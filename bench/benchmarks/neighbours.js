// What one client's worst requests cost another client's small ones.
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { load } from '../support/load.js';
import { figure, printTable, printTarget } from '../support/report.js';
import { query, withWorkbench } from '../support/server.js';
import { production, traffic } from '../support/traffic.js';
import { WORST_BODIES } from '../support/worst-bodies.js';

const TURN_MS = 6000;
/** A client that calls only now and then finds the other running at full speed. */
const SPORADIC = { count: 8, pauseMs: 300 };
const TARGET_MS = 250;

const at = (share, times) => times.toSorted((a, b) => a - b)[Math.floor((times.length - 1) * share)];

/** Sends without pause until it is told to stop, and gives how often each status came. */
function flood(url, { method = 'POST', path, body, headers, connections = 4 }, authorization) {
  const pool = new Pool(url, { connections });
  const statuses = {};
  let [sent, isOn] = [0, true];
  async function work() {
    const own = body && Buffer.from(body);
    const place = own?.indexOf('FRESH') ?? -1;
    while (isOn) {
      if (place >= 0) own.write(`${Date.now() % 1e9}-${sent++}`.padEnd(16, '0'), place, 16);
      const answer = await pool.request({
        method,
        path,
        body: own,
        headers: { 'content-type': 'application/json', ...authorization, ...headers },
      });
      for await (const _chunk of answer.body);
      statuses[answer.statusCode] = (statuses[answer.statusCode] ?? 0) + 1;
    }
  }
  const working = Promise.all(Array.from({ length: connections }, work));
  return async () => {
    isOn = false;
    await working.finally(() => pool.destroy());
    return Object.entries(statuses).map(([status, count]) => `${count} × ${status}`);
  };
}

export default function run() {
  return withWorkbench(async (bench) => {
    const server = await production(bench, { flags: ['--max-old-space-size=512'] });
    const small = { ...traffic().submit, role: 'neighbour' };
    // An answer other than an approval ends the benchmark.
    async function measure() {
      const kind = await server.authorized(small);
      const { times } = await load(server.url, kind, { connections: 1, ms: TURN_MS });
      const sporadic = [];
      while (sporadic.length < SPORADIC.count) {
        await sleep(SPORADIC.pauseMs);
        sporadic.push(...(await load(server.url, kind, { connections: 1, count: 1 })).times);
      }
      return { times: [...times, ...sporadic], sporadic };
    }
    await measure();
    const rows = [{ name: 'Nothing', ...(await measure()), statuses: [] }];
    for (const [name, make] of Object.entries(WORST_BODIES)) {
      if (!name.match(process.env.BENCH_ONLY ?? '')) continue;
      const worst = make();
      const stop = flood(server.url, worst, (await server.authorized(worst)).headers());
      const measured = await measure();
      rows.push({ name, bytes: worst.body?.length, ...measured, statuses: await stop() });
      // What it left in the queue must not count against the next.
      await query(server.databaseUrl, 'delete from jobs; delete from batches');
    }
    printTable(
      "One client's small $submit, one at a time, while another sends this without pause",
      [
        'The other sends',
        'Body, KB',
        'Its answers',
        'Small requests',
        'Median, ms',
        'p99, ms',
        'Slowest, ms',
        'Slowest after a pause',
      ],
      rows.map(({ name, bytes, times, sporadic, statuses }) => [
        name,
        bytes ? figure(bytes / 1024) : '',
        statuses.join(', '),
        ...[times.length, at(0.5, times), at(0.99, times), at(1, times), at(1, sporadic)].map(figure),
      ]),
    );
    const worst = Math.max(...rows.map(({ times }) => at(0.99, times)));
    printTarget(
      `p99 under ${TARGET_MS} ms beside each, with no failure`,
      worst < TARGET_MS,
      `${figure(worst)} ms`,
    );
  });
}
