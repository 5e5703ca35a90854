import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { clusterIn } from '../../src/platform/embedded/cluster.js';
import { anchorOf, findHome } from '../../src/platform/embedded/home.js';
import { connectEmbeddedPostgres, removeEmbeddedPostgres } from '../../src/platform/embedded/postgres.js';
import { attach, attachmentsOf, BYPASS, downloaded, file } from '../support/cdex.js';
import { scratch } from '../support/files.js';
import { decide, pend, soon } from '../support/lifecycle.js';
import { codesOf, request } from '../support/pas.js';
import { clientOf, newDatabase, query, startPayer } from '../support/payer.js';
import { estimateOf } from '../support/pct.js';
import { cli, serve } from '../support/process.js';

/** A digest of every table but those that backing up, and a running queue, change. */
async function contentOf(url) {
  const tables = await query(
    url,
    "select tablename from pg_tables where schemaname = 'public' and tablename !~ '^(kysely|audit|jobs)' order by 1",
  );
  const digests = tables.map(
    ({ tablename }) =>
      `(select md5(string_agg(t::text, '' order by md5(t::text))) from ${tablename} t) as ${tablename}`,
  );
  return (
    await query(`${url}${url.includes('?') ? '&' : '?'}options=-c%20timezone%3DUTC`, `select ${digests}`)
  )[0];
}

test('a running embedded database moves whole to an external one, and back', async () => {
  const folder = scratch();
  const [DATA_DIR, again, backup] = ['data', 'again', 'plan.backup'].map((name) => join(folder, name));
  for (const each of [DATA_DIR, again]) onTestFinished(() => removeEmbeddedPostgres(each));
  const old = clientOf((await serve(['--demo'], { DATA_DIR })).url);
  const { reference } = await pend(old, '2.1', { items: [BYPASS] });
  const bytes = Buffer.from('\\.\n\0\xff\r\n\u2028'.repeat(50_000), 'latin1');
  await attach(old, reference, [
    file({ contentType: 'application/pdf', title: '\\.\n\u2028é', data: bytes.toString('base64') }),
  ]);
  await estimateOf(old);

  expect(await cli(['backup', backup], { DATA_DIR })).toMatchObject({ code: 0, stderr: '' });
  expect(statSync(backup).mode & 0o777).toBe(0o600);
  const DATABASE_URL = await newDatabase();
  expect(await cli(['restore', backup], { DATABASE_URL })).toMatchObject({ code: 0, stderr: '' });
  expect(await contentOf(DATABASE_URL)).toEqual(await contentOf(await connectEmbeddedPostgres(DATA_DIR)));

  const moved = await startPayer({ database: DATABASE_URL });
  const [{ documents }] = await attachmentsOf(moved, `preAuthRef=${reference}`);
  expect((await downloaded(moved, documents[0].url)).body.equals(bytes)).toBe(true);
  expect([(await decide(moved, reference)).status, ...codesOf((await moved.submit(request())).body)]).toEqual(
    [200, 'A1'],
  );

  await cli(['backup', `${backup}2`], { DATABASE_URL });
  expect((await cli(['restore', `${backup}2`], { DATA_DIR: again })).code).toBe(0);
  const back = clientOf((await serve(['--demo'], { DATA_DIR: again })).url);
  expect(codesOf((await back.get(`/fhir/Bundle/${reference}`)).body)).toEqual(['A1']);
}, 180_000);

test('nothing is overwritten, and a damaged backup stores nothing', async () => {
  const [payer, folder, empty] = [
    await startPayer(),
    scratch({ notes: 'text' }),
    { DATABASE_URL: await newDatabase() },
  ];
  const [whole, cut, used] = [
    join(folder, 'whole'),
    join(folder, 'cut'),
    { DATABASE_URL: payer.databaseUrl },
  ];
  await cli(['backup', whole], used);
  writeFileSync(cut, readFileSync(whole).subarray(0, -4));
  for (const [args, env, cause] of [
    [['backup', whole], used, 'exists already'],
    [['backup', join(folder, 'nowhere/file')], used, 'no such file'],
    [['backup', join(folder, 'none')], empty, 'is empty'],
    [['restore', whole], used, 'not empty'],
    [['restore', join(folder, 'notes')], empty, 'not a backup'],
    [['restore', cut], empty, 'nothing was stored'],
  ])
    expect(await cli(args, env), cause).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  expect((await cli(['restore', whole], empty)).code).toBe(0);
});

test("a backup reads a partitioned table, leaves out the plan's own, and gives out no id twice", async () => {
  const [payer, backup, DATABASE_URL] = [await startPayer(), join(scratch(), 'backup'), await newDatabase()];
  await payer.sql(`alter table card_feedback rename to old_feedback;
    create table card_feedback (like old_feedback) partition by range (at);
    create table feedback_rest partition of card_feedback default;
    insert into card_feedback values ('client', 'card', 'accepted', now(), '{}');
    select setval('jobs_id_seq', 500)`);
  await cli(['backup', backup], { DATABASE_URL: payer.databaseUrl });
  expect(await cli(['restore', backup], { DATABASE_URL })).toMatchObject({ code: 0 });
  expect(await query(DATABASE_URL, "select card, nextval('jobs_id_seq') as next from card_feedback")).toEqual(
    [{ card: 'card', next: '501' }],
  );
});

test('a table that is rewritten while a backup starts is saved whole', async () => {
  const [payer, backup, DATABASE_URL] = [await startPayer(), join(scratch(), 'backup'), await newDatabase()];
  await payer.sql(`insert into card_feedback values ('client', 'card', 'accepted', now(), '{}')`);
  const operator = new pg.Client(payer.databaseUrl);
  await operator.connect();
  onTestFinished(() => operator.end());
  await operator.query('begin; alter table card_feedback alter column card type varchar(200)');
  const backingUp = cli(['backup', backup], { DATABASE_URL: payer.databaseUrl });
  await soon(() =>
    payer.sql(`select from pg_locks where not granted and relation = 'card_feedback'::regclass`),
  ).toHaveLength(1);
  await operator.query('commit');
  expect((await backingUp).code).toBe(0);
  await cli(['restore', backup], { DATABASE_URL });
  expect(await query(DATABASE_URL, 'select card from card_feedback')).toEqual([{ card: 'card' }]);
});

test('a standby can be backed up', async () => {
  const [DATA_DIR, backup, DATABASE_URL] = [
    join(scratch(), 'data'),
    join(scratch(), 'backup'),
    await newDatabase(),
  ];
  onTestFinished(() => removeEmbeddedPostgres(DATA_DIR));
  expect((await cli(['clients', 'list', '--demo'], { DATA_DIR })).code).toBe(0);
  writeFileSync(join(clusterIn(await findHome(anchorOf(DATA_DIR))), 'standby.signal'), '');
  expect(await cli(['backup', backup], { DATA_DIR })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('could not be audited'),
  });
  expect((await cli(['restore', backup], { DATABASE_URL })).code).toBe(0);
});
