import { describe, expect, onTestFinished, test } from 'vitest';
import { Outbound } from '../../src/platform/outbound/client.js';
import { addressFault, urlFault } from '../../src/platform/outbound/policy.js';
import { certificate, hasOpenssl, mockServer } from '../support/mock-server.js';

const PRODUCTION = { demo: false, privateRanges: [] };

function outbound(options) {
  const client = new Outbound({
    ...PRODUCTION,
    timeoutMs: 10_000,
    resolve: async () => [{ address: '127.0.0.1', family: 4 }],
    ...options,
  });
  onTestFinished(() => client.close());
  return client;
}

// These judge addresses and URLs as text. Nothing is connected to.
test.each([
  '127.0.0.1',
  '10.1.2.3',
  '172.16.0.1',
  '192.168.1.1',
  '169.254.1.1',
  '100.64.0.1',
  '0.0.0.0',
  '224.0.0.1',
  '::1',
  '::',
  'fe80::1',
  'fd00::1',
  '::ffff:10.0.0.1',
  '64:ff9b::a00:1',
  '2002:a00:1::',
])('%s is not public', (address) => {
  expect(addressFault(address, PRODUCTION)).toMatch('not public');
});

test('the operator can allow a private range, and demo mode allows loopback alone', () => {
  const allowing = { demo: false, privateRanges: ['10.2.0.0/16'] };
  expect(
    ['10.2.3.4', '::ffff:10.2.3.4', '93.184.216.34', '10.3.0.1'].map(
      (address) => !addressFault(address, allowing),
    ),
  ).toEqual([true, true, true, false]);
  expect(
    ['http://localhost:9/x', 'http://[::1]/', 'https://partner.test/', 'http://10.2.3.4/'].map(
      (url) => !urlFault(url, 'any', { ...allowing, demo: true }),
    ),
  ).toEqual([true, true, false, false]);
});

test.each([
  ['https://partner.test/hooks', undefined],
  ['https://PARTNER.test:443/hooks/a?b', undefined],
  ['http://partner.test/hooks', /https/],
  ['https://partner.test/hooks-admin', /approved/],
  ['https://partner.test/hooks/../admin', /approved/],
  ['https://partner.test/hooks/..%2fadmin', /approved/],
  ['https://partner.test.other.test/hooks', /approved/],
  ['https://partner.test:8443/hooks', /approved/],
  ['https://partner.test@other.test/hooks', /user name/],
  ['https://0x7f.1/', /not public/],
  ['file:///etc/hosts', /https/],
])('%s', (url, fault) => {
  expect(urlFault(url, ['https://partner.test/hooks', 'https://127.0.0.1/'], PRODUCTION)).toEqual(
    fault && expect.stringMatching(fault),
  );
});

describe.skipIf(!hasOpenssl)('over TLS', () => {
  test('a name is judged by the address that it resolves to, and the certificate is checked', async () => {
    const tls = certificate();
    const partner = await mockServer(() => ({ body: 'hello' }), { tls });
    const call = { url: `https://partner.test:${partner.port}/`, approved: 'any' };
    await expect(outbound({ ca: tls.cert }).request(call)).rejects.toThrow('not public');
    await expect(outbound({ privateRanges: ['127.0.0.1'] }).request(call)).rejects.toThrow('SELF_SIGNED');
    expect(partner.requests).toEqual([]);
    expect(String((await outbound({ ca: tls.cert, privateRanges: ['127.0.0.1'] }).request(call)).body)).toBe(
      'hello',
    );
  });
});

test('follows no redirect, and gives up on an answer that is too slow or too large', async () => {
  const answers = {
    '/moved': { status: 307, headers: { Location: '/large' } },
    '/large': { body: 'x'.repeat(2000) },
    '/slow': new Promise(() => undefined),
  };
  const partner = await mockServer(({ url }) => answers[url]);
  const call = (path, timeoutMs) =>
    outbound({ demo: true }).request({
      url: partner.url + path,
      approved: 'any',
      mostBytes: 1000,
      timeoutMs,
    });
  expect([(await call('/moved')).status, partner.requests.length]).toEqual([307, 1]);
  await expect(call('/large')).rejects.toThrow('more than 1000 bytes');
  await expect(call('/slow', 200)).rejects.toThrow('did not answer');
});
