import { spawn } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { signIn } from '../support/clients.js';
import { act, CANCEL_ALL, decide, PENDS, pend, soon, update } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { codesOf, cpt, note, refOf, request } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const UM_SECRET = 'a secret of more than 24 bytes';
const IMAGING = { service: cpt('70551') };

function payerWith(main, imaging = main, secrets = { UM_SECRET }) {
  const settings = `name: Plan\npayer_id: DEMO\nplans: {demo-ppo: {name: PPO}}\nreview_by: main\nsystems:\n  main: {webhook: "${main}", secret_env: UM_SECRET}\n  imaging: {webhook: "${imaging}", secret_env: UM_SECRET}`;
  return startPayer({
    secrets,
    files: { 'payer.yaml': settings, 'policies/imaging.csv': 'code,vendor\n70551,imaging' },
  });
}

const heard = (mock) =>
  mock.requests
    .filter(({ status }) => status === 200)
    .map(({ json }) => [
      json.type.split('.')[1],
      json.authorization.items.map(({ sequence, outcome }) => `${sequence} ${outcome}`).join(),
    ]);

test('each system hears of its own items, signed, through updates, documents and cancellation', async () => {
  const [main, imaging] = [await mockServer(), await mockServer()];
  const payer = await payerWith(main.url, imaging.url);
  const items = [{}, PENDS, IMAGING];
  await payer.submit(request());
  const { bundle, reference } = await pend(payer, '2.1', { items });
  const documented = update(bundle, { items, evidence: [note()] });
  await payer.submit(documented);
  await act(await signIn(payer, { role: 'um', systems: ['imaging'] }), reference, 'decision', {
    items: [{ sequence: 3, outcome: 'approved' }],
  });
  await payer.submit(update(documented, { items, claim: CANCEL_ALL }));
  await soon(() => payer.count('jobs')).toBe(0);

  expect(heard(main)).toEqual([
    ['submitted', '2 pended'],
    ['updated', '2 pended'],
    ['decided', '2 pended'],
    ['cancelled', '2 cancelled'],
  ]);
  expect(heard(imaging)).toEqual([
    ['submitted', '3 pended'],
    ['updated', '3 pended'],
    ['cancelled', '3 cancelled'],
  ]);
  const { headers, text, json } = main.requests[1];
  const signature = createHmac('sha256', UM_SECRET)
    .update(`${json.id}.${headers['webhook-timestamp']}.${text}`)
    .digest('base64');
  expect(headers).toMatchObject({
    'webhook-signature': `v1,${signature}`,
    'webhook-id': json.id,
    'idempotency-key': json.id,
  });
  expect((await payer.get(json.links.request)).body).toEqual(documented);
});

test('while the system is down the provider gets its pend, and the retry has the same key', async () => {
  const main = await mockServer(() => ({ status: 502 }));
  const payer = await payerWith(main.url);
  expect(codesOf((await payer.submit(request({ items: [PENDS] }))).body)).toEqual(['A4']);
  await soon(() => main.requests.length).toBeGreaterThan(0);
  main.answer = () => ({});
  await soon(() => heard(main)).toHaveLength(1);
  expect([
    main.requests.length > 1,
    new Set(main.requests.map(({ text, headers }) => headers['idempotency-key'] + text)).size,
  ]).toEqual([true, 1]);
});

test("a delegated system neither sees nor decides another's items", async () => {
  const payer = await payerWith((await mockServer()).url);
  const vendor = await signIn(payer, { role: 'um', systems: ['imaging'] });
  const [shared, foreign] = [
    (await pend(payer, '2.1', { items: [PENDS, IMAGING] })).reference,
    (await pend(payer)).reference,
  ];
  expect((await vendor.get('/admin/authorizations')).body.items).toMatchObject([
    { preAuthRef: shared, items: [{ sequence: 2 }] },
  ]);
  const answers = [
    await vendor.get(`/admin/authorizations/${foreign}`),
    await vendor.get(`/admin/authorizations/${foreign}/request`),
    await decide(vendor, foreign),
    await decide(vendor, shared),
  ];
  expect(answers.map(({ status }) => status)).toEqual([404, 404, 404, 400]);
});

test('a missing secret, or a URL that cannot be called, stops start-up', async () => {
  await expect(payerWith('http://127.0.0.1:9', undefined, {})).rejects.toThrow(
    'systems.main: the environment variable UM_SECRET',
  );
  await expect(payerWith('https://um.test')).rejects.toThrow('systems.main: its URL cannot be called');
});

test('the example receiver takes the webhook and decides', async () => {
  const receiver = spawn(process.execPath, [packagePath('examples/um-receiver.js')], {
    env: { UM_SECRET, UM_PORT: '0' },
  });
  onTestFinished(() => void receiver.kill());
  const [url] = /http\S+/.exec(String(await once(receiver.stdout, 'data')));
  const payer = await payerWith(url);
  const reference = refOf((await payer.submit(request({ items: [PENDS] }))).body);
  await soon(async () => codesOf((await payer.get(`/fhir/Bundle/${reference}`)).body)).toEqual(['A1']);
  expect((await fetch(url, { method: 'POST', body: '{}' })).status).toBe(401);
});
