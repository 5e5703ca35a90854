import { execFileSync } from 'node:child_process';
import { chownSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { attach, BYPASS } from '../support/cdex.js';
import { scratch } from '../support/files.js';
import { decide, pend } from '../support/lifecycle.js';
import { request } from '../support/pas.js';
import { clientOf, newDatabase, query, startPayer } from '../support/payer.js';
import { EMPTY_DEMO, serve } from '../support/process.js';

test('replicas that start together on an empty database migrate it once', async () => {
  const DATABASE_URL = await newDatabase();
  const replicas = await Promise.all([1, 2, 3].map(() => serve(EMPTY_DEMO, { DATABASE_URL })));
  for (const { url } of replicas) expect((await clientOf(url).submit(request())).status).toBe(200);
  const applied = await query(DATABASE_URL, 'select name from kysely_migration order by name');
  expect(applied.map(({ name }) => `${name}.sql`)).toEqual(readdirSync(packagePath('migrations')));
});

/** While `audit_events` cannot grow, each write gets 503 and leaves nothing. Afterwards the same ones succeed. */
async function expectNoPartialWrite(payer, fill, free) {
  const [waiting, undocumented] = [await pend(payer), await pend(payer, '2.1', { items: [BYPASS] })];
  const bundles = [request(), request(), request()];
  const writes = async () =>
    (
      await Promise.all([
        ...bundles.map((bundle) => payer.submit(bundle)),
        decide(payer, waiting.reference),
        attach(payer, undocumented.reference),
      ])
    ).map(({ status }) => status);
  const counts = () =>
    Promise.all(
      ['submissions', 'authorizations', 'authorization_versions', 'resend_keys', 'attachments'].map(
        payer.count,
      ),
    );
  const before = await counts();
  await fill();
  expect([await writes(), await counts()]).toEqual([[503, 503, 503, 503, 503], before]);
  await free();
  expect([await writes(), await counts()]).toEqual([
    [200, 200, 200, 200, 200],
    [5, 5, 7, 5, 1],
  ]);
}

test("PostgreSQL's error for a full disk gives 503 and no partial write", async () => {
  const payer = await startPayer();
  await payer.sql(
    "create function no_room() returns trigger language plpgsql as $$ begin raise sqlstate '53100'; end $$",
  );
  await expectNoPartialWrite(
    payer,
    () => payer.sql('create trigger no_room after insert on audit_events execute function no_room()'),
    () => payer.sql('drop trigger no_room on audit_events'),
  );
});

test('a disk that is really full gives 503 and no partial write', async ({ skip }) => {
  const disk = scratch();
  try {
    if (process.env.TEST_DATABASE_URL) throw new Error('The database may be on another machine.');
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=1m,mode=700', 'tmpfs', disk], { stdio: 'ignore' });
  } catch {
    skip('It needs the embedded database, and the right to mount a small disk.');
  }
  onTestFinished(() => void execFileSync('umount', ['--lazy', disk]));
  const payer = await startPayer();
  const { uid, gid } = statSync((await payer.sql('show data_directory'))[0].data_directory);
  chownSync(disk, uid, gid);
  const [space, filler] = [`small_${Date.now()}`, join(disk, 'filler')];
  await payer.sql(`create tablespace ${space} location '${disk}'`);
  await payer.sql(`alter table audit_events set tablespace ${space}`);
  async function fill() {
    expect(() => writeFileSync(filler, Buffer.alloc(2 ** 20))).toThrow(/ENOSPC/);
    // The table's last page still has room.
    const pad =
      "insert into audit_events (recorded_at, request_id, operation, action, status) values (now(), '', '', '', 0)";
    await expect(async () => {
      for (let rows = 0; rows < 2000; rows++) await payer.sql(pad);
    }).rejects.toMatchObject({ code: '53100' });
  }
  await expectNoPartialWrite(payer, fill, () => rmSync(filler));
  await payer.sql('alter table audit_events set tablespace pg_default');
  await payer.sql(`drop tablespace ${space}`);
});
