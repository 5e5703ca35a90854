import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { packagePath } from '../../src/platform/package-root.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { seedSettings } from '../support/files.js';
import {
  ADULT,
  asPayer,
  bulkMatch,
  match,
  matchBody,
  matchParts,
  patientIdOf,
  placed,
  withHistory,
} from '../support/members.js';
import { CLINIC_NPI } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const DAY_MS = 86_400_000;

/** The status of a client's read of the adult's record, and the ids in it. */
async function read(payer, client) {
  const id = await patientIdOf(payer, ADULT.memberId);
  const { status, body } = await client.get(`/fhir/Patient/${id}/$everything`);
  return { status, ids: body.entry?.map(({ resource }) => resource.id) };
}
const statusOf = async (payer, client) => (await read(payer, client)).status;

/** The status of a read so many days on. Tokens last minutes, so the permission is made older and not the clock. */
async function statusAfter(payer, client, days) {
  const since = new Date(Date.now() - days * DAY_MS).toISOString().slice(0, 10);
  await payer.sql(
    "update member_links set permission = (permission::jsonb || jsonb_build_object('since', $2::text))::json where client_id = $1",
    [client.clientId, since],
  );
  return statusOf(payer, client);
}

describe('with one server', () => {
  const payer = sharedPayer();

  test('a provider that writes its own consent gets nothing sensitive, for 30 days', async () => {
    const refs = await withHistory(payer);
    const provider = await signIn(payer);
    expect((await match(provider, ADULT, { terms: { recipient: CLINIC_NPI } })).status).toBe(200);
    const { ids } = await read(payer, provider);
    expect([ids.includes(refs.approved), ids.includes(refs.sensitive)]).toEqual([true, false]);
    expect([await statusAfter(payer, provider, 28), await statusAfter(payer, provider, 32)]).toEqual([
      200, 404,
    ]);
  });

  test('a provider outside the network gets nothing, by either route', async () => {
    const outsider = await signIn(payer, { npis: [OTHER_NPI] });
    const refused = await match(outsider, ADULT, { terms: { recipient: OTHER_NPI } });
    const attested = [matchParts(ADULT, { attestedBy: OTHER_NPI })];
    const { groups } = await bulkMatch(outsider, attested, '2.2', 'provider-member-match');
    expect([refused.status, refused.text, placed(groups).nomatch, await statusOf(payer, outsider)]).toEqual([
      422,
      expect.stringContaining('not in the network'),
      ['theirs'],
      404,
    ]);
  });

  const changed = (change) => {
    const body = matchBody(ADULT);
    change(body.parameter.at(-1).resource);
    return body;
  };

  test.each([
    ['is inactive', (consent) => Object.assign(consent, { status: 'inactive' }), 404],
    [
      'is inactive, and says no more',
      (consent) => Object.assign(consent, { status: 'inactive', provision: undefined }),
      404,
    ],
    ['denies', (consent) => Object.assign(consent.provision, { type: 'deny' }), 404],
    ['has ended', (consent) => Object.assign(consent.provision.period, { end: '2021-01-01' }), 404],
    ['is narrowed', (consent) => Object.assign(consent.provision, { securityLabel: [{ code: 'N' }] }), 404],
    [
      'gives only its end',
      (consent) => Object.assign(consent, { provision: { period: { end: '2021-01-01' } } }),
      404,
    ],
    [
      'names a purpose',
      (consent) => Object.assign(consent.provision, { purpose: [{ code: 'ETREAT' }] }),
      404,
    ],
    ['has not begun', (consent) => Object.assign(consent.provision.period, { start: '2098-01-01' }), 200],
    ['is a draft', (consent) => Object.assign(consent, { status: 'draft' }), 200],
  ])('after a newer consent that %s, the older one gives its due', async (_what, change, status) => {
    const [single, bulk, other] = [await asPayer(payer), await asPayer(payer), await asPayer(payer)];
    for (const client of [single, bulk, other]) await match(client, ADULT);
    expect((await single.post('/fhir/Patient/$member-match', changed(change))).status).toBe(422);
    await bulkMatch(bulk, [JSON.parse(JSON.stringify(changed(change).parameter))]);
    expect([
      await statusOf(payer, single),
      await statusOf(payer, bulk),
      await statusOf(payer, other),
    ]).toEqual([status, status, 200]);
  });

  test('staff end one client’s access, and a new consent opens it again', async () => {
    const [ended, other] = [await asPayer(payer), await asPayer(payer)];
    for (const client of [ended, other]) await match(client, ADULT);
    const end = async (clientId) =>
      (await payer.delete(`/admin/members/${ADULT.memberId}/access/${clientId}`)).status;
    expect([await end(ended.clientId), await end('nobody')]).toEqual([200, 404]);
    expect([await statusOf(payer, ended), await statusOf(payer, other)]).toEqual([404, 200]);
    await match(ended, ADULT);
    expect(await statusOf(payer, ended)).toBe(200);
  });

  test('access ends when the client loses the id that the consent named', async () => {
    const client = await asPayer(payer);
    await match(client, ADULT);
    await payer.patch(`/admin/clients/${client.clientId}`, { payerIds: ['ANOTHER'] });
    await expect.poll(() => statusOf(payer, client), { timeout: 20_000 }).toBe(404);
  });

  test('a consent that runs to 2099 lasts a year', async () => {
    const client = await asPayer(payer);
    await match(client, ADULT);
    expect([await statusAfter(payer, client, 363), await statusAfter(payer, client, 367)]).toEqual([
      200, 404,
    ]);
  });
});

test('a plan sets a consent’s longest life, and one without a network holds providers to none', async () => {
  const settings = seedSettings('').replace('member_match:', '$&\n  longest_consent_days: 10');
  const payer = await startPayer({ files: { 'payer.yaml': settings } });
  const [other, outsider] = [await asPayer(payer), await signIn(payer, { npis: [OTHER_NPI] })];
  await payer.sql('delete from network');
  await match(other, ADULT);
  await match(outsider, ADULT, { terms: { recipient: OTHER_NPI } });
  expect([
    await statusAfter(payer, other, 8),
    await statusAfter(payer, other, 12),
    await statusOf(payer, outsider),
  ]).toEqual([200, 404, 200]);
  await payer.sql("insert into network values ($1, '', '2020-01-01')", [CLINIC_NPI]);
  expect(await statusOf(payer, outsider)).toBe(404);
});

test('permissions that release 0.1.0 stored are held to the same limits', async () => {
  const payer = await startPayer();
  const refs = await withHistory(payer);
  const clients = { provider: await signIn(payer), payer: await asPayer(payer) };
  for (const [audience, client] of Object.entries(clients)) {
    await match(client, ADULT, { terms: false });
    await payer.sql('update member_links set permission = $2 where client_id = $1', [
      client.clientId,
      { audience, sensitive: true, end: '2099-12-31' },
    ]);
  }
  await payer.sql(readFileSync(packagePath('migrations/0011-consent-limits.sql'), 'utf8'));
  const sees = async (client) => (await read(payer, client)).ids.includes(refs.sensitive);
  expect([await sees(clients.provider), await sees(clients.payer)]).toEqual([false, true]);
  expect(await statusAfter(payer, clients.provider, 32)).toBe(404);
});

test('a narrower consent that comes during an opt-out ends the wider one, which does not return with the member', async () => {
  const payer = await startPayer();
  const { sensitive } = await withHistory(payer);
  const other = await asPayer(payer);
  const status = async () => (await other.get(`/fhir/ExplanationOfBenefit/${sensitive}`)).status;
  const optOut = (payerOptOut) => payer.patch(`/admin/members/${ADULT.memberId}/flags`, { payerOptOut });
  await match(other, ADULT);
  expect(await status()).toBe(200);
  await optOut(true);
  await match(other, ADULT, { terms: { policy: 'regular' } });
  await optOut(false);
  expect(await status()).toBe(404);
});
