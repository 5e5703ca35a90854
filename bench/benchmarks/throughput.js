import { load } from '../support/load.js';
import { median } from '../support/measure.js';
import { figure, printTable, printTarget } from '../support/report.js';
import { FLOOR, query, withWorkbench } from '../support/server.js';
import { production, traffic } from '../support/traffic.js';

const ROUNDS = 7;
const TURN = { ms: 1000 };
const WARM_UP = { ms: 6000 };
/** Each has an authorization by the time that it is inquired about. */
const INQUIRED = 2000;

const p99 = (turns) => {
  const all = turns.flatMap(({ times }) => times).sort((a, b) => a - b);
  return all[Math.floor(all.length * 0.99)];
};

async function compare(server, floor, kind, prepare) {
  const turns = { ours: [], floor: [] };
  for (let round = -1; round < ROUNDS; round++) {
    const { limits, ...sent } = await prepare(kind);
    const ours = await load(server.url, sent, { ...(round < 0 ? WARM_UP : TURN), ...limits });
    const bare = await load(floor.url, { ...kind, expected: '' }, TURN);
    if (round >= 0) turns.ours.push(ours) && turns.floor.push(bare);
  }
  const ratios = turns.ours.map(({ perSecond }, round) => perSecond / turns.floor[round].perSecond);
  const [ours, bare] = Object.values(turns).map((all) => ({
    perSecond: median(all.map(({ perSecond }) => perSecond)),
    p99: p99(all),
  }));
  return { ours, bare, ratios, ratio: median(ratios) };
}

/** Signed beforehand, as signing costs the load far more than checking costs the server. */
const withJwts = (server) => (kind) => {
  const jwts = Array.from({ length: 1000 }, () => server.jwt('provider', kind.path));
  return {
    ...kind,
    limits: { count: jwts.length },
    headers: () => ({ authorization: `Bearer ${jwts.pop()}` }),
  };
};

export default function run() {
  return withWorkbench(async (bench) => {
    const [server, floor] = [await production(bench), await bench.serve(await bench.newDatabase(), 0, FLOOR)];
    await load(server.url, await server.authorized(traffic(INQUIRED).submit), { count: INQUIRED });
    await load(floor.url, { ...traffic().submit, expected: '' }, WARM_UP);
    await query(server.databaseUrl, 'analyze');
    const { inquire } = traffic(INQUIRED);
    const { submit, inquire: _, ...others } = traffic();
    const results = {};
    for (const [name, kind] of Object.entries({ inquire, ...others, submit }))
      results[name] = await compare(server, floor, kind, server.authorized);
    results['order-sign, a new JWT each call'] = await compare(
      server,
      floor,
      others['order-sign'],
      withJwts(server),
    );
    printTable(
      `16 connections, in ${ROUNDS} interleaved rounds`,
      ['Operation', 'Per second', "Floor's", 'Ratio', 'Range of rounds', 'p99, ms', "Floor's"],
      Object.entries(results).map(([name, { ours, bare, ratio, ratios }]) => [
        name,
        ...[ours.perSecond, bare.perSecond].map(figure),
        ratio.toFixed(2),
        `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
        ...[ours.p99, bare.p99].map(figure),
      ]),
    );
    for (const [name, { ratio }] of Object.entries(results))
      printTarget(`${name} at 0.7 of the floor`, ratio >= 0.7, ratio.toFixed(2));
    const tail = results.submit.ours.p99 / results.submit.bare.p99;
    printTarget("submit's p99 within twice the floor's", tail <= 2, figure(tail));
  });
}
