import { expect, onTestFinished, test } from 'vitest';
import { enqueue } from '../../src/platform/jobs/job.js';
import { JobRunner } from '../../src/platform/jobs/runner.js';
import { createLogger } from '../../src/platform/log.js';
import { writeTogether } from '../../src/platform/shared-statements.js';
import { soon } from '../support/lifecycle.js';
import { startPayer } from '../support/payer.js';

test('a job that keeps going down with its process is given up and shown, and the one beside it is done', async () => {
  const payer = await startPayer();
  const { db } = payer.deps;
  await writeTogether(
    db,
    enqueue(
      db,
      ['deadly', 'harmless'].map((lane) => ({ kind: 'trial', lane, target: lane, payload: {} })),
    ),
  );
  const runs = { deadly: 0, harmless: 0 };
  const rows = () => payer.sql('select lane, lease, given_up from jobs order by lane');
  const forever = new Promise(() => undefined);

  for (let life = 1; life <= 4; life++) {
    // A replica that dies as soon as the deadly job runs: what it has in hand then is never finished.
    let isDead = false;
    const replica = new JobRunner(db, createLogger('silent'), () => new Date());
    onTestFinished(() => replica.timers.forEach(clearInterval));
    replica.start({
      async trial({ lane }) {
        runs[lane]++;
        isDead ||= lane === 'deadly';
        return isDead ? forever : undefined;
      },
    });
    await soon(() => [runs.deadly, life > 2 || runs.harmless === life]).toEqual([life, true]);
    replica.handlers = {};
    replica.timers.forEach(clearInterval);
    await replica.claiming;
    // Its leases run out, the deadly job's first.
    await payer.sql(
      "update jobs set run_at = now() - case lane when 'deadly' then interval '1 s' else interval '0' end",
    );
  }

  const last = new JobRunner(db, createLogger('silent'), () => new Date());
  onTestFinished(() => last.stop());
  last.start({ trial: async ({ lane }) => void runs[lane]++ });
  await soon(rows).toEqual([{ lane: 'deadly', lease: null, given_up: true }]);
  expect([runs, (await payer.get('/admin/deliveries?state=failed')).body.items]).toMatchObject([
    { deadly: 4, harmless: 3 },
    [{ kind: 'trial', lastError: expect.stringContaining('4 times running') }],
  ]);
});
