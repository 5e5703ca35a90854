import { createPrivateKey, createPublicKey, type JsonWebKey, type KeyObject, randomUUID } from 'node:crypto';
import { calculateJwkThumbprint, type JWK, SignJWT } from 'jose';
import { objectOf, objectsOf, textOf } from '../../fhir/json.js';

export const JWT_BEARER = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';

/** A private key as plain data, which can be sent to a worker process. */
export type ClientKey = Readonly<{ key: JsonWebKey; kid: string }>;

/** The public JWK of a key, named by its RFC 7638 thumbprint. */
export async function publicJwk(key: KeyObject | string): Promise<JWK & { kid: string }> {
  const jwk = createPublicKey(key).export({ format: 'jwk' }) as JWK;
  return { ...jwk, kid: await calculateJwkThumbprint(jwk) };
}

/** Reads a private key in PEM, as a JWK, or from a JWK Set. */
export async function readPrivateKey(text: string): Promise<ClientKey> {
  const json = text.trimStart().startsWith('{') ? objectOf(JSON.parse(text)) : undefined;
  const jwk = json && (objectsOf(json.keys).find(({ d }) => d) ?? json);
  const key = jwk ? createPrivateKey({ key: jwk, format: 'jwk' }) : createPrivateKey(text);
  return { key: key.export({ format: 'jwk' }), kid: textOf(jwk?.kid) ?? (await publicJwk(key)).kid };
}

/** The form with which a SMART backend client asks for a token. */
export async function tokenRequest(
  clientId: string,
  { key, kid }: ClientKey,
  tokenUrl: string,
  scope: string,
): Promise<URLSearchParams> {
  const assertion = await new SignJWT({ iss: clientId, sub: clientId, aud: tokenUrl, jti: randomUUID() })
    .setProtectedHeader({ alg: key.kty === 'EC' ? 'ES384' : 'RS384', typ: 'JWT', kid })
    .setExpirationTime('4 minutes')
    .sign(createPrivateKey({ key, format: 'jwk' }));
  return new URLSearchParams({
    grant_type: 'client_credentials',
    scope,
    client_assertion_type: JWT_BEARER,
    client_assertion: assertion,
  });
}
