import { load } from '../support/load.js';
import { interleave } from '../support/measure.js';
import { figure, printTable, printTarget } from '../support/report.js';
import { DEMO, query, withWorkbench } from '../support/server.js';
import { production, traffic } from '../support/traffic.js';

const SIZES = [10_000, 1_000_000];
const REAL = 2000;
const ROUNDS = 11;

/**
 * Copies a real request up to `size`, with its bytes, response, search keys, resend key and audit record, under random
 * ids, for 200,000 other members and 5,000 providers. One in twenty is pended.
 */
const copies = (size) => `
  set synchronous_commit = off; set maintenance_work_mem = '512MB'; set work_mem = '256MB';
  create temp table fake as select n, 'PA' || upper(left(md5(n::text), 14)) as id, gen_random_uuid() as submission,
    'F' || n % 200000 as member, now() - (${size} - n) * interval '30 s' as at from generate_series(1, ${size - REAL}) n;
  create temp table model as select v.state, response, body, s.client_id from authorization_versions v join submissions s on s.id = submission_id limit 1;
  insert into submissions (id, client_id, received_at, release, body, warnings) select submission, client_id, at, '2.1', body, '[]' from fake, model;
  insert into authorizations (id, client_id, member_id, status, version, received_at, changed_at, state, provider_npi, due_at, keys, urgent)
    select id, client_id, member, case when n % 20 = 0 then 'pended' else 'approved' end, 1, at, at, state, (1000000000 + n % 5000)::text, at + interval '7 days',
      array['patient:' || member, 'name:' || member, 'identifier:' || id, 'url:' || submission], n % 200 = 0 from fake, model;
  insert into authorization_versions select id, 1, submission, at, state, '2.1', response from fake, model;
  insert into resend_keys select client_id, sha256(id::bytea), id, now() from fake, model where n % 50 = 0;
  insert into audit_events (recorded_at, request_id, client_id, operation, action, status, member_id, entity)
    select at, submission, client_id, 'pas.submit', 'E', 200, member, 'ClaimResponse/' || id from fake, model;`;

async function filled(bench, size) {
  const server = await production(bench);
  await load(server.url, await server.authorized(traffic(REAL).submit), { count: REAL });
  await query(server.databaseUrl, copies(size));
  for (const step of ['vacuum analyze', 'checkpoint']) await query(server.databaseUrl, step);
  return server;
}

async function compare(name, contenders, limit) {
  const [small, large] = await interleave(
    contenders.map((time) => ({ time })),
    ROUNDS,
  );
  return { name, limit, small: small.median, large: large.median, ratio: large.median / small.median };
}

async function posting(server, kind) {
  const sent = await server.authorized(kind);
  return async (count) => (await load(server.url, sent, { connections: 1, count })).times;
}

/** The console needs an identity provider outside demo mode, so the same database is opened in that. */
async function queuePage({ serve }, { databaseUrl, stop }) {
  await stop();
  await query(databaseUrl, "update settings set value = 'demo' where name = 'mode'");
  const { url } = await serve(databaseUrl, 0, DEMO);
  return async (count) =>
    (await load(url, { method: 'GET', path: '/console', expected: 'Next page' }, { connections: 1, count }))
      .times;
}

export default function run() {
  return withWorkbench(async (bench) => {
    const servers = [];
    for (const size of SIZES) servers.push(await filled(bench, size));
    const [{ bytes }] = await query(
      servers[1].databaseUrl,
      'select pg_database_size(current_database()) as bytes',
    );
    console.log(`\n${figure(bytes / SIZES[1] / 1000)} KB of database for each authorization`);
    const each = (contender) => Promise.all(servers.map(contender));
    const results = [
      await compare('$inquire', await each((server) => posting(server, traffic(REAL).inquire)), 1.3),
      await compare('$submit', await each((server) => posting(server, traffic().submit)), 1.3),
      await compare("The console's queue", await each((server) => queuePage(bench, server)), 2),
    ];
    printTable(
      `One request at a time, in ${ROUNDS} interleaved rounds`,
      ['Median, ms', ...SIZES.map((size) => `At ${figure(size)}`), 'Ratio'],
      results.map(({ name, small, large, ratio }) => [name, ...[small, large, ratio].map(figure)]),
    );
    for (const { name, limit, ratio } of results)
      printTarget(`${name} within ${limit} times`, ratio <= limit, figure(ratio));
  });
}
