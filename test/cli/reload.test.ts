import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { HIP } from '../support/cdex.js';
import { planWith, write } from '../support/files.js';
import { soon } from '../support/lifecycle.js';
import { codesOf, request } from '../support/pas.js';
import { clientOf, newDatabase } from '../support/payer.js';
import { serve } from '../support/process.js';

const hip = (rest) => ({ 'policies/hip.yaml': `name: Hip\nservices: {cpt: 27130}\n${rest}` });

test('a changed plan folder takes effect without dropping a request, and a broken one leaves the old in force', async () => {
  const plan = planWith({});
  const server = await serve(['--demo', '--plan', plan], {
    DATABASE_URL: await newDatabase(),
    PLAN_WATCH_SECONDS: '1',
  });
  const client = clientOf(server.url);
  const codes = [];
  let busy = true;
  const load = (async () => {
    while (busy) codes.push(codesOf((await client.submit(request({ items: [HIP] }))).body)[0]);
  })();
  const refusals = () => server.output.split('is refused').length - 1;
  await soon(() => codes.length).toBeGreaterThan(0);

  write(plan, hip('authorization: required\napprove: {days: 10}'));
  await soon(() => codes.at(-1)).toBe('A1');
  write(plan, hip('authorization: perhaps'));
  await soon(refusals).toBe(1);
  expect(server.output).toMatch(/hip\.yaml:3/);
  const roster = readFileSync(join(plan, 'members.csv'), 'utf8');
  write(plan, {
    ...hip('authorization: not required'),
    'members.csv': roster.replace('1961-04-12', '1961-04-42'),
  });
  await soon(refusals).toBe(2);
  expect(server.output).not.toContain('1961-04-42');
  expect((await client.get('/metrics')).text).toContain('payer_facade_plan_refused 1');
  expect(codes.at(-1)).toBe('A1');
  write(plan, { 'members.csv': roster });
  await soon(() => codes.at(-1)).toBe('NA');

  busy = false;
  await load;
  expect(codes.filter((code, index) => code !== codes[index - 1])).toEqual(['A4', 'A1', 'NA']);
});
