import { createPublicKey, type JsonWebKey } from 'node:crypto';
import {
  decodeJwt,
  decodeProtectedHeader,
  errors,
  type JWK,
  type JWTPayload,
  type JWTVerifyOptions,
  jwtVerify,
  type ProtectedHeaderParameters,
} from 'jose';

/** A JWT that is refused. The message says why, and quotes nothing of it. */
export class BadJwt extends Error {}

export const CLOCK_SKEW_S = 5;

/** A sentence to add to the refusal of a JWT whose time lies too far ahead. */
export function clockHint(now: Date): string {
  return `The sender's clock may be fast: this server's says ${now.toISOString()}.`;
}

/** Decodes a JWT without verifying it. */
export function peek(jwt: string): Readonly<{ header: ProtectedHeaderParameters; claims: JWTPayload }> {
  try {
    return { header: decodeProtectedHeader(jwt), claims: decodeJwt(jwt) };
  } catch {
    throw new BadJwt('It is not a signed JWT.');
  }
}

/**
 * Verifies with the one key that has the JWT's `kid` and suits its algorithm. Keys in the JWT itself are
 * never used.
 */
export async function verifyJwt(
  jwt: string,
  keys: readonly JWK[],
  options: JWTVerifyOptions & { algorithms: string[] },
): Promise<JWTPayload> {
  const { alg = '', kid } = peek(jwt).header;
  if (!options.algorithms.includes(alg))
    throw new BadJwt(`Its alg must be ${options.algorithms.join(' or ')}.`);
  const [key, another] = keys.filter(
    (jwk) => jwk.kid === kid && jwk.kty === (alg.startsWith('ES') ? 'EC' : 'RSA') && jwk.use !== 'enc',
  );
  if (!kid || !key || another)
    throw new BadJwt('Its kid must name exactly one registered key that suits its alg.');
  try {
    const publicKey = createPublicKey({ key: key as JsonWebKey, format: 'jwk' });
    return (await jwtVerify(jwt, publicKey, { clockTolerance: CLOCK_SKEW_S, ...options })).payload;
  } catch (error) {
    if (error instanceof errors.JWTExpired) throw new BadJwt('It has expired.');
    if (error instanceof errors.JWTClaimValidationFailed) {
      if (error.claim === 'nbf' && error.reason === 'check_failed')
        throw new BadJwt(
          `Its nbf is more than ${CLOCK_SKEW_S} seconds ahead. ${clockHint(options.currentDate ?? new Date())}`,
        );
      throw new BadJwt(
        `Its ${error.claim} is missing or wrong${error.claim === 'aud' ? `: expected ${options.audience}` : ''}.`,
      );
    }
    throw new BadJwt('Its signature does not verify with the registered key.');
  }
}
