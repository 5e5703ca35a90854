import { cpSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { signIn } from '../support/clients.js';
import { holding } from '../support/databases.js';
import { scratch, write } from '../support/files.js';
import { soon } from '../support/lifecycle.js';
import { ADULT, asPayer, CHILD, importRoster, match } from '../support/members.js';
import { mockServer } from '../support/mock-server.js';
import { request } from '../support/pas.js';
import { clientOf, newDatabase, query, startPayer } from '../support/payer.js';
import { hasPgBouncer, pgBouncer } from '../support/pgbouncer.js';
import { cli, EMPTY_DEMO, launch, serve } from '../support/process.js';
import { seedText } from './bodies.js';

const statusesOf = async (calls) => (await Promise.all(calls)).map(({ status }) => status);
const times = (count, call) => Array.from({ length: count }, call);

async function hold(url, text, values) {
  const release = await holding(url, text, values);
  onTestFinished(release);
  return release;
}

const waiting = async (url) =>
  (
    await query(
      url,
      "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'",
    )
  ).length;

/** The command of a release that has one more migration than this one. */
function laterRelease() {
  const folder = scratch();
  for (const name of ['dist', 'migrations', 'package.json'])
    cpSync(packagePath(name), join(folder, name), { recursive: true });
  for (const name of ['node_modules', 'assets']) symlinkSync(packagePath(name), join(folder, name));
  write(folder, { 'migrations/9999-later.sql': 'alter table authorizations add column later text;' });
  return join(folder, 'dist/cli/main.js');
}

async function freePort() {
  const mock = await mockServer();
  mock.close();
  return String(mock.port);
}

const ROUTES = [
  ['straight to PostgreSQL', async (url) => url, false],
  ['through PgBouncer', pgBouncer, !hasPgBouncer],
];

for (const [name, route, isSkipped] of ROUTES)
  describe.skipIf(isSkipped)(name, () => {
    test('a write that waits for a lock is ended by the database, and the replica says that it is not ready', async () => {
      const url = await newDatabase();
      const payer = await startPayer({ database: await route(url) });
      const release = await hold(url, 'lock table authorizations in share mode');
      expect(
        await statusesOf([...times(4, () => payer.submit(request())), payer.get('/health/ready')]),
      ).toEqual(Array(5).fill(503));
      expect(await waiting(url)).toBe(0);
      await release();
      await soon(async () => (await payer.get('/health/ready')).status).toBe(200);
      expect(await payer.count('authorizations')).toBe(0);
    });
  });

test.skipIf(!hasPgBouncer)(
  'behind PgBouncer, servers and commands work and leave nothing in its sessions',
  async () => {
    const url = await newDatabase();
    const DATABASE_URL = await pgBouncer(url, { connections: 3 });
    const replicas = await Promise.all(times(2, () => serve(EMPTY_DEMO, { DATABASE_URL })));
    const client = clientOf(replicas[0].url);
    expect(await statusesOf(times(40, () => client.submit(request())))).toEqual(Array(40).fill(200));
    expect((await importRoster(client, seedText('members.csv'))).rejected).toEqual([]);
    const file = join(scratch(), 'pooled.backup');
    for (const args of [
      ['clients', 'list'],
      ['clients', 'list'],
      ['backup', file],
    ])
      expect(await cli(args, { DATABASE_URL })).toMatchObject({ code: 0 });
    expect(
      await query(
        url,
        "select from pg_locks join pg_database on database = oid where locktype = 'advisory' and datname = current_database()",
      ),
    ).toEqual([]);
    const changed = "select name from pg_settings where source = 'session' and name ~ 'timeout|bytea'";
    expect((await Promise.all(times(6, () => query(DATABASE_URL, changed)))).flat()).toEqual([]);

    const copy = await newDatabase();
    expect(await cli(['restore', file], { DATABASE_URL: await pgBouncer(copy) })).toMatchObject({ code: 0 });
    expect(await query(copy, 'select count(*)::int from authorizations')).toEqual([{ count: 40 }]);
  },
);

test("one payer's wait for a row does not fail the payer who shares its commit", async () => {
  const payer = await startPayer();
  const [held, other] = [await asPayer(payer), await asPayer(payer)];
  await match(held, ADULT);
  await hold(payer.databaseUrl, 'select from member_links where client_id = $1 for update', [held.clientId]);
  const pairs = times(4, () => [match(held, ADULT).then(), match(other, CHILD).then()]);
  expect(await statusesOf(pairs.flat())).toEqual(times(4, () => [503, 200]).flat());
});

test('a migration that waits lets the live replica serve, and a command that reads does not migrate', async () => {
  const [payer, main] = [await startPayer(), laterRelease()];
  const env = { DATABASE_URL: payer.databaseUrl, PORT: await freePort() };
  const ours = readdirSync(packagePath('migrations')).length;
  expect(await cli(['clients', 'list'], env, main)).toMatchObject({ code: 0 });
  expect(await payer.count('kysely_migration')).toBe(ours);

  const release = await hold(payer.databaseUrl, 'select from authorizations');
  const stopped = launch(EMPTY_DEMO, env, onTestFinished, main);
  await soon(() => stopped.output).toContain('the migration is waiting');
  const calls = [
    clientOf(`http://127.0.0.1:${env.PORT}`).get('/health/live'),
    payer.get('/fhir/ClaimResponse'),
    payer.submit(request()),
  ];
  expect(await statusesOf(calls)).toEqual([200, 200, 200]);
  expect(await stopped.stop()).toBe(0);

  const later = serve(EMPTY_DEMO, env, onTestFinished, main);
  await sleep(500).then(release);
  expect(await statusesOf([clientOf((await later).url).submit(request()), payer.submit(request())])).toEqual([
    200, 200,
  ]);
  expect(await payer.count('kysely_migration')).toBe(ours + 1);
});

test('a server stops on SIGTERM though a report is waiting for a lock', async () => {
  const DATABASE_URL = await newDatabase();
  const server = await serve(EMPTY_DEMO, { DATABASE_URL });
  await hold(DATABASE_URL, 'lock table authorization_versions, authorizations');
  const report = clientOf(server.url).get('/admin/reports/cms?year=2026');
  report.catch(() => undefined);
  await soon(() => waiting(DATABASE_URL)).toBeGreaterThan(0);
  report.abort();
  expect(await server.stop()).toBe(0);
  expect(server.output).toContain('"msg":"stopped"');
});

test('a signing key whose row has gone is replaced', async () => {
  const payer = await startPayer({ demo: false });
  await signIn(payer);
  await payer.sql('delete from signing_keys');
  expect((await (await signIn(payer)).submit(request())).status).toBe(200);
});

test('a database that is read-only, or that refuses our role, gives 503 and is not ready', async () => {
  const payer = await startPayer();
  const name = /test_\w+/.exec(payer.databaseUrl)[0];
  const reconnect = () =>
    payer.sql(
      "select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'payer-facade' and datname = current_database()",
    );
  const both = () => statusesOf([payer.get('/health/ready'), payer.submit(request())]);
  await payer.sql(`alter database ${name} set default_transaction_read_only = on`);
  await reconnect();
  await sleep(600);
  expect(await both()).toEqual([503, 503]);
  await payer.sql(`begin read write; alter database ${name} reset default_transaction_read_only; commit`);
  await reconnect();
  await soon(both).toEqual([200, 200]);

  const { user } = new pg.Client(payer.databaseUrl);
  await payer.sql(`create role ${name} login superuser`);
  const own = await startPayer({ database: payer.databaseUrl.replace(`//${user}`, `//${name}`) });
  await payer.sql(`alter role ${name} nologin`);
  await reconnect();
  await sleep(600);
  expect(await statusesOf([own.get('/health/ready'), own.submit(request())])).toEqual([503, 503]);
});

test('the routes that need no token share their queries', async () => {
  const payer = await startPayer();
  const { db } = payer.deps;
  const executor = db.getExecutor();
  const provide = executor.provideConnection.bind(executor);
  await payer.deps.jobRunner.stop();
  let connections = 0;
  executor.provideConnection = (use) => {
    connections++;
    return provide(use);
  };
  const calls = times(100, (_, index) => payer.get(index % 2 ? '/health/ready' : '/.well-known/jwks.json'));
  expect(new Set(await statusesOf(calls))).toEqual(new Set([200]));
  expect(connections).toBeGreaterThan(0);
  expect(connections).toBeLessThan(25);
});

test('a stall of our own is not taken for an outage of the database', async () => {
  const payer = await startPayer();
  const release = await hold(payer.databaseUrl, 'lock table authorizations in share mode');
  const submitted = payer.submit(request()).then();
  await soon(() => waiting(payer.databaseUrl)).toBe(1);
  // The database answers while the thread is held, and the timers are due before that answer is read.
  void release();
  await new Promise((resolve) =>
    setImmediate(() => resolve(Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 11_000))),
  );
  expect((await submitted).status).toBe(200);
  expect(payer.logs.join('')).not.toContain('the database is unavailable');
});
