import type { KeyObject } from 'node:crypto';

const CURVES = ['prime256v1', 'secp384r1', 'secp521r1'];

/** What is wrong with a key, as the end of a sentence. The upper bounds keep verifying cheap. */
export function keyFault({ asymmetricKeyType: type, asymmetricKeyDetails }: KeyObject): string | undefined {
  const { modulusLength = 0, publicExponent = 0n, namedCurve = '' } = asymmetricKeyDetails ?? {};
  if (type === 'rsa' || type === 'rsa-pss') {
    if (modulusLength < 2048) return 'has an RSA key of fewer than 2048 bits';
    if (modulusLength > 8192) return 'has an RSA key of more than 8192 bits';
    return publicExponent < 3n || publicExponent > 2n ** 33n ? 'has an unusual RSA exponent' : undefined;
  }
  if (type === 'ed25519' || (type === 'ec' && CURVES.includes(namedCurve))) return undefined;
  return 'has a key that is not RSA, P-256, P-384, P-521 or Ed25519';
}
