import { expect, test } from 'vitest';
import { basesOf } from '../../src/api/http/receive-request.js';
import { OPERATIONS } from '../../src/api/modules.js';
import { ROLES } from '../../src/payer/access/client.js';
import { bearing, signIn } from '../support/clients.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer({ demo: false, env: { RATE_LIMIT_PER_MINUTE: '100000' } });

const clients = new Map();

/** One for each kind of client, as making its key and its token takes longer than the calls do. */
function signedIn(...kind) {
  const key = JSON.stringify(kind);
  if (!clients.has(key)) clients.set(key, signIn(payer, ...kind));
  return clients.get(key);
}

const OPEN = [
  'auth.discovery',
  'auth.keys',
  'auth.register',
  'auth.rootDiscovery',
  'auth.token',
  'crd.discovery',
  'health.live',
  'health.ready',
  'hrex.discovery',
  'hrex.rootDiscovery',
  'metadata',
];

const urlsOf = (operation) =>
  basesOf(operation).map(
    ({ prefix }) =>
      prefix +
      operation.path
        .replace('{type}', 'Patient')
        .replace(/\{\w+\}/g, operation.takes ? crypto.randomUUID() : '1') +
      (operation.takes ? '?type=document' : ''),
  );
const call = (client, { method }, url) => client[method](url, {});

test('only these routes are open without a token', () => {
  expect(
    OPERATIONS.filter(({ access }) => typeof access === 'string' || access.optional)
      .map(({ id }) => id)
      .sort(),
  ).toEqual(OPEN);
});

test.each(OPERATIONS.filter(({ id }) => !OPEN.includes(id)))(
  '$id needs a token, its role and its scope, and each refusal is audited',
  async (operation) => {
    const { roles, scopes } = operation.access;
    const unscoped = await signedIn({ role: roles[0] }, 'system/Substance.d');
    const otherRole = ROLES.find((role) => !roles.includes(role));
    const outsider = otherRole && (await signedIn({ role: otherRole }));
    const entitled = await signedIn({ role: roles[0], scopes: [scopes[0]] }, scopes[0]);
    const expected = [];
    for (const url of urlsOf(operation)) {
      const answers = await Promise.all(
        [payer, bearing(payer, 'not.a.token'), unscoped].map((client) => call(client, operation, url)),
      );
      expect(
        answers.map(({ status, headers, body }) => [
          status,
          headers['www-authenticate'].split(',')[0],
          body.resourceType,
        ]),
      ).toEqual([
        [401, 'Bearer', 'OperationOutcome'],
        [401, 'Bearer error="invalid_token"', 'OperationOutcome'],
        [403, 'Bearer error="insufficient_scope"', 'OperationOutcome'],
      ]);
      if (outsider) expect((await call(outsider, operation, url)).status).toBe(403);
      expect([401, 403, 500]).not.toContain((await call(entitled, operation, url)).status);
      expected.push(401, 401, 403, ...(outsider ? [403] : []));
    }
    const audited = await payer.sql(
      'select status from audit_events where operation = $1 and status in (401, 403)',
      [operation.id],
    );
    expect(audited.map(({ status }) => status).sort()).toEqual(expected.sort());
  },
);
