import { createSecretKey } from 'node:crypto';
import fc from 'fast-check';
import { decodeProtectedHeader, SignJWT, UnsecuredJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { allows, grantScopes } from '../../src/payer/access/scopes.js';
import { askForToken, assertion, bearing, keyPair, register, signIn } from '../support/clients.js';
import { mockServer } from '../support/mock-server.js';
import { CLINIC_NPI, request } from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const payer = sharedPayer();
const seconds = (offset) => Math.floor(Date.now() / 1000) + offset;
const FORM = 'application/x-www-form-urlencoded';

test('discovery is JSON for any Accept and any origin, and its endpoints are absolute', async () => {
  const { body, headers } = await payer
    .get('/v2.2/fhir/.well-known/smart-configuration')
    .set({ Accept: 'text/html', Origin: 'https://app.example.org' });
  expect([headers['content-type'], headers['access-control-allow-origin']]).toEqual([
    'application/json',
    '*',
  ]);
  expect(body).toMatchObject({
    token_endpoint: `${payer.url}/auth/token`,
    grant_types_supported: ['client_credentials'],
    code_challenge_methods_supported: ['S256'],
  });
  const client = await register(payer, { scopes: ['system/*.*', 'introspect'] });
  const scope = body.scopes_supported.join(' ');
  expect((await askForToken(payer, await assertion(payer, client), { scope })).body.scope).toBe(scope);
});

test.each(['RS384', 'ES384'])('an %s assertion gets a token that works for five minutes', async (alg) => {
  const own = await startPayer({ demo: false });
  const { body, headers } = await askForToken(
    own,
    await assertion(own, await register(own, {}, keyPair(alg))),
    { scope: 'system/Claim.write' },
  );
  expect([body, headers['cache-control'], headers.pragma]).toEqual([
    { access_token: expect.any(String), token_type: 'bearer', expires_in: 300, scope: 'system/Claim.write' },
    'no-store',
    'no-cache',
  ]);
  const client = bearing(own, body.access_token);
  expect((await client.submit(request())).status).toBe(200);
  own.clock.offsetMs = 301_000;
  expect((await client.submit(request())).status).toBe(401);
});

test.each([
  [
    'a wrong key',
    (client) => assertion(payer, { ...client, key: keyPair('ES384', client.key.kid) }),
    /signature/,
  ],
  [
    'its own key in the header',
    (client, key = keyPair('ES384', client.key.kid)) =>
      assertion(payer, { ...client, key }, {}, { jwk: key.jwk }),
    /signature/,
  ],
  ['an unknown kid', (client) => assertion(payer, client, {}, { kid: 'other' }), /kid/],
  ['a wrong audience', (client) => assertion(payer, client, { aud: `${payer.url}/fhir` }), /aud/],
  ['a wrong issuer', (client) => assertion(payer, client, { iss: 'someone' }), /iss/],
  ['a wrong subject', (client) => assertion(payer, client, { sub: 'someone' }), /sub/],
  ['an expired assertion', (client) => assertion(payer, client, { exp: seconds(-10) }), /expired/],
  ['an over-long one', (client) => assertion(payer, client, { exp: seconds(330) }), /five minutes/],
  ['one without exp', (client) => assertion(payer, client, { exp: undefined }), /exp/],
  ['one not yet valid', (client) => assertion(payer, client, { nbf: seconds(60) }), /nbf/],
  ['one without jti', (client) => assertion(payer, client, { jti: undefined }), /jti/],
  ['one without typ', (client) => assertion(payer, client, {}, { typ: undefined }), /typ/],
  [
    'a jku that is not registered',
    (client) => assertion(payer, client, {}, { jku: 'https://keys.test/jwks' }),
    /jku/,
  ],
  [
    'alg none',
    ({ clientId }) =>
      new UnsecuredJWT({
        iss: clientId,
        sub: clientId,
        aud: `${payer.url}/auth/token`,
        exp: seconds(60),
        jti: 'a',
      }).encode(),
    /alg/,
  ],
  [
    'HS256 keyed with the public key',
    (client) =>
      assertion(payer, {
        ...client,
        key: {
          ...client.key,
          alg: 'HS256',
          privateKey: createSecretKey(client.key.publicKey.export({ type: 'spki', format: 'pem' })),
        },
      }),
    /alg/,
  ],
  ['something else', () => 'a.b.c', /not a signed JWT/],
])('refuses %s', async (_what, make, cause) => {
  const { status, body } = await askForToken(payer, await make(await register(payer)));
  expect([status, body]).toEqual([
    401,
    { error: 'invalid_client', error_description: expect.stringMatching(cause) },
  ]);
});

test.each([
  [{ grant_type: 'password' }, 400, 'unsupported_grant_type'],
  [{ client_assertion_type: 'other' }, 401, 'invalid_client'],
  [{ client_id: 'other' }, 401, 'invalid_client'],
  [{ scope: '' }, 400, 'invalid_request'],
  [{ scope: 'patient/*.read system/Claim.dus system/Claim.rs?status=active' }, 400, 'invalid_scope'],
])('answers %j with an OAuth error', async (fields, status, error) => {
  expect(await askForToken(payer, await assertion(payer, await register(payer)), fields)).toMatchObject({
    status,
    body: { error },
  });
});

test('replicas share tokens, and an assertion is good once among them all', async () => {
  const env = { BASE_URL: 'https://payer.test' };
  const first = await startPayer({ demo: false, env });
  const second = await startPayer({ demo: false, env, database: first.databaseUrl });
  const once = await assertion(first, await register(first));
  const answers = await Promise.all(
    [first, second, first, second].map((replica) => askForToken(replica, once)),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 401, 401, 401]);
  const token = answers.find(({ ok }) => ok).body.access_token;
  await Promise.all([first.stop(), second.stop()]);
  const restarted = await startPayer({ demo: false, env, database: first.databaseUrl });
  expect([
    (await bearing(restarted, token).submit(request())).status,
    (await askForToken(restarted, once)).status,
  ]).toEqual([200, 401]);
});

test('our signing key changes daily, and a token of the last one still works', async () => {
  const own = await startPayer();
  await signIn(own);
  own.clock.offsetMs = 24 * 3_600_000 - 60_000;
  const before = await signIn(own);
  own.clock.offsetMs += 120_000;
  const after = await signIn(own);
  const kids = [before, after].map(({ token }) => decodeProtectedHeader(token).kid);
  expect((await own.get('/.well-known/jwks.json')).body.keys.map(({ kid, d }) => [kid, d]).sort()).toEqual(
    [...new Set(kids)].sort().map((kid) => [kid, undefined]),
  );
  expect([kids[0] === kids[1], (await before.submit(request())).status]).toEqual([false, 200]);
});

test("a disabled client's token stops working on every replica within seconds", async () => {
  const replica = await startPayer({ database: payer.databaseUrl });
  const client = await signIn(payer);
  const elsewhere = bearing(replica, client.token);
  expect((await elsewhere.submit(request())).status).toBe(200);
  await payer.post(`/admin/clients/${client.clientId}/disable`, {});
  expect([
    (await client.submit(request())).status,
    (await askForToken(payer, await assertion(payer, client))).status,
  ]).toEqual([401, 401]);
  await expect
    .poll(async () => (await elsewhere.submit(request())).status, { interval: 300, timeout: 20_000 })
    .toBe(401);
});

test('keys at a URL are cached as the URL says, and a rotation is noticed without a flood of fetches', async () => {
  const own = await startPayer();
  const keys = [keyPair(), keyPair(), keyPair()];
  const publish = (key) => () => ({ headers: { 'Cache-Control': 'max-age=60' }, body: { keys: [key.jwk] } });
  const host = await mockServer(publish(keys[0]));
  const { clientId } = await register(own, { jwksUrl: `${host.url}/jwks` });
  const tryWith = async (key) => [
    (await askForToken(own, await assertion(own, { clientId, key }))).status,
    host.requests.length,
  ];
  expect([await tryWith(keys[0]), await tryWith(keys[0])]).toEqual([
    [200, 1],
    [200, 1],
  ]);
  host.answer = publish(keys[1]);
  expect([await tryWith(keys[1]), await tryWith(keys[0]), await tryWith(keys[2])]).toEqual([
    [200, 2],
    [401, 2],
    [401, 2],
  ]);
  host.answer = () => ({ status: 302, headers: { Location: '/elsewhere' } });
  own.clock.offsetMs = 61_000;
  expect(await tryWith(keys[1])).toEqual([401, 3]);
});

test("tokens of the plan's own identity provider work for the clients that are registered under it", async () => {
  const key = keyPair('RS256');
  const idp = await mockServer(() => ({ body: { keys: [key.jwk] } }));
  const own = await startPayer({
    env: { AUTH_ISSUER: 'https://idp.test', AUTH_AUDIENCE: 'facade', AUTH_JWKS_URL: idp.url },
  });
  await register(own, { externalId: 'app-1' });
  await register(own, { jwks: { keys: [{ ...keyPair().jwk, note: '\0' }] } });
  const statusWith = async (claims, { privateKey, kid } = key) => {
    const payload = {
      iss: 'https://idp.test',
      aud: 'facade',
      azp: 'app-1',
      scope: 'system/Claim.c',
      exp: seconds(60),
      ...claims,
    };
    return (
      await bearing(
        own,
        await new SignJWT(payload).setProtectedHeader({ alg: 'RS256', kid }).sign(privateKey),
      ).submit(request())
    ).status;
  };
  const changes = [
    {},
    { scope: 'openid' },
    { aud: 'other' },
    { iss: 'https://other.test' },
    { azp: 'app-2' },
    { exp: seconds(-60) },
    { exp: undefined },
  ];
  expect(
    await Promise.all([
      ...changes.map((claims) => statusWith(claims)),
      statusWith({}, keyPair('RS256', key.kid)),
    ]),
  ).toEqual([200, 403, 401, 401, 401, 401, 401, 401]);
  idp.answer = () => ({ status: 500 });
  expect([await statusWith({}, keyPair('RS256')), await statusWith({ jti: 'new' })]).toEqual([401, 200]);
});

test('introspection shows a token to its owner and to those entitled, and to nobody else', async () => {
  const [owner, other, inspector] = [
    await signIn(payer),
    await signIn(payer),
    await signIn(payer, { scopes: 'introspect' }, 'introspect'),
  ];
  const seenBy = async (client, token = owner.token) =>
    (await client.post('/auth/introspect', `token=${token}`, FORM)).body;
  const live = {
    active: true,
    client_id: owner.clientId,
    scope: 'system/*.cruds',
    token_type: 'bearer',
    exp: expect.any(Number),
  };
  expect([
    await seenBy(owner),
    await seenBy(inspector),
    await seenBy(other),
    await seenBy(owner, 'junk'),
  ]).toEqual([live, live, { active: false }, { active: false }]);
});

describe('scopes', () => {
  test.each([
    ['system/*.read', 'system/Claim.cruds system/Task.s', 'system/Claim.read system/Task.s'],
    ['system/Claim.cruds', 'system/*.write', 'system/Claim.cud'],
    ['system/Claim.read', 'system/Claim.r system/*.s', 'system/Claim.read'],
    ['system/Claim.d', 'system/Claim.read', ''],
    ['introspect', 'system/*.*', ''],
  ])('asking %s of %s grants %j', (asked, registered, granted) => {
    expect(grantScopes([asked], registered.split(' ')).join(' ')).toBe(granted);
  });

  test('a grant allows exactly what both the request and the registration allow', () => {
    const rights = fc.oneof(
      fc.constantFrom('read', 'write', '*'),
      fc.subarray([...'cruds'], { minLength: 1 }).map((letters) => letters.join('')),
    );
    const scopes = fc.array(
      fc
        .tuple(fc.constantFrom('*', 'Claim', 'Task'), rights)
        .map(([type, right]) => `system/${type}.${right}`),
      { maxLength: 3 },
    );
    const property = fc.property(
      scopes,
      scopes,
      fc.constantFrom('Claim', 'Task', 'Group'),
      fc.constantFrom(...'cruds'),
      (asked, registered, type, letter) => {
        const needed = `system/${type}.${letter}`;
        expect(allows(grantScopes(asked, registered), needed)).toBe(
          allows(asked, needed) && allows(registered, needed),
        );
      },
    );
    fc.assert(property, { seed: 57, numRuns: 1000 });
  });
});

describe('clients', () => {
  test('an application gets no token until an administrator approves it', async () => {
    const key = keyPair();
    const { status, body } = await payer.post('/auth/register', {
      organization_name: 'Clinic',
      organization_contact: 'it@clinic.test',
      jwks: { keys: [key.jwk] },
    });
    const ask = async () => askForToken(payer, await assertion(payer, { clientId: body.client_id, key }));
    expect([status, (await ask()).status]).toEqual([202, 401]);
    expect((await payer.get('/admin/clients?status=pending')).body.items).toMatchObject([
      { name: 'Clinic', role: 'provider' },
    ]);
    await payer.patch(`/admin/clients/${body.client_id}`, {
      npis: [CLINIC_NPI],
      release: '2.2',
      lenient: true,
    });
    await payer.post(`/admin/clients/${body.client_id}/approve`, {});
    const answer = await bearing(payer, (await ask()).body.access_token).post(
      '/fhir/Claim/$submit',
      request({ items: [{ category: undefined }] }),
    );
    expect([answer.status, answer.headers['x-davinci-release']]).toEqual([200, '2.2']);
    expect(
      (await payer.post('/auth/register', { name: 'X', role: 'admin', jwks: { keys: [key.jwk] } })).status,
    ).toBe(400);
  });

  test.each([
    [{ jwks: { keys: [{ ...keyPair().privateKey.export({ format: 'jwk' }), kid: 'a' }] } }, 'jwks.keys[0]'],
    [{ jwks: { keys: [{ kty: 'oct', kid: 'a', k: 'c2VjcmV0' }] } }, 'jwks.keys[0].kty'],
    [{ jwksUrl: 'http://partner.test/jwks' }, 'jwksUrl'],
    [{ externalId: 'a', release: { toString: 1 } }, 'release'],
    [{ externalId: 'a', npis: ['123'] }, 'npis[0]'],
    [{ externalId: 'a', scopes: ['patient/*.read'] }, 'scopes[0]'],
  ])('a registration is refused at the field that is wrong: %#', async (fields, path) => {
    const { status, body } = await payer.post('/admin/clients', { name: 'X', role: 'provider', ...fields });
    expect([status, body.issue[0].expression]).toEqual([400, [path]]);
  });
});
