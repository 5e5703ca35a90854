import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { MB } from '../../src/platform/config.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer({
  env: { MAX_BODY_MB: '1', MAX_ATTACHMENT_BODY_MB: '1', BODY_IDLE_SECONDS: '2', BODY_TOTAL_SECONDS: '4' },
});

function begin(...headers) {
  const { hostname, port, host } = new URL(payer.url);
  const socket = connect({ host: hostname, port: Number(port), allowHalfOpen: true }).pause();
  onTestFinished(() => socket.destroy());
  const lines = [`Host: ${host}`, 'Content-Type: application/fhir+json', 'Connection: close', ...headers];
  socket
    .on('error', () => undefined)
    .write(`POST /fhir/Claim/$submit HTTP/1.1\r\n${lines.join('\r\n')}\r\n\r\n`);
  return socket;
}

const SIZE = 24 * MB;
const BODY = ' '.repeat(SIZE);

test.each(
  [
    ['its length stated', [`Content-Length: ${SIZE}`], BODY, 413],
    ['in chunks', ['Transfer-Encoding: chunked'], `${SIZE.toString(16)}\r\n${BODY}\r\n0\r\n\r\n`, 413],
    ['with a bad token', [`Content-Length: ${SIZE}`, 'Authorization: Bearer x'], BODY, 401],
  ].map(([what, headers, body, status]) => ({ what, headers, body, status })),
)(
  'a sender that writes a whole oversized body, $what, before it reads gets its $status',
  async ({ headers, body, status }) => {
    const socket = begin(...headers);
    expect(await new Promise((resolve) => socket.write(body, resolve))).toBeFalsy();
    const [head, outcome] = (await socket.toArray()).join('').split('\r\n\r\n');
    expect([head.split(' ')[1], JSON.parse(outcome).resourceType]).toEqual([
      String(status),
      'OperationOutcome',
    ]);
  },
);

test('a refused body that never ends is cut off', async () => {
  const socket = begin(`Content-Length: ${1000 * MB}`);
  const drip = setInterval(() => socket.write(' '), 50);
  onTestFinished(() => clearInterval(drip));
  expect((await once(socket, 'error'))[0].code).toMatch(/EPIPE|ECONNRESET/);
});
