// Compares `$submit` and order-sign for members with 1,000 authorizations and for members with none.
import { randomUUID } from 'node:crypto';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from '../support/load.js';
import { median } from '../support/measure.js';
import { figure, printTable, printTarget } from '../support/report.js';
import { inProject, MAIN, query, withWorkbench } from '../support/server.js';
import { sample } from '../support/traffic.js';

const [AUTHORIZATIONS, BUSY, WARM_UP, ROUNDS, A_ROUND] = [1000, 10, 10, 25, 20];
const NPI = '1999999984';
const [REPEATED, LIMITED, LIFELONG] = ['10001', '10002', '10003'];

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const day = (offset) => new Date(Date.now() + offset * 86_400_000).toISOString().slice(0, 10);
const policy = (code, more) => `name: P${code}\nservices: {cpt: ${code}}\nauthorization: required\n${more}`;

const POLICIES = [
  policy(REPEATED, 'repeatable: yes\napprove: {days: 30}'),
  policy(LIMITED, 'approve: {days: 1, quantity: 1}\nlimit: {quantity: 500, per: calendar-year}'),
  policy(LIFELONG, 'repeatable: yes\napprove: {days: 1}\nlimit: {quantity: 100000, per: lifetime}'),
];

/** Each history gives the code and the days of its authorizations, and the service that is then asked for. */
const HISTORIES = [
  {
    name: '40 services over five years, under a yearly limit',
    asked: LIMITED,
    of: (n) => [n % 40 ? 20_000 + (n % 40) : LIMITED, -2 * n - 2, -2 * n - 1],
  },
  { name: 'One repeatable service, all for the same days', asked: REPEATED, of: () => [REPEATED, -10, 400] },
  {
    name: 'One service, all counted toward one limit',
    asked: LIFELONG,
    of: (n) => [LIFELONG, -n - 1, -n - 1],
    isExtreme: true,
  },
];

const cpt = (code) => ({ coding: [{ system: 'http://www.ama-assn.org/go/cpt', code }] });

function bodies(code) {
  const [bundle, hook] = [sample('requests/consultation'), sample('hooks/order-sign')].map((text) =>
    JSON.parse(text),
  );
  const { servicedPeriod, ...item } = bundle.entry[0].resource.item[0];
  bundle.entry[0].resource.item = [
    { ...item, productOrService: cpt(code), servicedDate: 'DAY', quantity: { value: 1 } },
  ];
  bundle.identifier.value = 'FRESH';
  const [{ resource: order }] = hook.context.draftOrders.entry;
  hook.context.draftOrders.entry = [
    { resource: { ...order, [order.code ? 'code' : 'codeCodeableConcept']: cpt(code) } },
  ];
  return {
    $submit: { path: '/fhir/Claim/$submit', text: JSON.stringify(bundle), expected: '"A1"' },
    'order-sign': {
      path: '/cds-services/order-sign',
      text: JSON.stringify({ ...hook, hookInstance: 'FRESH' }),
      expected: '"covered"',
    },
  };
}

async function importCsv(url, name, lines) {
  const init = { method: 'POST', headers: { 'content-type': 'text/csv' }, body: lines.join('\n') };
  const result = await (await fetch(`${url}/admin/${name}/import`, init)).json();
  if (result.created !== lines.length - 1) throw new Error(JSON.stringify(result).slice(0, 500));
}

export default () =>
  withWorkbench(async ({ folder, newDatabase, serve }) => {
    const plan = join(folder, 'plan');
    cpSync(inProject('seed'), plan, { recursive: true });
    writeFileSync(join(plan, 'policies/bench.yaml'), POLICIES.join('\n---\n'));
    const databaseUrl = await newDatabase();
    const { url } = await serve(databaseUrl, 0, [MAIN, 'serve', '--demo', '--plan', plan]);
    const busy = HISTORIES.map((_, kind) => times(BUSY, (index) => `BUSY${kind}X${index}`));
    const fresh = times(HISTORIES.length * 2 * (ROUNDS + WARM_UP) * A_ROUND, (index) => `NEW${index}X`);
    await importCsv(url, 'members', [
      'member_id,first_name,last_name,birth_date,plan,coverage_start',
      ...[...busy.flat(), ...fresh].map((id) => `${id},Adult,Sample,1961-04-12,demo-ppo,2015-01-01`),
    ]);
    const rows = HISTORIES.flatMap(({ of }, kind) =>
      busy[kind].flatMap((id) =>
        times(AUTHORIZATIONS, of).map(
          ([code, from, to], n) =>
            `${id}-${n},${id},demo-ppo,${code},approved,${day(from)},${day(from)},${day(to)},1,${NPI}`,
        ),
      ),
    );
    const began = performance.now();
    await importCsv(url, 'authorizations', [
      'request_id,member_id,plan,code,outcome,decided,start,end,quantity,npi',
      ...rows,
    ]);
    console.log(
      `Imported ${figure(rows.length)} authorizations in ${figure((performance.now() - began) / 1000)} s.`,
    );
    await query(databaseUrl, 'analyze');

    const results = [];
    for (const [kind, { name, asked, isExtreme }] of HISTORIES.entries())
      for (const [operation, { path, text, expected }] of Object.entries(bodies(asked))) {
        let turn = 0;
        // Each request of a member is for a day of its own, so that none is a duplicate.
        const bodyFor = (id, offset) =>
          text
            .replace(/DEMO100[01]/g, id)
            .replace('FRESH', randomUUID())
            .replace('DAY', day(offset));
        const senders = [
          () => bodyFor(fresh.pop(), 1),
          () => bodyFor(busy[kind][turn % BUSY], 1 + Math.floor(turn++ / BUSY)),
        ];
        const samples = [[], []];
        // The rounds up to 0 warm up.
        for (let round = 1 - WARM_UP; round <= ROUNDS; round++)
          for (const [index, next] of senders.entries()) {
            const measured = await load(url, { path, next, expected }, { connections: 1, count: A_ROUND });
            if (round > 0) samples[index].push(...measured.times);
          }
        const [none, many] = samples.map(median);
        results.push({
          isExtreme,
          ratio: many / none,
          row: [name, operation, figure(none), figure(many), figure(many / none)],
        });
      }
    printTable(
      'Median milliseconds for one request at a time',
      ['History', 'Operation', 'With none', 'With 1,000', 'Ratio'],
      results.map(({ row }) => row),
    );
    for (const [target, all] of [
      ['a long history costs at most 1.5 times none', results.filter(({ isExtreme }) => !isExtreme)],
      ['the same when all 1,000 count toward one limit', results.filter(({ isExtreme }) => isExtreme)],
    ]) {
      const worst = Math.max(...all.map(({ ratio }) => ratio));
      printTarget(target, worst <= 1.5, `${figure(worst)} at most`);
    }
  });
