import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { expect, inject, onTestFinished, test } from 'vitest';
import { file, submission } from '../support/cdex.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { service, sign } from '../support/crd.js';
import { inquire, inquiry, matchesIn, PENDS, soon } from '../support/lifecycle.js';
import { ADULT, asPayer, bulkBody, finish, match, matchParts } from '../support/members.js';
import { mockServer } from '../support/mock-server.js';
import { codesOf, request } from '../support/pas.js';
import { clientOf, newDatabase, startPayer } from '../support/payer.js';
import { EMPTY_DEMO, serve } from '../support/process.js';

const MB = 2 ** 20;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** A server of its own under a 512 MB heap, and a second one on its database with which a test registers clients. */
async function ownProcess(env = {}) {
  const DATABASE_URL = await newDatabase(onTestFinished, inject('template'));
  const server = await serve(EMPTY_DEMO, { DATABASE_URL, NODE_OPTIONS: '--max-old-space-size=512', ...env });
  const helper = await startPayer({ database: DATABASE_URL, env: { BASE_URL: server.url } });
  await helper.deps.jobRunner.stop();
  return { ...helper, ...clientOf(server.url), url: server.url, server };
}

function withLargePatient(megabytes) {
  const bundle = request();
  bundle.entry[1].resource.address = times(megabytes, () => ({ text: 'x'.repeat(MB - 100) }));
  return bundle;
}

const chosenOptions = (count) => {
  const codings = times(count, (index) => ({
    valueCoding: { system: 'http://example.org/options', code: `c${index}` },
  }));
  const item = { linkId: 'q', type: 'choice', repeats: true, answerOption: codings };
  return {
    resourceType: 'QuestionnaireResponse',
    status: 'completed',
    questionnaire: '#form',
    contained: [{ resourceType: 'Questionnaire', id: 'form', status: 'active', item: [item] }],
    item: [{ linkId: 'q', answer: codings }],
  };
};

test("one provider's large requests can be listed, inquired about and exported, and cost another provider nothing", async () => {
  const payer = await ownProcess();
  for (let count = 0; count < 50; count++) expect((await payer.submit(withLargePatient(9))).status).toBe(200);

  expect(matchesIn((await inquire(payer, inquiry({ npi: OTHER_NPI }))).body)).toEqual([]);
  expect((await sign(payer, [service()])).status).toBe(200);
  const inquired = await inquire(payer, inquiry());
  expect([inquired.status, matchesIn(inquired.body).length]).toEqual([200, 1]);
  const { body: page } = await payer.get('/fhir/Bundle');
  expect([page.entry.length, page.link.map(({ relation }) => relation)]).toEqual([1, ['self', 'next']]);

  const other = await asPayer(payer);
  await match(other, ADULT);
  const { files } = await finish(
    other,
    await other.get('/fhir/Patient/$export').set('Prefer', 'respond-async'),
  );
  expect(files.ExplanationOfBenefit).toHaveLength(50);
});

test('an export of many long authorizations has them all', async () => {
  const payer = await ownProcess();
  for (let count = 0; count < 4; count++)
    expect((await payer.submit(request({ items: Array(999).fill({}) }))).text).toContain('ClaimResponse');
  const other = await asPayer(payer);
  await match(other, ADULT);
  const { files } = await finish(
    other,
    await other.get('/fhir/Patient/$export').set('Prefer', 'respond-async'),
  );
  expect(files.ExplanationOfBenefit.map(({ item }) => item.length)).toEqual(Array(4).fill(999));
});

test('a form of 20,000 options, all chosen, is checked and found valid', async () => {
  const payer = await ownProcess();
  const { body } = await payer
    .post('/fhir/QuestionnaireResponse/$validate', chosenOptions(20_000))
    .timeout(30_000);
  expect(body.issue.filter(({ severity }) => severity === 'error')).toEqual([]);
});

test('the members of a bulk match share one time budget, and running out of it refuses the request whole', async () => {
  const payer = await ownProcess();
  const costly = {
    ...chosenOptions(1),
    item: [{ linkId: 'q', answer: times(8000, (index) => ({ valueString: `a${index}` })) }],
  };
  const enableWhen = times(8000, () => ({ question: 'q', operator: '>', answerString: 'z' }));
  costly.contained[0].item = [
    { linkId: 'q', type: 'string', repeats: true },
    { linkId: 'r', type: 'string', enableBehavior: 'any', enableWhen },
  ];
  const body = bulkBody([matchParts(ADULT)]);
  body.parameter = times(8, () => structuredClone(body.parameter[0]));
  for (const { part } of body.parameter) part.push({ name: 'CoverageToLink', resource: costly });
  const { status, body: outcome } = await (await asPayer(payer))
    .post('/fhir/Group/$bulk-member-match', body)
    .set('Prefer', 'respond-async');
  expect([status, outcome.issue.map(({ code }) => code)]).toEqual([400, ['too-costly']]);
  expect(await payer.count('batches')).toBe(0);
});

test('ten of the largest requests at once are all answered, and so is a small one beside them', async () => {
  const payer = await ownProcess({ MAX_CLAIM_ITEMS: '10000' });
  const text = JSON.stringify(request({ items: Array(10_000).fill(PENDS), trace: 'TRACE' }));
  const large = Promise.all(
    times(10, (index) =>
      payer
        .submit(text.replaceAll('TRACE', `trace-${index}`))
        .buffer(false)
        .then(),
    ),
  );
  let isBusy = true;
  void large.finally(() => {
    isBusy = false;
  });
  while (isBusy) expect(codesOf((await payer.submit(request())).body)).toEqual(['A1']);
  expect((await large).map(({ status }) => status)).toEqual(Array(10).fill(200));
  expect(payer.server.output).not.toContain('the database is unavailable');
});

test.each([
  ['many small values', () => request({ items: Array(12_000).fill(PENDS) })],
  ['one long text', () => ({ resourceType: 'Bundle', id: '€'.padEnd(48_000_000, 'a') })],
])(
  'a worker process that runs out of memory on %s costs its request a clear error, and the next is answered',
  async (_what, make) => {
    const payer = await ownProcess({ WORKER_HEAP_MB: '80', MAX_CLAIM_ITEMS: '12000' });
    const { status, body } = await payer.submit(make());
    expect([status, body.issue[0].diagnostics]).toEqual([413, expect.stringContaining('more memory')]);
    expect(await payer.count('authorizations')).toBe(0);
    expect(await payer.sql("select status from audit_events where operation = 'pas.submit'")).toEqual([
      { status: 413 },
    ]);
    expect(codesOf((await payer.submit(request({ items: Array(200).fill({}) }))).body)).toEqual(
      Array(200).fill('A1'),
    );
  },
);

test('a worker process that passes its deadline is ended, and the same request then succeeds', async () => {
  const payer = await ownProcess({ WORKER_DEADLINE_SECONDS: '8', OUTBOUND_TIMEOUT_SECONDS: '60' });
  const host = await mockServer(() => new Promise(() => undefined));
  const body = submission('TRACKING-1', [file({ contentType: 'text/plain', url: `${host.url}/note` })]);
  const late = await payer.post('/fhir/$submit-attachment', body);
  expect([late.status, late.body.issue[0].code]).toEqual([503, 'timeout']);
  host.answer = () => ({ body: 'A note.' });
  expect((await payer.post('/fhir/$submit-attachment', body)).status).toBeLessThan(300);
  expect(await payer.count('attachments')).toBe(1);
});

const workersOf = ({ pid }) =>
  spawnSync('pgrep', ['-P', String(pid)], { encoding: 'utf8' })
    .stdout.split('\n')
    .filter(Boolean)
    .map(Number);

test('a worker process that is killed costs its own request alone, and none outlives a server that is killed', async () => {
  const payer = await ownProcess();
  const host = await mockServer(() => new Promise(() => undefined));
  const body = submission('TRACKING-1', [file({ contentType: 'text/plain', url: `${host.url}/note` })]);
  const held = payer.post('/fhir/$submit-attachment', body).then();
  await soon(() => host.requests.length).toBe(1);
  const [worker] = workersOf(payer.server);
  const beside = (await signIn(payer)).submit(request({ items: Array(200).fill({}) })).then();
  process.kill(worker, 'SIGKILL');
  expect([(await held).status, (await beside).status]).toEqual([503, 200]);

  const [other] = workersOf(payer.server);
  await payer.server.stop('SIGKILL');
  await soon(() =>
    spawnSync('ps', ['-o', 'stat=', '-p', String(other)], { encoding: 'utf8' }).stdout.trim(),
  ).toMatch(/^(Z.*)?$/);
});

/** Sends the start of a body in chunks, and gives the means to end it. */
function chunked(url, text, token) {
  const sending = httpRequest(url, {
    method: 'POST',
    agent: false,
    headers: { 'Content-Type': 'application/fhir+json', ...(token && { Authorization: `Bearer ${token}` }) },
  });
  onTestFinished(() => void sending.destroy());
  const answer = new Promise((resolve) =>
    sending.on('response', ({ statusCode }) => resolve(statusCode)).on('error', resolve),
  );
  sending.write(text);
  return () => sending.end() && answer;
}

test('slow chunked uploads hold only the bytes that have come', async () => {
  const payer = await startPayer({ env: { BODY_TOTAL_SECONDS: '30', BODY_IDLE_SECONDS: '30' } });
  const padded = () => JSON.stringify(request()).padEnd(300_000);
  const tokens = [undefined, (await signIn(payer)).token];
  const slow = tokens.map((token) => chunked(`${payer.url}/fhir/Claim/$submit`, padded(), token));
  expect((await payer.submit(request())).status).toBe(200);
  expect((await payer.submit(padded())).status).toBe(200);
  expect(await Promise.all(slow.map((end) => end()))).toEqual([200, 200]);
});

test('chunked attachments that each name a file by its URL do not wait for each other', async () => {
  const payer = await startPayer({ env: { BODY_TOTAL_SECONDS: '30' } });
  const host = await mockServer(() => ({ body: 'A note.' }));
  const other = await signIn(payer, { endpoints: [host.url] });
  const sent = [undefined, other.token].map((token, index) => {
    const body = submission(`TRACKING-${index}`, [
      file({ contentType: 'text/plain', url: `${host.url}/note` }),
    ]);
    return chunked(`${payer.url}/fhir/$submit-attachment`, JSON.stringify(body).padEnd(300_000), token);
  });
  for (const status of await Promise.all(sent.map((end) => end()))) expect(status).toBeLessThan(300);
});

test('a client that hangs up on its large requests holds their room until they are done', async () => {
  const payer = await startPayer({
    env: { MAX_IN_FLIGHT_MB: '1', BODY_TOTAL_SECONDS: '4', OUTBOUND_TIMEOUT_SECONDS: '60' },
  });
  const host = await mockServer(() => new Promise(() => undefined));
  const body = submission('TRACKING-1', [file({ contentType: 'text/plain', url: `${host.url}/note` })]);
  const abandoned = payer.post('/fhir/$submit-attachment', JSON.stringify(body).padEnd(2 * MB));
  abandoned.catch(() => undefined);
  await soon(() => host.requests.length).toBe(1);
  abandoned.abort();
  const other = await signIn(payer);
  expect((await other.submit(JSON.stringify(request()).padEnd(MB))).status).toBe(503);
  host.close();
  await soon(async () => (await other.submit(JSON.stringify(request()).padEnd(MB))).status).toBe(200);
});

test('a client that does not read its large answers gets no more of them until it does', async () => {
  const payer = await startPayer({ env: { MAX_IN_FLIGHT_MB: '15' } });
  await payer.submit(withLargePatient(9));
  const unread = [];
  for (let count = 0; count < 3; count++) {
    const asking = httpRequest(`${payer.url}/fhir/Bundle`, { agent: false }).end();
    onTestFinished(() => void asking.destroy());
    unread.push((await once(asking, 'response'))[0].on('error', () => undefined));
  }
  expect(unread.map(({ statusCode }) => statusCode)).toEqual([200, 200, 503]);
  expect((await (await signIn(payer)).get('/fhir/Bundle')).status).toBe(200);
  unread[0].resume();
  await soon(async () => (await payer.get('/fhir/Bundle')).status).toBe(200);
});

test('a signal to all of its processes, while a worker is starting, does not cost the request under way', async () => {
  const payer = await ownProcess();
  const submitted = payer.submit(request({ items: Array(200).fill({}) })).then();
  await expect.poll(() => workersOf(payer.server), { interval: 10, timeout: 20_000 }).toHaveLength(1);
  process.kill(workersOf(payer.server)[0], 'SIGTERM');
  expect([await payer.server.stop(), (await submitted).status]).toEqual([0, 200]);
});
