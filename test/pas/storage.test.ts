import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { ADULT, codesOf, cpt, errorCodeOf, refOf, request } from '../support/pas.js';
import { newDatabase, startPayer } from '../support/payer.js';

const HOUR = 3_600_000;

test('keeps the bytes as they came, and the response as it went [pas spec-26]', async () => {
  const payer = await startPayer();
  const sent = `\ufeff${JSON.stringify(request({ items: [{ quantity: { value: 1.5 } }] }), null, '\t').replace('1.5', '1.50')}`;
  const { text } = await payer.submit(sent);
  const [stored] = await payer.sql(
    'select body, response from authorization_versions join submissions on id = submission_id',
  );
  expect([stored.body.equals(Buffer.from(sent)), stored.response]).toEqual([true, text]);
  for (const table of ['submissions', 'authorization_versions']) {
    await expect(payer.sql(`delete from ${table}`)).rejects.toThrow('append-only');
    await expect(payer.sql(`update ${table} set release = ''`)).rejects.toThrow('append-only');
  }
});

test('twenty identical submissions at once, over two replicas, make one authorization', async () => {
  const database = await newDatabase();
  const replicas = await Promise.all([startPayer({ database }), startPayer({ database })]);
  const bundle = request();
  const responses = await Promise.all(Array.from({ length: 20 }, (_, n) => replicas[n % 2].submit(bundle)));
  expect(new Set(responses.map(({ status, text }) => `${status} ${text}`)).size).toBe(1);
  expect(codesOf(responses[0].body)).toEqual(['A1']);
  expect([await replicas[0].count('authorizations'), await replicas[0].count('submissions')]).toEqual([1, 1]);
});

test('a resend is the same authorization for 24 hours, in the release that it asks for', async () => {
  const payer = await startPayer();
  const bundle = request();
  const first = refOf((await payer.submit(bundle)).body);
  payer.clock.offsetMs = 23.9 * HOUR;
  const { body } = await payer.submit(bundle, '2.2');
  expect([refOf(body), body.meta.profile[0].split('|')[1]]).toEqual([first, '2.2.1']);
  payer.clock.offsetMs = 24.1 * HOUR;
  const later = refOf((await payer.submit(bundle)).body);
  expect(later).not.toBe(first);
  expect(refOf((await payer.submit(bundle)).body)).toBe(later);
});

test('reused identifiers do not make a duplicate', async () => {
  const payer = await startPayer();
  const first = await payer.submit(request({ trace: 'same' }));
  const second = await payer.submit(request({ trace: 'same', items: [{ service: cpt('99213') }] }));
  expect(refOf(second.body)).not.toBe(refOf(first.body));
  expect([codesOf(first.body), codesOf(second.body)]).toEqual([['A1'], ['NA']]);
});

test('a request that was turned away is judged afresh once the roster has its member', async () => {
  const payer = await startPayer();
  const bundle = request({ member: { ...ADULT, id: 'NEW1', subscriberId: 'NEW1' } });
  expect(errorCodeOf((await payer.submit(bundle)).body)).toBe('75');
  const roster =
    'member_id,first_name,last_name,birth_date,plan,coverage_start\nNEW1,Adult,Sample,1961-04-12,demo-ppo,2020-01-01';
  await startPayer({ database: payer.databaseUrl, files: { 'members.csv': roster } });
  expect(codesOf((await payer.submit(bundle)).body)).toEqual(['A1']);
});

test('lists pended authorizations a page at a time', async () => {
  const payer = await startPayer();
  const pended = [];
  for (let n = 0; n < 3; n++) {
    await payer.submit(request());
    pended.push(refOf((await payer.submit(request({ items: [{ service: cpt('33510') }] }))).body));
  }
  const first = (await payer.get('/admin/authorizations?status=pended&count=2')).body;
  const second = (await payer.get(first.next)).body;
  expect([...first.items, ...second.items].map(({ preAuthRef }) => preAuthRef)).toEqual(pended);
  expect(second.next).toBeUndefined();
  expect((await payer.get('/admin/authorizations?status=waiting')).status).toBe(400);
});

/** A relay in front of the database, which a test can cut. */
async function relayTo(url) {
  const { host, port, user, password, database } = new pg.Client(url);
  const sockets = new Set();
  const server = createServer((near) => {
    const far = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
    for (const socket of [near, far]) sockets.add(socket.on('error', () => undefined));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const own = server.address().port;
  const cut = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(cut);
  return {
    url: `postgres://${user}:${password ?? ''}@127.0.0.1:${own}/${database}`,
    cut,
    mend: () => once(server.listen(own, '127.0.0.1'), 'listening'),
  };
}

test('answers 503 while the database is down, and recovers by itself', async () => {
  const relay = await relayTo(await newDatabase());
  const payer = await startPayer({ database: relay.url });
  expect((await payer.submit(request())).status).toBe(200);
  relay.cut();
  const down = await payer.submit(request());
  expect([down.status, down.body.issue[0].code, down.headers['retry-after']]).toEqual([
    503,
    'transient',
    '5',
  ]);
  expect([(await payer.get('/health/ready')).status, (await payer.get('/health/live')).status]).toEqual([
    503, 200,
  ]);
  await relay.mend();
  expect([(await payer.submit(request())).status, (await payer.get('/health/ready')).status]).toEqual([
    200, 200,
  ]);
  expect(await payer.count('authorizations')).toBe(2);
});
