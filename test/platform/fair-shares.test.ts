import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteBudget } from '../../src/api/http/byte-budget.js';
import { FairQueue } from '../../src/platform/processes/fair-queue.js';

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

test('bodies that grow in any order all finish, within the budget and one body more', async () => {
  const [total, largest] = [100, 50];
  const body = fc.record({
    owner: fc.nat(3),
    chunks: fc.array(fc.integer({ min: 1, max: 10 }), { minLength: 1, maxLength: largest / 10 }),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.scheduler(),
      fc.array(body, { maxLength: 30, size: 'max' }),
      async (order, bodies) => {
        const budget = new ByteBudget(total);
        const held = bodies.map(() => 0);
        const arriving = bodies.map(async ({ owner, chunks }, index) => {
          const share = budget.open(owner);
          for (const bytes of chunks) {
            await order.schedule(Promise.resolve());
            await share.grow(bytes);
            held[index] += bytes;
            expect(sum(held)).toBeLessThanOrEqual(total + largest);
            expect(sum(held.filter((_, other) => bodies[other].owner === owner))).toBeLessThanOrEqual(
              total / 10 + largest,
            );
          }
          await order.schedule(Promise.resolve());
          held[index] = 0;
          share.release();
        });
        await order.waitFor(Promise.all(arriving));
      },
    ),
    { seed: 1, numRuns: 100, timeout: 10_000 },
  );
});

test('no owner holds every thread, and one who comes late is not behind the whole line', async () => {
  const queue = new FairQueue(2, 10_000);
  const [running, begun] = [[], []];
  const run = (owner) =>
    queue.run(owner, async () => {
      begun.push(owner);
      running.push(owner);
      expect(new Set(running).size).toBe(running.length);
      expect(running.length).toBeLessThanOrEqual(2);
      await nextTurn();
      running.splice(running.indexOf(owner), 1);
    });
  await Promise.all([...'aaaaabbbbbc'].map(run));
  expect([begun.length, begun.indexOf('c')]).toEqual([11, 2]);
});

test('a task that waits too long, or behind too many, is refused and never runs', async () => {
  const queue = new FairQueue(1, 20);
  let [finish, runs] = [undefined, 0];
  const first = queue.run(
    'a',
    () =>
      new Promise((resolve) => {
        finish = resolve;
      }),
  );
  const later = await Promise.allSettled(
    Array.from({ length: 101 }, () => queue.run('a', async () => runs++)),
  );
  finish();
  await first;
  expect([runs, later[0].reason.message, later[100].reason.message]).toEqual([
    0,
    expect.stringContaining('busy'),
    expect.stringContaining('100 large requests'),
  ]);
  expect(await queue.run('a', async () => 'ran')).toBe('ran');
});
