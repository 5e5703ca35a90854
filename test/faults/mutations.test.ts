import { afterAll, beforeAll, expect, test } from 'vitest';
import { answerMoved } from '../../src/api/http/moved-request.js';
import { OPERATIONS } from '../../src/api/modules.js';
import { runMoved } from '../../src/platform/jobs/moved-job.js';
import { OutboundError } from '../../src/platform/outbound/policy.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { mockServer } from '../support/mock-server.js';
import { sharedPayer } from '../support/payer.js';
import { SAMPLES } from './bodies.js';
import { chooser, mutateBytes, mutateJson, SEED, scaled, shown } from './mutator.js';

/** A larger body has more places to go wrong. */
const roundsFor = (body) => scaled(Math.min(12, 3 + JSON.stringify(body).length / 250));
const HANG_MS = 10_000;
const LISTS = [
  ...[
    '/console',
    '/console/enrollment',
    '/console/operations',
    '/console/reports',
    '/fhir/Task',
    '/fhir/Subscription',
  ],
  ...['authorizations', 'attachments', 'tasks', 'clients', 'hook-calls', 'estimates'].map(
    (name) => `/admin/${name}`,
  ),
];

const payer = sharedPayer({ quiet: true });
const strays = [];
let mock = null;

beforeAll(async () => {
  const answer = ({ url }) =>
    url.startsWith('/fhir')
      ? { status: 404 }
      : { headers: { 'content-type': 'text/plain' }, body: 'A note.' };
  mock = await mockServer(answer, {}, () => undefined);
  // The mutator leaves no URL but the mock's. Should one slip through, it is not called, and the test fails.
  const { outbound } = payer.deps;
  const request = outbound.request.bind(outbound);
  outbound.request = async (call) => {
    if (!URL.canParse(call.url) || new URL(call.url).origin === mock.url) return request(call);
    strays.push(`a call to ${call.url}`);
    throw new OutboundError('it is not the mock');
  };
  // A worker process would call out without that guard, so large work stays on this thread.
  const { largeWork, log } = payer.deps;
  largeWork.request = (moved) => answerMoved(moved, payer.deps);
  largeWork.job = (job) => runMoved(job, payer.deps.jobs[job.kind], log);
});
afterAll(() => mock.close());

/** A body of any type is taken as text, so that the client's own parser cannot fail on it. */
const finished = (request) =>
  request
    .timeout(HANG_MS)
    .buffer(true)
    .parse((stream, done) =>
      stream.toArray().then((chunks) => done(null, String(Buffer.concat(chunks))), done),
    );

async function send(method, { client = payer, path, type, headers = {}, wrap }, input) {
  return finished(client[method](path, wrap ? await wrap(input) : input, type).set(headers));
}

async function read(client, path) {
  const { status, body } = await finished(client.get(path));
  expect(status, `GET ${path}`).toBeLessThan(500);
  return body;
}

async function jobsDone() {
  const waiting = () =>
    payer.deps.db
      .selectFrom('jobs')
      .select('kind')
      .where('last_error', 'is', null)
      .where('run_at', '<=', new Date())
      .execute();
  await expect.poll(waiting, { interval: 5, timeout: HANG_MS }).toEqual([]);
}

/** Reads what an accepted call has left behind. */
async function readBack({ client = payer, reference }, { headers, body }) {
  await jobsDone();
  const location = headers['content-location'] ?? headers.location;
  if (location?.startsWith(payer.url)) {
    const text = await read(client, location);
    for (const [, url] of text.matchAll(/"url":"([^"]+)"/g))
      if (url.startsWith(`${payer.url}/`)) await read(client, url);
  }
  const id = reference ?? /"preAuthRef":"(\w+)"/.exec(body)?.[1];
  if (id)
    for (const path of [
      '/console/cases',
      '/admin/authorizations',
      '/fhir/Bundle',
      '/fhir/ExplanationOfBenefit',
    ])
      await read(payer, `${path}/${id}`);
}

/** What went wrong in `step`, or was logged as an error meanwhile. */
async function faultsIn(step) {
  const thrown = await step().then(
    () => [],
    (error) => [error.message],
  );
  return [
    ...thrown,
    ...payer.logs.splice(0).filter((line) => /"level":"(error|fatal)"/.test(line)),
    ...strays.splice(0),
  ];
}

/** Or each would be told of every later decision. */
async function dropSubscriptions() {
  for (const { id } of await payer.deps.db.selectFrom('subscriptions').select('id').execute())
    await payer.delete(`/fhir/Subscription/${id}`);
}

test('every operation that reads a body has a sample', () => {
  const reading = OPERATIONS.filter(({ input }) => input).map(({ id }) => id);
  expect(
    Object.keys(SAMPLES)
      .filter((id) => SAMPLES[id].length > 0)
      .sort(),
  ).toEqual(reading.sort());
});

test.each(Object.keys(SAMPLES))(
  '%s survives mutations of its body',
  { timeout: 60_000 + scaled(20_000) },
  async (id) => {
    const { method } = OPERATIONS.find((operation) => operation.id === id);
    const failures = [];
    for (const [index, make] of SAMPLES[id].entries()) {
      const scene = { payer, mock, release: chooser(id, index).pick(RELEASES) };
      const valid = await make(scene);
      const isText = typeof valid.body === 'string';
      const answer = await send(method, valid, isText ? valid.body : JSON.stringify(valid.body));
      expect(answer.status, `seed ${SEED}, sample ${index}: ${answer.body}`).toBeLessThan(300);
      expect(await faultsIn(() => readBack(valid, answer))).toEqual([]);

      let sample = null;
      for (let round = 0; round < roundsFor(valid.body); round++) {
        sample ??= await make(scene);
        const call = sample;
        const { input, changes } = (isText ? mutateBytes : mutateJson)(call.body, chooser(id, index, round));
        const faults = await faultsIn(async () => {
          const response = await send(method, call, input);
          expect(response.status, 'the status').toBeLessThan(500);
          if (response.status >= 300) return;
          // It may have used up what the sample set up.
          sample = null;
          await readBack(call, response);
        });
        if (faults.length > 0)
          failures.push(
            [
              `FAULTS_SEED=${SEED}, sample ${index}, round ${round}: ${method} ${call.path}`,
              `changes: ${changes.join('; ')}`,
              ...faults,
              `input: ${shown(input)}`,
            ].join('\n'),
          );
      }
    }
    const afterwards = await faultsIn(async () => {
      for (const path of LISTS) await read(payer, path);
      await dropSubscriptions();
    });
    failures.push(...afterwards.map((fault) => `FAULTS_SEED=${SEED}, in the lists afterwards: ${fault}`));
    expect(failures.length, `\n${failures.join('\n\n')}\n`).toBe(0);
  },
);
