import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import { AuditTrail } from '../../src/payer/access/audit.js';
import { CLIENT_DETAILS } from '../../src/payer/access/client.js';
import { JWT_BEARER } from '../../src/payer/access/request-token.js';
import { CLINIC_NPI } from './pas.js';
import { clientOf } from './payer.js';

export const OTHER_NPI = '1234567893';

export function keyPair(alg = 'ES384', kid = randomUUID()) {
  const { privateKey, publicKey } = alg.startsWith('ES')
    ? generateKeyPairSync('ec', { namedCurve: 'P-384' })
    : generateKeyPairSync('rsa', { modulusLength: 2048 });
  return { alg, kid, privateKey, publicKey, jwk: { ...publicKey.export({ format: 'jwk' }), kid } };
}

/** An assertion as Inferno makes it, unless `claims` or `header` say otherwise. */
export function assertion(payer, { clientId, key }, claims = {}, header = {}) {
  const exp = Math.floor(payer.deps.now().getTime() / 1000) + 300;
  return new SignJWT({
    iss: clientId,
    sub: clientId,
    aud: `${payer.deps.baseUrl}/auth/token`,
    exp,
    jti: randomUUID(),
    ...claims,
  })
    .setProtectedHeader({ alg: key.alg, kid: key.kid, typ: 'JWT', ...header })
    .sign(key.privateKey);
}

export function askForToken(payer, client_assertion, more = {}) {
  const form = {
    grant_type: 'client_credentials',
    scope: 'system/*.cruds',
    client_assertion_type: JWT_BEARER,
    client_assertion,
    ...more,
  };
  return payer.post('/auth/token', String(new URLSearchParams(form)), 'application/x-www-form-urlencoded');
}

export const bearing = (payer, token) => clientOf(payer.url, { Authorization: `Bearer ${token}` });

/** A registered client. It is added as the command line would, so this works outside demo mode too. */
export async function register(payer, details = {}, key = keyPair()) {
  const { clients, db } = payer.deps;
  const keys = details.jwksUrl || details.externalId ? {} : { jwks: { keys: [key.jwk] } };
  const parsed = CLIENT_DETAILS.parse({
    name: 'Test client',
    role: 'provider',
    npis: [CLINIC_NPI],
    ...keys,
    ...details,
  });
  const { clientId } = await clients.add(parsed, 'active', AuditTrail.of(db, 'test', 'admin.addClient', 'E'));
  return { clientId, key };
}

/** A registered client that holds a token, and calls with it. */
export async function signIn(payer, details = {}, scope = 'system/*.cruds') {
  const client = await register(payer, details);
  const token = (await askForToken(payer, await assertion(payer, client), { scope })).body.access_token;
  if (!token) throw new Error('No token was granted');
  return { ...client, token, ...bearing(payer, token) };
}
