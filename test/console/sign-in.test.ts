import { afterEach, expect, test } from 'vitest';
import { PAGES } from '../../src/console/router.js';
import { currentCodes } from '../support/cdex.js';
import { payerWithSignIn, visitor } from '../support/console.js';
import { pend } from '../support/lifecycle.js';
import { startPayer } from '../support/payer.js';

const payer = payerWithSignIn();
const APPROVAL = { sequence: 1, outcome: 'approved', version: 1 };
afterEach(() => Object.assign(payer.clock, { offsetMs: 0 }));

test('no page opens without signing in, and signing in leads back to the case', async () => {
  const { reference } = await pend(payer);
  for (const { method, path } of PAGES) {
    const { url, status } = await visitor(payer)[method](path.replace(/:\w+/g, reference), { csrf: '' });
    expect(method === 'get' ? new URL(url).origin : status, path).toBe(method === 'get' ? payer.issuer : 401);
  }
  const { url, text, headers } = await visitor(payer, 'reviewer').get(`/cases/${reference}`);
  expect([url, text]).toEqual([
    `${payer.url}/console/cases/${reference}`,
    expect.stringContaining('Sample, Adult'),
  ]);
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'/);
  expect(headers.get('cache-control')).toBe('no-store');
});

test('outside demo mode the console stays shut until sign-in is set up', async () => {
  const own = await startPayer({
    demo: false,
    env: { BASE_URL: 'https://payer.test', TRUST_PROXY: '127.0.0.1' },
  });
  const { status, text } = await own.get('/console').set('X-Forwarded-Proto', 'https');
  expect([status, text]).toEqual([503, expect.stringContaining('CONSOLE_ISSUER')]);
});

test('an account without a role, and a callback that we did not ask for, are refused', async () => {
  expect(await visitor(payer, 'porter').get()).toMatchObject({
    status: 403,
    text: expect.stringContaining('no role'),
  });
  expect((await visitor(payer).get('/callback?code=x&state=y')).status).toBe(401);
});

test.each([
  ['reviewer', [200, 403, 403, 200, 403]],
  ['medical-director', [200, 403, 200, 200, 403]],
  ['auditor', [200, 200, 200, 403, 403]],
  ['administrator', [200, 200, 200, 403, 404]],
])('the role %s opens just its own pages', async (role, statuses) => {
  const [staff, { reference }] = [visitor(payer, role), await pend(payer)];
  const answers = [
    await staff.get(`/cases/${reference}`),
    await staff.get('/operations'),
    await staff.get('/reports'),
    await staff.post(`/cases/${reference}/decision`, APPROVAL),
    await staff.post('/operations/replay', { id: '999999' }),
  ];
  expect(answers.map(({ status }) => status)).toEqual(statuses);
});

test("a form with another session's token, or from another site, changes nothing", async () => {
  const [staff, { reference }] = [visitor(payer, 'reviewer'), await pend(payer)];
  const path = `/cases/${reference}/decision`;
  const answers = [
    await staff.post(path, APPROVAL, { origin: 'https://elsewhere.test' }),
    await staff.post(path, { ...APPROVAL, csrf: '' }),
    await staff.post(path, { ...APPROVAL, csrf: await visitor(payer, 'reviewer').csrf() }),
  ];
  expect([...answers.map(({ status }) => status), ...(await currentCodes(payer, reference))]).toEqual([
    403,
    403,
    403,
    'A4',
  ]);
});

test('a session ends when it is idle, and on signing out', async () => {
  const [staff, { reference }] = [visitor(payer, 'reviewer'), await pend(payer)];
  const take = async (csrf) =>
    (await staff.post(`/cases/${reference}/expedite`, { csrf, version: 0 })).status;
  const csrf = await staff.csrf();
  const statuses = [];
  for (const minutes of [14, 28, 44]) {
    payer.clock.offsetMs = minutes * 60_000;
    statuses.push(await take(csrf));
  }
  expect(statuses).toEqual([409, 409, 401]);

  const [again, cookies] = [await staff.csrf(), [...staff.cookies]];
  expect((await staff.post('/sign-out', { csrf: again })).text).toContain('Signed out');
  for (const pair of cookies) staff.cookies.set(...pair);
  expect(await take(again)).toBe(401);
});
