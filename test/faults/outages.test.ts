import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { seeded } from '../../bench/support/population.js';
import { anchorOf, findHome } from '../../src/platform/embedded/home.js';
import { removeEmbeddedPostgres, startEmbeddedPostgres } from '../../src/platform/embedded/postgres.js';
import { BYPASS, settings, submission, UM_SECRET, webhookAt } from '../support/cdex.js';
import { planWith, scratch } from '../support/files.js';
import { accepted, soon, statusIn, subscribe, subscription } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { note, refOf, request } from '../support/pas.js';
import { clientOf, query } from '../support/payer.js';
import { hasPgBouncer, pgBouncer } from '../support/pgbouncer.js';
import { serve } from '../support/process.js';

const SEED = Number(process.env.FAULTS_SEED ?? 1);
const ROUNDS = Number(process.env.FAULTS_SCALE ?? 1);
const PROVIDERS = 4;

async function ownPostgres() {
  const dataDir = scratch();
  const postgres = await startEmbeddedPostgres({ dataDir, notice: () => undefined });
  onTestFinished(() => postgres.stop().then(() => removeEmbeddedPostgres(dataDir)));
  const pidFile = join(await findHome(anchorOf(dataDir)), 'cluster/postmaster.pid');
  return {
    url: postgres.url,
    kill: () => process.kill(Number.parseInt(readFileSync(pidFile, 'utf8'), 10), 'SIGKILL'),
  };
}

/** Sends as a provider would: the same bytes again, to either replica, until they are answered. */
function sender(replicas, { pick, chance }, tally) {
  return async function send(path, body) {
    for (const text = JSON.stringify(body); ; await sleep(100)) {
      const hangsUp = chance(0.05);
      const [status, answer] = await fetch(pick(replicas).url + path, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: text,
        signal: AbortSignal.timeout(hangsUp ? 8 : 30_000),
      })
        .then(async (response) => [response.status, await response.text()])
        .catch((error) => {
          if (error.name === 'TimeoutError' && !hangsUp) throw new Error(`${path} was never answered`);
          return [];
        });
      if (status && status !== 503) return { status, answer: JSON.parse(answer) };
      tally[status ? 'unavailable' : hangsUp ? 'hungUp' : 'cutOff']++;
    }
  };
}

/** One request's life: approved at once, or pended, documented and decided. Notes what was acknowledged. */
async function oneCase(send, isPended, { requests, attachments, decisions }) {
  const submitted = await send('/fhir/Claim/$submit', request({ items: [isPended ? BYPASS : {}] }));
  expect(submitted.status).toBe(200);
  const id = refOf(submitted.answer);
  requests.push(id);
  if (!isPended) return;
  expect((await send('/fhir/$submit-attachment', submission(id, [note('34117-2', id)]))).status).toBe(200);
  attachments.push(id);
  const decision = { reviewer: 'Test reviewer', items: [{ sequence: 1, outcome: 'approved' }] };
  // A decision whose answer was lost is found to be made already.
  expect([200, 409]).toContain((await send(`/admin/authorizations/${id}/decision`, decision)).status);
  decisions.push(id);
}

test.for(['straight to PostgreSQL', 'through PgBouncer'])(
  `two replicas that connect %s lose and double nothing while their parts fail (seed ${SEED})`,
  { timeout: 300_000 * ROUNDS },
  async (route, { skip }) => {
    const isPooled = route.includes('PgBouncer');
    if (isPooled && !hasPgBouncer) skip('PgBouncer is not installed.');
    const random = seeded(SEED);
    const [postgres, receiver, um] = [await ownPostgres(), await mockServer(), await mockServer()];
    const plan = planWith({
      'payer.yaml': settings(`review_by: um\nsystems:\n  ${webhookAt('um', um.url)}`),
    });
    const DATABASE_URL = isPooled ? await pgBouncer(postgres.url) : postgres.url;
    const logs = [];
    async function start() {
      const env = {
        DATABASE_URL,
        UM_SECRET,
        OUTBOUND_TIMEOUT_SECONDS: '2',
        BASE_URL: 'http://127.0.0.1',
      };
      logs.push(await serve(['--demo', '--plan', plan], env));
      return logs.at(-1);
    }
    const replicas = await Promise.all([start(), start()]);
    const sql = (text) => query(postgres.url, text);
    const isUp = () => soon(() => sql('select 1').then(Boolean, () => false)).toBe(true);
    await subscribe(clientOf(replicas[0].url), subscription(receiver.url));
    await soon(() => sql('select status from subscriptions')).toEqual([{ status: 'active' }]);

    const acknowledged = { requests: [], attachments: [], decisions: [] };
    const tally = { unavailable: 0, hungUp: 0, cutOff: 0 };
    let busy = true;
    const load = Promise.all(
      Array.from({ length: PROVIDERS }, async () => {
        for (const send = sender(replicas, random, tally); busy; await sleep(30))
          await oneCase(send, random.chance(0.5), acknowledged);
      }),
    );
    load.catch(() => undefined);

    const stall = (mock) => async () => {
      mock.answer = () => (random.chance(0.5) ? { status: 500 } : sleep(3000, { status: 504 }));
      await sleep(2500);
      mock.answer = () => ({});
    };
    const killReplica = (index) => async () => {
      await replicas[index].stop('SIGKILL');
      replicas[index] = await start();
    };
    const faults = [
      killReplica(0),
      killReplica(1),
      () => postgres.kill() && sleep(200).then(isUp),
      async () =>
        expect(
          await sql(
            "select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'payer-facade'",
          ),
        ).not.toEqual([]),
      stall(receiver),
      stall(um),
    ];
    for (let round = 0; round < ROUNDS; round++)
      for (const left = [...faults]; left.length > 0; ) {
        await sleep(random.pick([300, 700, 1200]));
        await left.splice(left.indexOf(random.pick(left)), 1)[0]();
      }
    busy = false;
    await load;
    await expect
      .poll(() => sql('select kind, last_error from jobs limit 5'), { timeout: 120_000 * ROUNDS })
      .toEqual([]);

    const ids = async (text) => (await sql(text)).map(({ id }) => id).sort();
    const versions = (where) => `select authorization_id as id from authorization_versions where ${where}`;
    const { requests, attachments, decisions } = acknowledged;
    expect(Math.min(decisions.length, ...Object.values(tally))).toBeGreaterThan(0);
    expect(await ids('select id from authorizations')).toEqual(requests.toSorted());
    expect(await ids("select id from authorizations where status <> 'approved'")).toEqual([]);
    expect(await ids('select authorization_id as id from attachments')).toEqual(attachments.toSorted());
    expect(await ids(versions("state->>'cause' = 'decided'"))).toEqual(decisions.toSorted());
    expect(
      await ids(
        "select substr(entity, 15) as id from audit_events where operation = 'pas.submit' and status = 200 and detail is null",
      ),
    ).toEqual(requests.toSorted());

    // A message may come twice, under the same number or id.
    const events = await sql(
      'select number, authorization_id as id from subscription_events order by number',
    );
    const heard = new Set(
      accepted(receiver).map((bundle) => Number(statusIn(bundle)['notification-event']['event-number'])),
    );
    expect([...heard]).toEqual(events.map((_event, index) => index + 1));
    // One for the documents, and one for the decision.
    expect(events.map(({ id }) => id).sort()).toEqual([...attachments, ...decisions].sort());
    const told = new Map(
      um.requests.filter(({ status }) => status === 200).map(({ json }) => [json.id, json]),
    );
    for (const type of ['submitted', 'documented', 'decided'])
      expect(
        [...told.values()]
          .filter((message) => message.type === `authorization.${type}`)
          .map(({ authorization }) => authorization.preAuthRef)
          .sort(),
        type,
      ).toEqual(decisions.toSorted());
    expect(
      logs.flatMap(({ output }) => output.split('\n')).filter((line) => line.includes('"level":"error"')),
    ).toEqual([]);
    console.info(
      `${ROUNDS * faults.length} faults, retries ${JSON.stringify(tally)}; acknowledged and found: ${requests.length} requests, ${attachments.length} attachments, ${decisions.length} decisions; ${events.length} events delivered`,
    );
  },
);
