import { errors, flattenedVerify } from 'jose';
import { listOf, textOf } from '../../fhir/json.js';
import { fromBase64 } from './base64.js';
import { type Certificate, readCertificate } from './certificate.js';
import type { Jws } from './data.js';
import { keyFault } from './keys.js';
import { InvalidSignature, LIMITS } from './signature.js';

const ALGORITHMS = 'RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519'.split(' ');
const CRITICAL = ['sigT', 'srCms', 'b64'];

/** The signer's certificate, then those that came with it. */
export type Presented = readonly [Certificate, ...Certificate[]];

/** Verifies a JWS over the recomputed payload, with the key of its own first certificate. */
export async function checkIntegrity(jws: Jws, payload: () => string): Promise<Presented> {
  const { alg, b64, crit, x5c } = jws.header;
  if (!ALGORITHMS.includes(textOf(alg) ?? ''))
    throw new InvalidSignature(`The JWS algorithm (alg) is not one of ${ALGORITHMS.join(', ')}.`);
  if (b64 !== undefined && b64 !== true)
    throw new InvalidSignature('The JWS has an unencoded payload (b64), which CDex does not use.');
  if (listOf(crit).some((name) => !CRITICAL.includes(textOf(name) ?? '')))
    throw new InvalidSignature('The JWS header marks an unknown parameter as critical (crit).');
  const presented = certificatesOf(x5c);
  const { key } = presented[0];
  const fault = keyFault(key);
  if (fault) throw new InvalidSignature(`The signer's certificate ${fault}.`);
  const flattened = {
    protected: jws.encodedHeader,
    header: jws.unprotected,
    payload: payload(),
    signature: jws.signature,
  };
  try {
    await flattenedVerify(flattened, key, { algorithms: ALGORITHMS, crit: { sigT: true, srCms: true } });
  } catch (error) {
    throw new InvalidSignature(
      error instanceof errors.JWSSignatureVerificationFailed
        ? 'The signature does not match the content, which was changed after signing or not canonicalised by RFC 8785.'
        : "The JWS is malformed, or its algorithm does not suit the key of the signer's certificate.",
    );
  }
  return presented;
}

function certificatesOf(x5c: unknown): Presented {
  const entries: readonly unknown[] = Array.isArray(x5c) ? x5c : [];
  if (entries.length > LIMITS.certificates)
    throw new InvalidSignature(`The JWS header holds more than ${LIMITS.certificates} certificates (x5c).`);
  const [signer, ...others] = entries.map((entry, index) => {
    const der = fromBase64(entry);
    if (der && der.length > LIMITS.certificateBytes)
      throw new InvalidSignature(
        `x5c[${index}] in the JWS header is larger than ${LIMITS.certificateBytes} bytes.`,
      );
    const certificate = der && readCertificate(der);
    if (!certificate)
      throw new InvalidSignature(`x5c[${index}] in the JWS header is not a DER certificate in base64.`);
    return certificate;
  });
  if (!signer) throw new InvalidSignature('The JWS header has no list of certificates (x5c).');
  return [signer, ...others];
}
