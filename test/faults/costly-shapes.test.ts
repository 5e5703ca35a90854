// Tries shapes of each operation's body at a small size, and then grows the costliest up to the limits.
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { OPERATIONS } from '../../src/api/modules.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { mockServer } from '../support/mock-server.js';
import { clientOf, newDatabase, startPayer } from '../support/payer.js';
import { EMPTY_DEMO, serve } from '../support/process.js';
import { SAMPLES } from './bodies.js';
import { chooser, SEED, scaled } from './mutator.js';
import { shapesOf } from './shapes.js';

const KB = 1024;
const TRIAL_BYTES = 200 * KB;
/** Each is just under one of the limits: of a body, of a Bundle's entries, of a Claim's items, and of a small body. */
const SIZES = [9500 * KB, 2500 * KB, 600 * KB, 240 * KB, 60 * KB];
const MOST_GROWTH = 15;
/** Below this, the machine's noise is larger than the cost. */
const LEAST_MS = 20;

/** Shapes in which many references lead to one large part, which are grown whatever the seed. */
const ALWAYS = {
  'pas.submit': /insurance\[\], and repeat: .entry\[Coverage\].resource.identifier\[\]$/,
  'cdex.updateTask': /output\[\], and pad.*attachment.contentType$/,
  'cdex.submitAttachment': /content\[\], and pad.*contained\[Binary\].contentType$/,
};

const scene = {};
const cleanUps = [];

beforeAll(async () => {
  const cleanUp = (step) => cleanUps.unshift(step);
  const DATABASE_URL = await newDatabase(cleanUp, inject('template'));
  const server = await serve(EMPTY_DEMO, { DATABASE_URL, NODE_OPTIONS: '--max-old-space-size=512' }, cleanUp);
  // This one only registers the samples' clients.
  const helper = await startPayer({ database: DATABASE_URL, env: { BASE_URL: server.url } }, cleanUp);
  await helper.deps.jobRunner.stop();
  const answer = ({ url }) => (url.startsWith('/fhir') ? { status: 404 } : { body: 'A note.' });
  const db = new pg.Client(DATABASE_URL);
  await db.connect();
  cleanUp(() => db.end());
  Object.assign(scene, {
    server,
    db,
    payer: { ...helper, ...clientOf(server.url), url: server.url },
    mock: await mockServer(answer, {}, cleanUp),
  });
});

afterAll(async () => {
  for (const step of cleanUps) await step();
});

const QUEUED = 'select from jobs where last_error is null and (run_at <= now() or lease is not null)';

/** Sends one shape of a sample, and times it with the work that it queues. */
async function cost(method, sample, shape, bytes) {
  sample.call ??= await sample.make({ ...scene, release: sample.release });
  const { client = scene.payer, path, type, headers = {}, wrap, body } = sample.call;
  const text = shape.write(body, bytes);
  const sent = wrap ? await wrap(text) : text;
  const began = performance.now();
  const response = await client[method](path, sent, type)
    .set(headers)
    .buffer(true)
    .parse((stream, done) => stream.toArray().then((chunks) => done(null, Buffer.concat(chunks)), done));
  while (response.status < 300 && (await scene.db.query(QUEUED)).rowCount > 0) await sleep(5);
  const ms = performance.now() - began;
  // It may have used up what the sample set up.
  if (response.status < 300) sample.call = undefined;
  scene.mock.requests.length = 0;
  return {
    ms,
    status: response.status,
    answer: response.body.subarray(0, 400).toString(),
    bytes: sent.length,
  };
}

/** The largest size that is not refused for a limit, and what it costs beside a tenth of it. */
async function growth(send) {
  for (const size of SIZES) {
    let large = await send(size);
    if (large.status === 413) continue;
    let ratio = Number.POSITIVE_INFINITY;
    // Noise only adds time, so a shape has a few chances.
    for (let round = 0; round < 5 && ratio > MOST_GROWTH; round++) {
      if (round > 0) large = await send(size);
      ratio = large.ms / Math.max(LEAST_MS, (await send(size / 10)).ms);
    }
    return { ...large, ratio };
  }
  return { ratio: 0 };
}

const failuresIn = (output) =>
  output
    .split('\n')
    .filter((line) => /"level":"(error|fatal)"|[aA] worker process (ended|passed)/.test(line));

test.for(Object.keys(SAMPLES))(
  'no shape of a body for %s kills the process or outgrows its size',
  { timeout: 600_000 + scaled(300_000) },
  async (id) => {
    const { method } = OPERATIONS.find((operation) => operation.id === id);
    const random = chooser(id, 'shapes');
    const untried = [];
    for (const make of SAMPLES[id]) {
      const release = random.pick(RELEASES);
      const sample = { make, release, call: await make({ ...scene, release }) };
      untried.push(...shapesOf(sample.call.body, random, ALWAYS[id]).map((shape) => ({ sample, shape })));
    }
    const faults = [];
    const send = async ({ sample, shape }, bytes) => {
      const found = await cost(method, sample, shape, bytes);
      const failed = [...failuresIn(scene.server.output), ...(found.status >= 500 ? [found.answer] : [])];
      scene.server.output = '';
      if (failed.length > 0) faults.push(`${shape.name}, at ${found.bytes} bytes: ${failed[0]}`);
      return found;
    };

    const always = untried.filter(({ shape }) => ALWAYS[id]?.test(shape.name)).slice(0, 1);
    expect(always).toHaveLength(id in ALWAYS ? 1 : 0);
    const trials = [];
    for (const count = Math.min(untried.length, scaled(5 + untried.length / 25)); trials.length < count; ) {
      const [trial] = untried.splice(random.below(untried.length), 1);
      trials.push({ ...trial, ms: (await send(trial, TRIAL_BYTES)).ms });
    }
    const costliest = trials.sort((a, b) => b.ms - a.ms).slice(0, Math.ceil(trials.length / 25));
    for (const trial of [...always, ...costliest]) {
      const { ratio, ms, bytes, status } = await growth((size) => send(trial, size));
      const found = `${trial.shape.name}: ${status} in ${Math.round(ms)} ms at ${bytes} bytes, ${ratio.toFixed(1)} times the cost of a tenth`;
      if (process.env.FAULTS_VERBOSE) console.info(`${id} ${Math.round(trial.ms ?? 0)} ms, ${found}`);
      if (ratio > MOST_GROWTH) faults.push(found);
    }
    // Or each would be told of every later decision.
    await scene.db.query('delete from subscriptions');
    expect(faults, `FAULTS_SEED=${SEED}`).toEqual([]);
    expect((await scene.payer.get('/health/ready')).status).toBe(200);
  },
);
