import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { signIn } from '../support/clients.js';
import { note, request } from '../support/pas.js';
import { clientOf, newDatabase, startPayer } from '../support/payer.js';
import { EMPTY_DEMO, serve } from '../support/process.js';

const MB = 2 ** 20;
const SUBMIT = '/v2.1/fhir/Claim/$submit';

/** A request whose body the test writes by hand. */
function open(url, headers = {}) {
  const sending = httpRequest(url, {
    method: 'POST',
    agent: false,
    headers: { 'Content-Type': 'application/json', Connection: 'keep-alive', ...headers },
  }).on('error', () => undefined);
  const answer = once(sending, 'response').then(async ([response]) => {
    const { issue } = JSON.parse(await text(response));
    sending.destroy();
    return [response.statusCode, issue?.[0].code];
  });
  sending.flushHeaders();
  return { sending, answer };
}

function send(url, body, headers) {
  const { sending, answer } = open(url, headers);
  sending.end(body);
  return answer;
}

test('input past each limit is refused under a 512 MB heap, while other requests are served', async () => {
  const server = await serve(EMPTY_DEMO, {
    DATABASE_URL: await newDatabase(),
    NODE_OPTIONS: '--max-old-space-size=512',
    LOG_LEVEL: 'info',
  });
  const [submit, admin] = [server.url + SUBMIT, `${server.url}/admin/clients`];
  const spaces = (megabytes) => Buffer.alloc(megabytes * MB + 1, ' ');
  const entries = JSON.stringify({ resourceType: 'Bundle', entry: Array(10_001).fill({}) });
  const attacks = Promise.all([
    open(submit, { 'Content-Length': 50 * MB + 1 }).answer,
    open(admin, { 'Content-Length': 10 * MB + 1 }).answer,
    send(submit, spaces(50)),
    send(submit, gzipSync(spaces(200)), { 'Content-Encoding': 'gzip' }),
    send(admin, gzipSync(spaces(10)), { 'Content-Encoding': 'gzip' }),
    send(submit, `[${'{},'.repeat(16 * MB)}{}]`),
    send(submit, entries),
    send(submit, `{"resourceType":"Parameters","parameter":[{"name":"resource","resource":${entries}}]}`),
    send(submit, '['.repeat(40 * MB)),
    send(submit, JSON.stringify({ resourceType: 'Bundle', id: '€'.padEnd(40 * MB, 'a') })),
    send(submit, gzipSync(`{"a":${' '.repeat(20 * MB)}}`), { 'Content-Encoding': 'gzip' }),
    send(submit, `{"a":1,${'\n'.repeat(20 * MB)}"a":2}`),
  ]);
  const ordinary = await Promise.all(
    Array.from({ length: 10 }, () => clientOf(server.url).submit(request())),
  );
  expect(ordinary.map(({ status }) => status)).toEqual(Array(10).fill(200));
  expect(await attacks).toEqual([
    ...Array(5).fill([413, 'too-long']),
    ...Array(3).fill([413, 'too-costly']),
    [400, 'too-costly'],
    [413, 'too-long'],
    ...Array(2).fill([400, 'structure']),
  ]);

  const large = JSON.stringify(request({ evidence: [note('34117-2', 'x'.repeat(22 * MB))] }));
  const uploads = await Promise.all(
    Array.from({ length: 10 }, (_, n) =>
      send(submit, large + ' '.repeat(n), { 'Content-Length': large.length + n }),
    ),
  );
  expect(uploads.map(([status]) => status)).toEqual(Array(10).fill(200));
}, 180_000);

test('a caller is checked before it is asked for its body', async () => {
  const payer = await startPayer({ demo: false });
  const { sending, answer } = open(payer.url + SUBMIT, { 'Content-Length': 40 * MB, Expect: '100-continue' });
  let asked = false;
  sending.on('continue', () => {
    asked = true;
  });
  expect([await answer, asked]).toEqual([[401, 'login'], false]);
});

test('a slow sender is cut off, in its headers or its body', async () => {
  const payer = await startPayer({ env: { BODY_IDLE_SECONDS: '1', BODY_TOTAL_SECONDS: '3' } });
  const [stalled, dripping] = [open(payer.url + SUBMIT), open(payer.url + SUBMIT)];
  const drip = setInterval(() => dripping.sending.write(' '), 100);
  const headless = connect(new URL(payer.url).port, '127.0.0.1');
  headless.write('POST /fhir HTTP/1.1\r\n');
  const answers = await Promise.all([stalled.answer, dripping.answer, text(headless)]).finally(() =>
    clearInterval(drip),
  );
  expect(answers).toEqual([
    [408, 'timeout'],
    [408, 'timeout'],
    expect.stringMatching(/^HTTP\/1.1 408.*OperationOutcome/s),
  ]);
});

test('large bodies wait for room, are refused when none comes, and do not hold up small ones', async () => {
  const payer = await startPayer({
    env: { MAX_IN_FLIGHT_MB: '1', BODY_IDLE_SECONDS: '2', BODY_TOTAL_SECONDS: '10' },
  });
  const large = JSON.stringify(request()).padEnd(MB);
  const hog = open(payer.url + SUBMIT, { 'Content-Length': 2 * MB });
  await new Promise((resolve) => hog.sending.write(large, resolve));
  const drip = setInterval(() => hog.sending.write(' '), 100);
  expect((await payer.submit(request())).status).toBe(200);
  expect(await send(payer.url + SUBMIT, large).finally(() => clearInterval(drip))).toEqual([
    503,
    'transient',
  ]);
  const waiting = send(payer.url + SUBMIT, large);
  hog.answer.catch(() => undefined);
  hog.sending.destroy();
  expect((await waiting)[0]).toBe(200);
});

test("one client's slow uploads leave room for another's", async () => {
  const payer = await startPayer();
  const large = JSON.stringify(request()).padEnd(MB);
  const hogs = [open(payer.url + SUBMIT), open(payer.url + SUBMIT), open(payer.url + SUBMIT)];
  for (const { sending, answer } of hogs) {
    answer.catch(() => undefined);
    sending.write(large);
  }
  const other = await signIn(payer);
  const stillOpen = Promise.race([
    other.submit(large).then(({ status }) => status),
    ...hogs.map(({ answer }) => answer),
  ]);
  expect(await stillOpen).toBe(200);
  for (const { sending } of hogs) sending.destroy();
});

test('a resource whose invariants would take minutes is refused', async () => {
  const payer = await startPayer();
  const element = Array.from({ length: 30_000 }, (_, n) => ({ id: `Patient.e${n}`, path: `Patient.e${n}` }));
  const { body } = await payer.post('/fhir/StructureDefinition/$validate', {
    resourceType: 'StructureDefinition',
    differential: { element },
  });
  expect(body.issue.map(({ code }) => code)).toEqual(['too-costly']);
});

test('each client has a rate of its own, except in demo mode', async () => {
  const env = { RATE_LIMIT_PER_MINUTE: '3' };
  const [payer, demo] = [await startPayer({ demo: false, env }), await startPayer({ env })];
  const [busy, quiet] = [await signIn(payer), await signIn(payer)];
  const fiveTimes = async (client) => {
    const answers = [];
    for (let n = 0; n < 5; n++) answers.push(await client.submit(request()));
    return answers;
  };
  const answers = await fiveTimes(busy);
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 429, 429]);
  expect([answers[4].body.issue[0].code, Number(answers[4].headers['retry-after']) > 0]).toEqual([
    'throttled',
    true,
  ]);
  expect((await quiet.submit(request())).status).toBe(200);
  // Refused tokens are counted apart from the address's two token requests.
  expect((await fiveTimes(payer)).map(({ status }) => status)).toEqual([401, 401, 401, 429, 429]);
  expect((await fiveTimes(demo)).map(({ status }) => status)).toEqual(Array(5).fill(200));
  expect(await payer.sql('select client_id from audit_events where status = 429 order by id')).toEqual([
    { client_id: busy.clientId },
    { client_id: null },
  ]);
});
