import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import { afterAll, beforeAll } from 'vitest';
import { startPayer } from './payer.js';

const CLIENT = { client_id: 'console', client_secret: 'the secret of the console' };
const LOGIN_PAGE =
  '<!doctype html><title>Sign in</title><form><label>Account <input name="account"></label><button>Sign in</button></form>';

/** An account's id lists its roles, as in `reviewer,auditor`. A name may follow a colon. */
function accountOf(accountId, { withoutRoles }) {
  const [roles, name = `Test ${roles}`] = accountId.split(/:(.*)/s);
  return {
    accountId,
    claims: () => ({ sub: accountId, name, roles: withoutRoles.has(accountId) ? [] : roles.split(',') }),
  };
}

function identityProvider(issuer, redirectUri, directory) {
  const provider = new Provider(issuer, {
    clients: [{ ...CLIENT, redirect_uris: [redirectUri] }],
    jwks: {
      keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })],
    },
    claims: { openid: ['sub'], profile: ['name', 'roles'] },
    cookies: { keys: ['a cookie key'] },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    // Its own pages load fonts from another host.
    features: { devInteractions: { enabled: false } },
    renderError: (context, { error_description }) =>
      Object.assign(context, { type: 'text', body: error_description }),
    findAccount: (_context, accountId) => accountOf(accountId, directory),
  });
  const callback = provider.callback();
  return async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, issuer);
    // The provider gives auth_time only when it is asked for an age.
    if (directory.omitsAuthTime) request.url = request.url.replace(/&max_age=\d+/, '');
    if (!pathname.startsWith('/interaction/')) return callback(request, response);
    const accountId = searchParams.get('account');
    if (!accountId) return response.writeHead(200, { 'Content-Type': 'text/html' }).end(LOGIN_PAGE);
    const grant = new provider.Grant({ accountId, clientId: CLIENT.client_id });
    grant.addOIDCScope('openid profile');
    await provider.interactionFinished(request, response, {
      login: { accountId },
      consent: { grantId: await grant.save() },
    });
  };
}

/** One server for the tests of a file, whose console signs in through an OpenID provider on loopback. */
export function payerWithSignIn(options = {}) {
  const [payer, cleanUps] = [{ directory: { withoutRoles: new Set(), omitsAuthTime: false } }, []];
  beforeAll(async () => {
    const server = createServer();
    await once(server.listen(0, '127.0.0.1'), 'listening');
    cleanUps.push(() => server.close().closeAllConnections());
    const issuer = `http://127.0.0.1:${server.address().port}`;
    const env = {
      CONSOLE_ISSUER: issuer,
      CONSOLE_CLIENT_ID: CLIENT.client_id,
      CONSOLE_CLIENT_SECRET: CLIENT.client_secret,
    };
    Object.assign(payer, await startPayer({ ...options, env }, (step) => cleanUps.unshift(step)), { issuer });
    server.on('request', identityProvider(issuer, `${payer.url}/console/callback`, payer.directory));
  });
  afterAll(async () => {
    for (const step of cleanUps) await step();
  });
  return payer;
}

/** Keeps cookies and follows redirects. With `account`, it signs in when it is asked to. */
export function visitor(payer, account) {
  const cookies = new Map();
  async function go(url, init = {}) {
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    const response = await fetch(url, { ...init, redirect: 'manual', headers: { cookie, ...init.headers } });
    for (const line of response.headers.getSetCookie()) cookies.set(...line.split(';')[0].split(/=(.*)/s, 2));
    const [html, location] = [await response.text(), response.headers.get('location')];
    if (location) return go(new URL(location, url).href);
    if (account && html === LOGIN_PAGE) return go(`${url}?${new URLSearchParams({ account })}`);
    const text = html.replace(/<[^>]*>/g, ' ').replace(/\s+/g, ' ');
    return { url, status: response.status, headers: response.headers, html, text };
  }
  const get = (path = '') => go(`${payer.url}/console${path}`);
  // Without sign-in there is no form to sign out, so a page may have none.
  const csrf = async () =>
    /name="csrf" value="([^"]+)"/.exec(
      (await get()).html + (account ? '' : (await get('/operations')).html),
    )?.[1];
  const post = async (path, fields = {}, headers = {}) =>
    go(`${payer.url}/console${path}`, {
      method: 'POST',
      headers,
      body: new URLSearchParams({ ...fields, csrf: fields.csrf ?? (await csrf()) }),
    });
  return { cookies, get, post, csrf };
}
