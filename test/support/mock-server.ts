import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { scratch } from './files.js';

/** A server on loopback that records what it gets. `mock.answer` gives `{status, headers, body}`, and may be replaced. */
export async function mockServer(answer = () => ({}), { tls, port = 0 } = {}, cleanUp = onTestFinished) {
  const mock = { requests: [], answer };
  const listener = async (request, response) => {
    const text = (await buffer(request)).toString();
    const seen = {
      method: request.method,
      url: request.url,
      headers: request.headers,
      text,
      json: /^[{[]/.test(text) ? JSON.parse(text) : undefined,
    };
    mock.requests.push(seen);
    const { status = 200, headers, body = '' } = (await mock.answer(seen)) ?? {};
    seen.status = status;
    response
      .writeHead(status, headers)
      .end(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
  };
  const server = tls ? createTlsServer(tls, listener) : createServer(listener);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  mock.port = server.address().port;
  mock.url = `${tls ? 'https' : 'http'}://127.0.0.1:${mock.port}`;
  mock.close = () => {
    server.close();
    server.closeAllConnections();
  };
  cleanUp(mock.close);
  return mock;
}

export const hasOpenssl = (() => {
  try {
    return Boolean(execFileSync('openssl', ['version']));
  } catch {
    return false;
  }
})();

/** A self-signed certificate for partner.test and 127.0.0.1. */
export function certificate() {
  const folder = scratch();
  const [keyFile, certFile] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const options =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=partner.test -addext subjectAltName=DNS:partner.test,IP:127.0.0.1';
  execFileSync('openssl', [...options.split(' '), '-keyout', keyFile, '-out', certFile], { stdio: 'ignore' });
  return { keyFile, certFile, key: readFileSync(keyFile, 'utf8'), cert: readFileSync(certFile, 'utf8') };
}
