import { expect, test } from 'vitest';
import { attach, attachmentsOf } from '../support/cdex.js';
import { keyPair, signIn } from '../support/clients.js';
import { visitor } from '../support/console.js';
import { decide, eventNumbers, pend, soon, subscribe, subscription } from '../support/lifecycle.js';
import { mockServer } from '../support/mock-server.js';
import { CLINIC_NPI, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer({ quiet: true });
const idFor = ({ html }, action) =>
  new RegExp(`operations/${action}".*?name="id" value="([^"]+)"`).exec(html)?.[1];

test('a failing delivery is listed, and is replayed', async () => {
  const [staff, receiver] = [visitor(payer), await mockServer()];
  const url = await subscribe(payer, subscription(receiver.url));
  await soon(async () => (await payer.get(url)).body.status).toBe('active');
  receiver.answer = () => ({ status: 500 });
  await decide(payer, (await pend(payer)).reference);
  await soon(async () => idFor(await staff.get('/operations'), 'replay')).toBeDefined();
  const id = idFor(await staff.get('/operations'), 'replay');
  receiver.answer = () => ({});
  expect((await staff.post('/operations/replay', { id })).text).toContain('queued again');
  await soon(() => eventNumbers(receiver)).toEqual([1]);
  await payer.delete(url);
});

test('a held attachment is joined to its case by hand', async () => {
  const [staff, { reference }] = [visitor(payer), await pend(payer)];
  await attach(payer, 'MISTYPED-1');
  const page = await staff.get('/operations');
  expect(page.text).toContain('MISTYPED-1');
  expect(
    (await staff.post('/operations/join', { id: idFor(page, 'join'), reference: 'nothing' })).text,
  ).toContain('Nothing was changed');
  await staff.post('/operations/join', { id: idFor(page, 'join'), reference });
  expect(await attachmentsOf(payer, 'status=held')).toEqual([]);
});

test('a client that applied is approved once', async () => {
  const staff = visitor(payer);
  const details = {
    name: 'Applying clinic',
    role: 'provider',
    npis: [CLINIC_NPI],
    contact: 'it@clinic.test',
    jwks: { keys: [keyPair().jwk] },
  };
  expect((await payer.post('/auth/register', details)).status).toBeLessThan(300);
  const id = idFor(await staff.get('/operations'), 'approve');
  expect([
    (await staff.post('/operations/approve', { id })).status,
    (await staff.post('/operations/decline', { id })).status,
  ]).toEqual([200, 409]);
  expect(await payer.sql('select status from clients where id = $1', [id])).toEqual([{ status: 'active' }]);
});

test("a partner's faults are counted by place, without what it sent", async () => {
  const clinic = await signIn(payer, { name: 'Careless clinic' });
  for (const status of ['secret-1', 'secret-2']) await clinic.submit(request({ claim: { status } }));
  await soon(async () => (await visitor(payer).get('/operations')).text).toMatch(
    /Careless clinic.*Claim\.status.* 2 /,
  );
  expect(JSON.stringify(await payer.sql('select * from validation_faults'))).not.toContain('secret');
});
