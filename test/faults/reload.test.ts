import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { HIP } from '../support/cdex.js';
import { planWith, write } from '../support/files.js';
import { soon } from '../support/lifecycle.js';
import { codesOf, request } from '../support/pas.js';
import { clientOf, newDatabase, startPayer } from '../support/payer.js';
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

  write(plan, hip('authorization: required\nrepeatable: yes\napprove: {days: 10}'));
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

test('a reload undoes no import, stores no file beside a bad one, and forgives no flood', async () => {
  const planFolder = planWith({});
  const payer = await startPayer({ planFolder, demo: false, env: { RATE_LIMIT_PER_MINUTE: '2' } });
  const text = (name) => readFileSync(join(planFolder, name), 'utf8');
  const gender = async () =>
    (await payer.sql("select gender from members where member_id = 'DEMO1001'"))[0].gender;
  await payer.sql("update members set gender = 'other'");
  for (let calls = 0; calls < 2; calls++) await payer.submit(request());

  write(planFolder, { 'payer.yaml': text('payer.yaml').replace('plans:', 'plans:\n  gold: {name: Gold}') });
  await payer.reload();
  expect([await gender(), (await payer.submit(request())).status]).toEqual(['other', 429]);

  write(planFolder, { 'members.csv': `${text('members.csv')}\n`, 'fees.csv': 'code,amount\n70551,much' });
  await expect(payer.reload()).rejects.toThrow(/fees.csv:2/);
  expect(await gender()).toBe('other');
});
