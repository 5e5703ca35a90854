import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { backport } from '../../src/profiles/backport/subscriptions.js';
import { askForToken, assertion, bearing, register, signIn } from '../support/clients.js';
import { inquire, inquiry, pend, soon, subscribe, subscription } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { note, request } from '../support/pas.js';
import { startPayer } from '../support/payer.js';
import { estimateOf } from '../support/pct.js';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const never = () => new Promise(() => undefined);
const beating = (valueUnsignedInt) => ({
  channel: { extension: [{ url: backport('heartbeat-period'), valueUnsignedInt }] },
});

describe('job slots', () => {
  test.each([
    ['one origin', 1, 8],
    ['one client', 4, 16],
  ])(
    "stalled calls to many paths hold only the share of %s, and another provider's estimate is made",
    async (_of, origins, share) => {
      const payer = await startPayer({ env: { OUTBOUND_TIMEOUT_SECONDS: '120' } });
      const receivers = await Promise.all(times(origins, () => mockServer(never)));
      const client = await signIn(payer, { endpoints: receivers.map(({ url }) => url) });
      for (let index = 0; index < 70; index++)
        await subscribe(client, subscription(`${receivers[index % origins].url}/${index}`));
      await soon(
        async () => (await payer.sql('select from jobs where lease is null and run_at > now()')).length,
      ).toBe(0);
      const open = () => receivers.flatMap(({ requests }) => requests).length;
      await soon(open).toBeGreaterThanOrEqual(share);
      expect((await estimateOf(await signIn(payer), [{}])).resourceType).toBe('Bundle');
      expect(open()).toBe(share);
    },
  );

  test('a failing heartbeat waits longer and longer', async () => {
    const payer = await startPayer();
    const receiver = await mockServer();
    await subscribe(payer, subscription(receiver.url, beating(1)));
    await soon(() => receiver.requests.length).toBeGreaterThan(1);
    receiver.answer = () => ({ status: 500 });
    const beat = async () =>
      (await payer.sql("select failing_since, run_at > now() + interval '5 minutes' as later from jobs"))[0];
    await soon(async () => (await beat()).failing_since).toBeTruthy();
    payer.clock.offsetMs = 3_600_000;
    await soon(async () => (await beat()).later).toBe(true);
  });

  test('outside demo mode a heartbeat period that is too short is raised, and shown as it will be', async () => {
    const payer = await startPayer({ demo: false });
    const client = await signIn(payer, { endpoints: ['https://receiver.test/'] });
    const path = await subscribe(
      client,
      subscription('https://receiver.test/hook', { ...beating(1), status: 'off' }),
    );
    expect((await client.get(path)).body.channel.extension[0].valueUnsignedInt).toBe(10);
  });
});

describe('websockets', () => {
  function open(payer, { token }, options) {
    const socket = new WebSocket(`${payer.url.replace('http', 'ws')}/v2.0/fhir/websocket`, {
      headers: { Authorization: `Bearer ${token}` },
      ...options,
    });
    onTestFinished(() => socket.terminate());
    const closed = new Promise((resolve) =>
      socket.on('close', (code, reason) => resolve(`${code} ${reason}`.trim())),
    );
    const opened = new Promise((resolve) =>
      socket.on('open', () => resolve('open')).on('error', ({ message }) => resolve(message)),
    );
    return opened.then((state) => ({ socket, state, closed }));
  }

  async function bound(payer, client, options) {
    const { reference } = await pend(client);
    const perClaim = {
      resourceType: 'Subscription',
      status: 'requested',
      reason: 'One claim',
      criteria: `identifier=${reference}`,
      channel: { type: 'websocket' },
    };
    const { id } = (await client.post('/v2.0/fhir/Subscription', perClaim)).body;
    const connection = await open(payer, client, options);
    connection.socket.send(`bind ${id}`);
    expect(String((await once(connection.socket, 'message'))[0])).toBe(`bound ${id}`);
    return connection;
  }

  test('a client has only so many, and one that closes makes room', async () => {
    const payer = await startPayer({ env: { MAX_CLIENT_WEBSOCKETS: '2' } });
    const [client, other] = [await signIn(payer), await signIn(payer)];
    const all = [
      await open(payer, client),
      await open(payer, client),
      await open(payer, client),
      await open(payer, other),
    ];
    expect(all.map(({ state }) => state)).toEqual(['open', 'open', expect.stringContaining('429'), 'open']);
    all[0].socket.close();
    await soon(async () => (await open(payer, client)).state).toBe('open');
  });

  test.each([
    ['The client is disabled', (payer, { clientId }) => payer.post(`/admin/clients/${clientId}/disable`, {})],
    [
      'The client no longer has the scope',
      (payer, { clientId }) => payer.patch(`/admin/clients/${clientId}`, { scopes: ['system/Claim.c'] }),
    ],
    ['The token has expired', (payer) => Object.assign(payer.clock, { offsetMs: 301_000 })],
    ['No subscription was bound', (payer) => Object.assign(payer.clock, { offsetMs: 31_000 })],
  ])('one that is bound to nothing is closed: %s', async (reason, change) => {
    const payer = await startPayer();
    const client = await signIn(payer);
    const { closed } = await open(payer, client);
    await change(payer, client);
    expect(await closed).toBe(`1008 ${reason}`);
  });

  test('a peer that answers no ping is dropped, and one that answers stays', async () => {
    const payer = await startPayer();
    const client = await signIn(payer);
    const [dead, alive] = [await bound(payer, client, { autoPong: false }), await bound(payer, client)];
    payer.clock.offsetMs = 31_000;
    await Promise.all([dead, alive].map(({ socket }) => once(socket, 'ping')));
    alive.socket.ping();
    await once(alive.socket, 'pong');
    payer.clock.offsetMs = 40_000;
    expect([await dead.closed, alive.socket.readyState]).toEqual(['1006', WebSocket.OPEN]);
  });
});

test('a client with its share of requests under way must wait, and others need not', async () => {
  const payer = await startPayer({ env: { MAX_CLIENT_CONNECTIONS: '3' } });
  const [client, other] = [await signIn(payer), await signIn(payer)];
  const headers = {
    Authorization: `Bearer ${client.token}`,
    'Content-Type': 'application/fhir+json',
    Expect: '100-continue',
  };
  const slow = times(3, () =>
    httpRequest(`${payer.url}/fhir/Claim/$submit`, { method: 'POST', agent: false, headers }).on(
      'error',
      () => undefined,
    ),
  );
  onTestFinished(() => void slow.map((each) => each.destroy()));
  await Promise.all(slow.map((each) => once(each, 'continue')));
  expect([(await client.submit(request())).status, (await other.submit(request())).status]).toEqual([
    429, 200,
  ]);
  slow[0].destroy();
  await soon(async () => (await client.submit(request())).status).toBe(200);
});

test('a client that has had its share stored today can read, and cannot store, until tomorrow', async () => {
  const payer = await startPayer({ env: { MAX_CLIENT_DAILY_MB: '1' } });
  const [client, other] = [await signIn(payer), await signIn(payer)];
  expect((await client.submit(request({ evidence: [note('34117-2', 'x'.repeat(2 ** 20))] }))).status).toBe(
    200,
  );
  await soon(async () => (await client.submit(request())).body.issue?.[0].diagnostics).toContain(
    '1 MB stored today',
  );
  expect([(await inquire(client, inquiry())).status, (await other.submit(request())).status]).toEqual([
    200, 200,
  ]);
  expect((await client.post('/fhir/Subscription/$status', { resourceType: 'Parameters' })).status).toBe(200);
  await payer.sql('update storage_use set day = day - 1');
  await soon(async () => (await client.submit(request())).status).toBe(200);
});

test('bad tokens from an address do not shut the token endpoint to it', async () => {
  const payer = await startPayer({ demo: false, env: { RATE_LIMIT_PER_MINUTE: '3' } });
  const statuses = [];
  for (let count = 0; count < 5; count++)
    statuses.push((await bearing(payer, 'bad').get('/fhir/ClaimResponse')).status);
  expect(statuses).toEqual([401, 401, 401, 429, 429]);
  expect((await askForToken(payer, await assertion(payer, await register(payer)))).status).toBe(200);
});

test("a call whose caller chose its request id is audited under an id of the server's too", async () => {
  const payer = await startPayer();
  const chosen = randomUUID();
  for (const client of [await signIn(payer), await signIn(payer)])
    await client.submit(request()).set('X-Request-Id', chosen);
  const { entry } = (await payer.get('/fhir/AuditEvent?subtype=pas.submit')).body;
  const idsOf = (kind) =>
    entry.map(
      ({ resource }) =>
        resource.entity.find(({ what }) => what.identifier?.system.endsWith(kind))?.what.identifier.value,
    );
  expect(idsOf('request-id')).toEqual([chosen, chosen]);
  expect(new Set([chosen, undefined, ...idsOf('call-id')]).size).toBe(4);

  await payer.get('/console').set('X-Request-Id', chosen);
  const pages = await payer.sql(
    "select distinct call_id from audit_events where operation = 'console.queue'",
  );
  expect(pages).toEqual([{ call_id: expect.stringMatching(/^[0-9a-f-]{36}$/) }]);
});
