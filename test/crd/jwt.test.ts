import { SignJWT } from 'jose';
import { expect, test } from 'vitest';
import { bearing, keyPair, register } from '../support/clients.js';
import { hookJwt, service, sign } from '../support/crd.js';
import { mockServer } from '../support/mock-server.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer();
const url = () => `${payer.url}/v2.1/cds-services/order-sign`;
const statusWith = async (jwt) => (await sign(bearing(payer, await jwt), [service()])).status;

test.each(['ES384', 'RS384'])('a registered EHR calls with its own %s JWT, once', async (alg) => {
  const client = await register(payer, {}, keyPair(alg));
  const jwt = await hookJwt(client, client.clientId, ['other', url()]);
  expect([await statusWith(jwt), await statusWith(jwt)]).toEqual([200, 401]);
  expect((await payer.sql('select client_id from hook_calls order by id desc limit 1'))[0].client_id).toBe(
    client.clientId,
  );
});

test('every fault in a JWT is 401, on discovery too', async () => {
  const iss = 'https://ehr.example.org/faults';
  const client = await register(payer, { hookIssuer: iss });
  const past = Math.floor(Date.now() / 1000) - 60;
  const faulty = [
    hookJwt(client, 'https://unknown.example.org', url()),
    hookJwt(client, iss, url().replace('sign', 'select')),
    hookJwt(client, iss, `${payer.url}/v2.1/cds-services`),
    hookJwt({ key: keyPair('ES384', client.key.kid) }, iss, url()),
    hookJwt(client, iss, url(), {}, { typ: undefined }),
    ...[{ exp: past }, { exp: past + 7200 }, { exp: undefined }, { iat: undefined }, { jti: undefined }].map(
      (claims) => hookJwt(client, iss, url(), claims),
    ),
    new SignJWT({ iss, aud: url() })
      .setProtectedHeader({ alg: 'HS384', kid: client.key.kid, typ: 'JWT' })
      .sign(Buffer.alloc(48)),
  ];
  expect(await Promise.all(faulty.map(statusWith))).toEqual(faulty.map(() => 401));
  const discover = async (aud) =>
    (await bearing(payer, await hookJwt(client, iss, aud)).get('/cds-services')).status;
  expect([await discover(url()), await discover(`${payer.url}/cds-services`)]).toEqual([401, 200]);
  expect((await bearing(payer, await hookJwt(client, iss, url())).get('/fhir/Task')).status).toBe(401);
  await payer.post(`/admin/clients/${client.clientId}/disable`, {});
  expect(await statusWith(hookJwt(client, iss, url()))).toBe(401);
});

test('keys come from the registered URL, whatever jku says', async () => {
  const key = keyPair();
  const [keys, stranger] = [await mockServer(() => ({ body: { keys: [key.jwk] } })), await mockServer()];
  const client = await register(payer, { hookIssuer: keys.url, jwksUrl: `${keys.url}/jwks.json` }, key);
  const naming = (jku) => statusWith(hookJwt(client, keys.url, url(), {}, { jku }));
  expect([await naming(`${keys.url}/jwks.json`), await naming(stranger.url), stranger.requests]).toEqual([
    200,
    401,
    [],
  ]);
});

test('tenants of one issuer are different clients', async () => {
  const [iss, key] = ['https://vendor.example.org', keyPair()];
  const [north] = [
    await register(payer, { hookIssuer: iss, hookTenant: 'north' }, key),
    await register(payer, { hookIssuer: iss, hookTenant: 'south' }, key),
  ];
  expect([
    await statusWith(hookJwt(north, iss, url(), { tenant: 'west' })),
    await statusWith(hookJwt(north, iss, url(), { tenant: 'north' })),
  ]).toEqual([401, 200]);
  expect((await payer.sql('select client_id from hook_calls order by id desc limit 1'))[0].client_id).toBe(
    north.clientId,
  );
});
