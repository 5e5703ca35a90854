import { expect, test } from 'vitest';
import { currentCodes } from '../support/cdex.js';
import { payerWithSignIn, visitor } from '../support/console.js';
import { pend } from '../support/lifecycle.js';

const payer = payerWithSignIn();
const DENIAL = { sequence: 1, outcome: 'denied', ground: 'not-necessary', reason: 'Not needed.', version: 1 };

test('being refused at sign-in for having no role ends the sessions that came before', async () => {
  const account = 'medical-director:Leaving';
  const [director, { reference }] = [visitor(payer, account), await pend(payer)];
  const csrf = await director.csrf();
  payer.directory.withoutRoles.add(account);
  expect((await visitor(payer, account).get()).status).toBe(403);
  expect((await director.post(`/cases/${reference}/decision`, { ...DENIAL, csrf })).status).toBe(401);
  expect(await currentCodes(payer, reference)).toEqual(['A4']);
});

test("an administrator ends one person's sessions, and nobody else's", async () => {
  const [leaving, staying] = [visitor(payer, 'reviewer:Leaving'), visitor(payer, 'reviewer:Staying')];
  const [tokens, { reference }] = [[await leaving.csrf(), await staying.csrf()], await pend(payer)];
  const { id, sessions } = (await payer.get('/admin/staff')).body.items.find(
    (each) => each.id === 'reviewer:Leaving',
  );
  expect([sessions, (await payer.delete(`/admin/staff/${encodeURIComponent(id)}/sessions`)).status]).toEqual([
    1, 204,
  ]);
  const expedite = async (staff, csrf) =>
    (await staff.post(`/cases/${reference}/expedite`, { csrf, version: 1 })).status;
  expect([await expedite(leaving, tokens[0]), await expedite(staying, tokens[1])]).toEqual([401, 200]);
  expect((await payer.delete('/admin/staff/nobody/sessions')).status).toBe(404);
});

test('an ID token without auth_time is refused, and the log says what is missing', async () => {
  payer.directory.omitsAuthTime = true;
  const { status } = await visitor(payer, 'reviewer').get();
  payer.directory.omitsAuthTime = false;
  expect([status, payer.logs.join('')]).toEqual([401, expect.stringContaining('lacks the claim auth_time')]);
});
