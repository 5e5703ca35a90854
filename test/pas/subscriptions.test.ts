import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { backport } from '../../src/profiles/backport/subscriptions.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { errorsIn } from '../support/conformance.js';
import {
  accepted,
  decide,
  eventNumbers,
  pend,
  soon,
  statusIn,
  subscribe,
  subscription,
} from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { ADULT, codesOf } from '../support/pas.js';
import { newDatabase, sharedPayer, startPayer } from '../support/payer.js';

const change = async (client, options, reviewer = client) =>
  decide(reviewer, (await pend(client, '2.1', options)).reference);
const upTo = (last) => Array.from({ length: last }, (_, index) => index + 1);

test('a filter selects by organization or by sending system', async () => {
  const payer = await startPayer();
  const [mine, theirs, system] = [await mockServer(), await mockServer(), await mockServer()];
  await subscribe(payer, subscription(mine.url));
  await subscribe(payer, subscription(theirs.url, { filter: `ClaimResponse?orgIdentifier=0,${OTHER_NPI}` }));
  await subscribe(payer, subscription(system.url, { filter: 'org-identifier=EHR7' }), '2.2');
  const parts = ['applicationSenderCode', 'applicationReceiverCode', 'interchangeSenderID'].map((url) => ({
    url,
    valueString: 'EHR7',
  }));
  await change(payer, {
    claim: { extension: [{ url: pasExtension('TransmissionIdentifiers'), extension: parts }] },
  });
  await change(payer, { npi: OTHER_NPI });
  await change(payer);
  await soon(() => payer.count('jobs')).toBe(0);
  expect([mine, theirs, system].map(eventNumbers)).toEqual([[1, 2], [1], [1]]);
  expect(errorsIn(accepted(system)[0], '2.2', backport('subscription-notification-r4'))).toEqual([]);
});

test('with two replicas deciding at once, each event is delivered once and in order', async () => {
  const database = await newDatabase();
  const replicas = [await startPayer({ database }), await startPayer({ database })];
  const receivers = [await mockServer(), await mockServer()];
  for (const { url } of receivers) await subscribe(replicas[0], subscription(url));
  await Promise.all(upTo(30).map((n) => change(replicas[n % 2])));
  await soon(() => replicas[0].count('jobs')).toBe(0);
  for (const receiver of receivers) {
    expect([eventNumbers(receiver), receiver.requests.length]).toEqual([upTo(30), 31]);
    expect(new Set(accepted(receiver).map(({ entry }) => entry[1].fullUrl)).size).toBe(30);
  }
});

test('a failing receiver gets its events later, in order, and delays nobody else', async () => {
  const payer = await startPayer();
  const [failing, silent, healthy] = [
    await mockServer(() => ({ status: 500 })),
    await mockServer(() => new Promise(() => undefined)),
    await mockServer(),
  ];
  const path = await subscribe(payer, subscription(failing.url));
  for (let n = 0; n < 70; n++) await subscribe(payer, subscription(silent.url));
  await subscribe(payer, subscription(healthy.url));
  for (let n = 0; n < 3; n++) await change(payer);
  await soon(() => eventNumbers(healthy)).toEqual([1, 2, 3]);
  expect(silent.requests.length).toBeLessThan(64);
  await soon(async () => statusIn((await payer.get(`${path}/$status`)).body)).toMatchObject({
    status: 'error',
    type: 'query-status',
    'events-since-subscription-start': '3',
    error: { text: 'The endpoint answered 500.' },
  });
  silent.close();
  failing.answer = () => ({});
  await soon(() => eventNumbers(failing)).toEqual([1, 2, 3]);
  expect((await payer.get(path)).body).toMatchObject({ status: 'active' });
});

test('after 72 hours a delivery is given up, shown, and can be replayed', async () => {
  const payer = await startPayer();
  const receiver = await mockServer();
  await subscribe(payer, subscription(receiver.url));
  await soon(() => receiver.requests.length).toBe(1);
  receiver.answer = () => ({ status: 503 });
  await change(payer);
  await change(payer);
  const listed = async (state) => (await payer.get(`/admin/deliveries?state=${state}`)).body.items;
  await soon(async () => (await listed('retrying'))[0]?.attempts).toBeGreaterThan(1);
  // The second event's 72 hours begin with the first failure that it waits behind.
  await soon(() => payer.sql('select id from jobs where failing_since is null')).toEqual([]);
  payer.clock.offsetMs = 72.1 * 3_600_000;
  await soon(() => listed('failed')).toMatchObject([
    { about: { event: 1 }, lastError: 'The endpoint answered 503.' },
    { about: { event: 2 } },
  ]);
  receiver.answer = () => ({});
  expect((await payer.post(`/admin/deliveries/${(await listed('failed'))[1].id}/replay`, {})).status).toBe(
    202,
  );
  await soon(() => eventNumbers(receiver)).toEqual([1, 2]);
});

test('a subscription can be moved, turned off, searched and deleted, and its past events read', async () => {
  const payer = await startPayer();
  const [old, moved] = [await mockServer(() => ({ status: 404 })), await mockServer()];
  const path = await subscribe(payer, subscription(old.url));
  await change(payer);
  expect((await payer.put(path, subscription(moved.url))).body.status).toBe('requested');
  await change(payer);
  await soon(() => eventNumbers(moved)).toEqual([1, 2]);
  await payer.put(path, subscription(moved.url, { status: 'off' }));
  await change(payer);

  const { body } = await payer.get(`${path}/$events`);
  expect([
    statusIn(body).type,
    body.entry.slice(1).map(({ resource }) => codesOf(resource)),
    errorsIn(body, '2.1', null),
  ]).toEqual(['query-event', [['A1'], ['A1']], []]);
  const parameter = [
    { name: 'eventsSinceNumber', valueString: '2' },
    { name: 'content', valueCode: 'id-only' },
  ];
  expect(
    (await payer.post(`${path}/$events`, { resourceType: 'Parameters', parameter })).body.entry.slice(1),
  ).toEqual([expect.not.objectContaining({ resource: expect.anything() })]);
  const count = async (query) => (await payer.get(`/fhir/Subscription${query}`)).body.total;
  expect([
    await count('?status=off'),
    await count('?status=active'),
    await count('/$status?status=off'),
  ]).toEqual([1, 0, 1]);
  expect([
    (await payer.delete(path)).status,
    (await payer.get(path)).status,
    await payer.count('jobs'),
  ]).toEqual([204, 404, 0]);
});

test('heartbeats come when they are asked for, and stop at the end of the subscription', async () => {
  const payer = await startPayer();
  const receiver = await mockServer();
  const end = new Date(Date.now() + 3_600_000).toISOString();
  const path = await subscribe(
    payer,
    subscription(receiver.url, {
      end,
      channel: { extension: [{ url: backport('heartbeat-period'), valueUnsignedInt: 1 }] },
    }),
  );
  await soon(() => accepted(receiver, 'heartbeat').length).toBeGreaterThan(1);
  payer.clock.offsetMs = 2 * 3_600_000;
  await soon(() => payer.count('jobs')).toBe(0);
  expect((await payer.get(path)).body.status).toBe('off');
});

describe('with one server', () => {
  const payer = sharedPayer();
  const LOCAL = 'http://127.0.0.1:9/hook';

  test.each([
    ['another topic', '2.0', subscription(LOCAL, { criteria: 'http://example.org/topic' }), 'criteria'],
    ['email', '2.0', subscription(LOCAL, { channel: { type: 'email' } }), 'channel.type'],
    ['id-only after 2.0', '2.2', subscription(LOCAL, { content: 'id-only' }), 'channel.payload'],
    ['an unknown filter', '2.2', subscription(LOCAL, { filter: 'patient=1' }), 'criteria'],
    ['XML', '2.1', subscription(LOCAL, { channel: { payload: 'application/fhir+xml' } }), 'channel.payload'],
    ['an endpoint beyond loopback', '2.1', subscription('https://partner.test/hook'), 'channel.endpoint'],
    [
      'a header with a line break',
      '2.1',
      subscription(LOCAL, { channel: { header: ['A: b\r\nC: d'] } }),
      'channel.header',
    ],
    ['a Host header', '2.1', subscription(LOCAL, { channel: { header: ['Host: other'] } }), 'channel.header'],
    [
      'an unknown claim',
      '2.0',
      {
        resourceType: 'Subscription',
        status: 'requested',
        reason: 'r',
        criteria: 'identifier=none',
        channel: { type: 'websocket' },
      },
      'criteria',
    ],
  ])('refuses %s', async (_what, release, resource, path) => {
    const { status, body } = await payer.post(`/v${release}/fhir/Subscription`, resource);
    expect([status, body.issue[0].expression[0]]).toEqual([
      400,
      expect.stringContaining(`Subscription.${path}`),
    ]);
  });

  test('only an approved endpoint is taken', async () => {
    const client = await signIn(payer, { endpoints: [LOCAL] });
    const status = async (url) =>
      (await client.post('/fhir/Subscription', subscription(url, { status: 'off' }))).status;
    expect([await status(`${LOCAL}/a`), await status('http://127.0.0.1:9/other')]).toEqual([201, 400]);
  });

  const perClaim = (reference, channel) => ({
    resourceType: 'Subscription',
    status: 'requested',
    reason: 'One claim',
    criteria: `identifier=${reference}&patient.identifier=${ADULT.id}&status=active`,
    channel,
  });

  test("the reference server's per-claim rest-hook is a bare ping, and not served from 2.1 on", async () => {
    const receiver = await mockServer();
    const { reference } = await pend(payer);
    const resource = perClaim(reference, { type: 'rest-hook', endpoint: `${receiver.url}/hook?id=1` });
    expect((await payer.post('/v2.1/fhir/Subscription', resource)).status).toBe(400);
    expect((await payer.post('/fhir/Subscription', resource)).body.status).toBe('active');
    await change(payer);
    await decide(payer, reference);
    await soon(() => receiver.requests).toMatchObject([{ method: 'POST', url: '/hook?id=1', text: '' }]);
    const query = `/fhir/Subscription?identifier=${reference}&patient.identifier=`;
    expect([
      (await payer.get(`${query}other`)).body.total,
      (await payer.get(query + ADULT.id)).body.total,
      (await payer.delete(query + ADULT.id)).status,
    ]).toEqual([0, 1, 204]);
  });

  test("a websocket is bound, then pinged for a change made on another replica, and never for someone else's", async () => {
    const replica = await startPayer({ database: payer.databaseUrl });
    const [client, other] = [await signIn(payer), await signIn(payer, { npis: [OTHER_NPI] })];
    const { reference } = await pend(client);
    const { id } = (await client.post('/fhir/Subscription', perClaim(reference, { type: 'websocket' }))).body;
    const url = (await payer.get('/v2.0/fhir/metadata')).body.rest[0].extension[0].valueUri;
    const bind = async ({ token }, message) => {
      const socket = new WebSocket(url, { headers: { Authorization: `Bearer ${token}` } });
      const messages = [];
      onTestFinished(() => socket.terminate());
      await once(
        socket.on('message', (data) => messages.push(String(data))),
        'open',
      );
      socket.send(message);
      await once(socket, 'message');
      return messages;
    };
    const heard = [
      await bind(client, `bind ${id}`),
      await bind(client, `bind: ${id}`),
      await bind(other, `bind ${id}`),
    ];
    await decide(replica, reference);
    await soon(() => heard).toEqual([
      [`bound ${id}`, `ping ${id}`],
      [`bound: ${id}`, `ping: ${id}`],
      [expect.stringMatching(/^error/)],
    ]);
    await expect(bind({ token: 'x' }, '')).rejects.toThrow('401');
  });
});

test('an end that has passed turns a subscription off, and what it was still owed can be replayed', async () => {
  const own = await startPayer();
  const receiver = await mockServer();
  const path = await subscribe(own, subscription(receiver.url));
  await soon(async () => (await own.get(path)).body.status).toBe('active');
  receiver.answer = () => ({ status: 500 });
  await change(own);
  expect((await own.put(path, subscription(receiver.url, { end: '2020-01-01T00:00:00Z' }))).body.status).toBe(
    'off',
  );
  const failed = async () => (await own.get('/admin/deliveries?state=failed')).body.items;
  await soon(failed).toMatchObject([{ about: { event: 1 } }]);
  receiver.answer = () => ({});
  await own.put(path, subscription(receiver.url));
  await own.post(`/admin/deliveries/${(await failed())[0].id}/replay`, {});
  await soon(() => eventNumbers(receiver)).toEqual([1]);
});

test('a whole response goes only to a client that may read one', async () => {
  const [payer, receiver] = [await startPayer(), await mockServer()];
  const endpoints = [receiver.url];
  const narrow = await signIn(payer, { endpoints }, 'system/Subscription.cruds');
  const refused = await narrow.post('/fhir/Subscription', subscription(receiver.url));
  expect([refused.status, refused.body.issue[0].details.text]).toEqual([
    403,
    expect.stringContaining('ClaimResponse.r'),
  ]);

  const client = await signIn(payer, { endpoints });
  const path = await subscribe(client, subscription(receiver.url));
  await change(payer);
  await soon(() => eventNumbers(receiver)).toEqual([1]);
  await payer.patch(`/admin/clients/${client.clientId}`, { scopes: ['system/Subscription.cruds'] });
  expect((await client.get(`${path}/$events`)).status).toBe(403);
  expect((await client.get(`${path}/$events?content=id-only`)).status).toBe(200);
  await change(payer);
  await soon(() => payer.sql('select from jobs where given_up')).toHaveLength(1);
  expect(eventNumbers(receiver)).toEqual([1]);
  expect((await client.put(path, subscription(receiver.url, { status: 'off' }))).status).toBe(200);
});
