import { describe, expect, test } from 'vitest';
import { readConfig } from '../../src/platform/config.js';
import { checkExposure } from '../../src/platform/mode.js';
import { signIn } from '../support/clients.js';
import { certificate, hasOpenssl } from '../support/mock-server.js';
import { request } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

test('demo mode refuses a foreign Host or Origin, and checks a token that is sent', async () => {
  const payer = await startPayer();
  const statusWith = async (headers) => (await payer.submit(request()).set(headers)).status;
  const tried = [
    { Host: 'localhost:8080' },
    { Origin: payer.url },
    { Host: 'rebound.test' },
    { Origin: 'https://page.test' },
    { Origin: 'null' },
    { Authorization: 'Bearer x' },
  ];
  expect(await Promise.all(tried.map(statusWith))).toEqual([200, 200, 403, 403, 403, 401]);
});

test("demo mode refuses a database that holds a real plan's data", async () => {
  const { databaseUrl: database } = await startPayer({ demo: false });
  await expect(startPayer({ database })).rejects.toThrow("real plan's data");
});

test('listening beyond loopback takes a flag in demo mode, and TLS or a proxy otherwise', () => {
  const check = (env, demo, allowRemote) => () =>
    checkExposure(readConfig({ HOST: '0.0.0.0', ...env }), demo, allowRemote);
  expect(check({}, true, false)).toThrow('--allow-remote');
  expect(check({}, false, true)).toThrow('needs TLS');
  expect(check({}, true, true)).not.toThrow();
  expect(check({ TRUST_PROXY: '10.0.0.0/8' }, false, false)).not.toThrow();
});

test('believes forwarded headers from a trusted proxy only', async () => {
  const forwarded = (proto) => ({ 'X-Forwarded-Proto': proto, 'X-Forwarded-For': '198.51.100.7' });
  const [behind, direct] = [
    await startPayer({ demo: false, env: { TRUST_PROXY: '127.0.0.1' } }),
    await startPayer({ demo: false }),
  ];
  const statusAt = async (payer, proto) =>
    (await (await signIn(payer)).submit(request()).set(forwarded(proto))).status;
  expect([
    await statusAt(behind, 'https'),
    await statusAt(behind, 'http'),
    await statusAt(direct, 'https'),
  ]).toEqual([200, 403, 403]);
  const addresses = async (payer) =>
    (await payer.sql("select distinct address from audit_events where operation = 'pas.submit'")).map(
      ({ address }) => address,
    );
  expect([await addresses(behind), await addresses(direct)]).toEqual([['198.51.100.7'], ['127.0.0.1']]);
});

test('allows the named origins, and sends security headers', async () => {
  const payer = await startPayer({ demo: false, env: { CORS_ORIGINS: 'https://app.test/' } });
  const preflight = (Origin) =>
    fetch(`${payer.url}/fhir/Claim/$submit`, {
      method: 'OPTIONS',
      headers: { Origin, 'Access-Control-Request-Method': 'POST' },
    });
  const allowed = async (origin) => (await preflight(origin)).headers.get('access-control-allow-origin');
  expect([await allowed('https://app.test'), await allowed('https://page.test')]).toEqual([
    'https://app.test',
    null,
  ]);
  expect((await payer.get('/fhir/metadata')).headers).toMatchObject({
    'x-content-type-options': 'nosniff',
    'cache-control': 'no-store',
    'content-security-policy': "default-src 'none';frame-ancestors 'none'",
    'strict-transport-security': expect.stringContaining('max-age'),
  });
});

describe.skipIf(!hasOpenssl)('TLS', () => {
  test('is served directly', async () => {
    const { keyFile, certFile, cert } = certificate();
    const payer = await startPayer({ demo: false, env: { TLS_CERT_FILE: certFile, TLS_KEY_FILE: keyFile } });
    expect((await payer.get('/fhir/.well-known/smart-configuration').ca(cert)).body.token_endpoint).toMatch(
      /^https:/,
    );
  });
});
