import { once } from 'node:events';
import { Client, Versions } from '@stomp/stompjs';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { decide, pend, soon } from '../support/lifecycle.js';
import { ADULT } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const payer = sharedPayer({ demo: false });
const NOTIFICATIONS = '/private/notification';

function open({ token }, base = '/fhir', protocols = []) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const socket = new WebSocket(`${payer.url.replace('http', 'ws')}${base}/connect`, protocols, { headers });
  onTestFinished(() => socket.terminate());
  return socket;
}

/** Does what HL7's DTR app does, and waits for the answer to its `bind`. */
async function bind(caller, id, { base, versions = ['1.2', '1.1', '1.0'], ...options } = {}) {
  const stompVersions = new Versions(versions);
  const stomp = new Client({
    webSocketFactory: () => open(caller, base, stompVersions.protocolVersions()),
    stompVersions,
    reconnectDelay: 0,
    ...options,
  });
  onTestFinished(() => stomp.deactivate({ force: true }));
  await new Promise((resolve) => Object.assign(stomp, { onConnect: resolve }).activate());
  const heard = [];
  const listener = stomp.subscribe(NOTIFICATIONS, ({ body }) => heard.push(body));
  stomp.publish({ destination: '/subscribe', body: `bind: ${id}` });
  await soon(() => heard.length).toBe(1);
  return { stomp, heard, listener };
}

async function subscribed() {
  const client = await signIn(payer);
  const { reference } = await pend(client);
  const { body } = await client.post('/fhir/Subscription', {
    resourceType: 'Subscription',
    status: 'requested',
    reason: 'One claim',
    criteria: `identifier=${reference}&patient.identifier=${ADULT.id}&status=active`,
    channel: { type: 'websocket' },
  });
  return { client, reference, id: body.id };
}

test('a STOMP client of each version is bound, then pinged for a change on another replica', async () => {
  const { client, reference, id } = await subscribed();
  const bound = [
    await bind(client, id),
    await bind(client, id, { base: '/v2.0/fhir', versions: ['1.1', '1.0'] }),
    await bind(client, id, { versions: ['1.0'], forceBinaryWSFrames: true }),
    await bind(client, id, { splitLargeFrames: true, maxWebSocketChunkSize: 7 }),
  ];
  const stranger = await bind(await signIn(payer, { npis: [OTHER_NPI] }), id);
  const replica = await startPayer({
    database: payer.databaseUrl,
    demo: false,
    env: { BASE_URL: payer.url },
  });
  expect((await decide(await signIn(replica, { role: 'admin' }), reference)).status).toBe(200);
  await soon(() => bound.map(({ heard }) => heard)).toEqual(Array(4).fill([`bound: ${id}`, `ping: ${id}`]));
  expect(bound.map(({ stomp }) => stomp.connectedVersion)).toEqual(['1.2', '1.1', '1.0', '1.2']);
  expect(stranger.heard).toEqual([expect.stringMatching(/^error .*of yours/)]);
});

test('a receipt is given, and nothing comes after UNSUBSCRIBE', async () => {
  const { client, id } = await subscribed();
  const { stomp, listener } = await bind(client, id);
  const late = [];
  stomp.onUnhandledMessage = (message) => late.push(message);
  listener.unsubscribe();
  await new Promise((resolve) => {
    stomp.watchForReceipt('a:1', resolve);
    stomp.publish({ destination: '/subscribe', body: `bind: ${id}`, headers: { receipt: 'a:1' } });
  });
  expect(late).toEqual([]);
  const closed = once(stomp.webSocket, 'close');
  await stomp.deactivate();
  await closed;
});

test('it is let in as the plain websocket is, and closed when its client is disabled', async () => {
  const refusal = async (...given) => (await once(open(...given), 'error'))[0].message.slice(-3);
  const { client, id } = await subscribed();
  expect([
    await refusal({}),
    await refusal(await signIn(payer, { role: 'payer' })),
    await refusal(await signIn(payer, {}, 'system/Claim.c')),
    await refusal(client, '/v2.1/fhir'),
    (await client.get('/fhir/connect')).status,
  ]).toEqual(['401', '403', '403', '404', 426]);
  const closed = once((await bind(client, id)).stomp.webSocket, 'close');
  await (await signIn(payer, { role: 'admin' })).post(`/admin/clients/${client.clientId}/disable`, {});
  expect((await closed)[0]).toBe(1008);
});

const CONNECT = 'CONNECT\naccept-version:1.2\n\n\0';
const listen = (id) => `SUBSCRIBE\nid:${id}\ndestination:${NOTIFICATIONS}\n\n\0`;

test.each([
  ['a frame before CONNECT', [listen(1)], 1002, /Expected CONNECT/],
  ['an unknown version', ['CONNECT\naccept-version:2.0\n\n\0'], 1002, /accept-version/],
  ['another destination', [CONNECT, 'SUBSCRIBE\nid:1\ndestination:/all\n\n\0'], 1002, /found "\/all"/],
  [
    'a SEND to the notifications',
    [CONNECT, `SEND\ndestination:${NOTIFICATIONS}\n\nping\0`],
    1002,
    /\/subscribe/,
  ],
  ['a transaction', [CONNECT, 'BEGIN\nreceipt:7\n\n\0'], 1002, /receipt-id:7.*found "BEGIN"/s],
  [
    'too many listeners',
    [CONNECT, ...Array.from({ length: 11 }, (_, id) => listen(id))],
    1002,
    /at most 10 /,
  ],
  ['a frame that never ends', [CONNECT, 'SEND\n\n', 'x'.repeat(600), 'x'.repeat(600)], 1002, /1024 bytes/],
  ['too many frames', [CONNECT, ...Array(10).fill('ACK\n\n\0'.repeat(100))], 1002, /1000 frames/],
  ['a message that is too large', ['x'.repeat(1025)], 1009, /^$/],
])('%s ends the connection', async (_what, messages, code, said) => {
  const socket = open(await signIn(payer));
  let last = '';
  socket.on('message', (data) => {
    last = String(data);
  });
  await once(socket, 'open');
  for (const message of messages) socket.send(message);
  expect([(await once(socket, 'close'))[0], last]).toEqual([code, expect.stringMatching(said)]);
});
