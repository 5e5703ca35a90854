import type { Certificate } from './certificate.js';
import type { Presented } from './integrity.js';
import { keyFault } from './keys.js';
import type { Trust } from './signature.js';

/** RSA with SHA-2, RSASSA-PSS, ECDSA with SHA-2, and Ed25519. */
const STRONG = /^(1\.2\.840\.113549\.1\.1\.1[0-3]|1\.2\.840\.10045\.4\.3\.[2-4]|1\.3\.101\.112)$/;

/** Any purpose, email protection, and document signing (RFC 9336). */
const PURPOSES = ['2.5.29.37.0', '1.3.6.1.5.5.7.3.4', '1.3.6.1.5.5.7.3.36'];

export const isAnchor = (certificate: Certificate, { anchors }: Trust): boolean =>
  anchors.some(({ fingerprint }) => fingerprint === certificate.fingerprint);

/** Why the signer's certificate cannot be relied on, if it cannot. */
export function chainFault([signer, ...others]: Presented, trust: Trust): string | undefined {
  const fault = ownFault(signer, trust) ?? signingFault(signer);
  if (fault) return `The signer's certificate ${fault}.`;
  return trust.integrityOnly || isAnchor(signer, trust) ? undefined : pathFault(signer, others, trust);
}

/** Breadth first, so each certificate is visited once, and an expired issuer does not hide its renewal. */
function pathFault(signer: Certificate, others: readonly Certificate[], trust: Trust): string | undefined {
  const unused = new Map([...trust.anchors, ...others].map((one) => [one.fingerprint, one]));
  unused.delete(signer.fingerprint);
  const reached = [{ certificate: signer, intermediates: 0 }];
  let refusal: string | undefined;
  for (const { certificate, intermediates } of reached)
    for (const issuer of unused.values()) {
      if (!sameName(certificate.issuer, issuer.subject)) continue;
      const unusable = keyFault(issuer.key);
      if (!unusable && !certificate.x509.verify(issuer.key)) continue;
      const fault = unusable ?? ownFault(issuer, trust) ?? issuingFault(issuer, intermediates);
      if (fault) {
        refusal ??= `The certificate of an issuer ${fault}.`;
        continue;
      }
      if (isAnchor(issuer, trust)) return undefined;
      unused.delete(issuer.fingerprint);
      // A self-issued certificate does not count towards the length (RFC 5280, section 4.2.1.9).
      reached.push({ certificate: issuer, intermediates: intermediates + (isSelfIssued(issuer) ? 0 : 1) });
    }
  if (refusal) return refusal;
  return isSelfIssued(signer)
    ? "The signer's certificate is self-signed and is not a trust anchor."
    : "The signer's certificate does not lead to a trust anchor through the certificates in x5c.";
}

const sameName = (one: string, other: string): boolean => one.toLowerCase() === other.toLowerCase();

const isSelfIssued = ({ subject, issuer }: Certificate): boolean => sameName(subject, issuer);

function ownFault(certificate: Certificate, trust: Trust): string | undefined {
  const { notBefore, notAfter, unsupported, signedWith } = certificate;
  if (!(trust.at >= notBefore)) return `is not valid before ${notBefore.toISOString()}`;
  if (!(trust.at <= notAfter)) return `expired at ${notAfter.toISOString()}`;
  if (unsupported[0])
    return `has a critical extension that is not supported (${unsupported[0].slice(0, 64)})`;
  if (!STRONG.test(signedWith) && !isAnchor(certificate, trust))
    return 'is signed with a weak or unknown algorithm, such as SHA-1';
  return undefined;
}

function signingFault({ keyUsage, purposes }: Certificate): string | undefined {
  if (keyUsage && !keyUsage.includes('digitalSignature') && !keyUsage.includes('nonRepudiation'))
    return 'has neither digitalSignature nor nonRepudiation in its key usage';
  if (purposes && !purposes.some((purpose) => PURPOSES.includes(purpose)))
    return 'has a critical extended key usage that does not allow signing documents';
  return undefined;
}

function issuingFault(
  { isCa, keyUsage, pathLength }: Certificate,
  intermediates: number,
): string | undefined {
  if (!isCa) return 'is not that of a certificate authority';
  if (!keyUsage?.includes('keyCertSign')) return 'lacks keyCertSign in its key usage';
  if (pathLength !== undefined && intermediates > pathLength)
    return 'has a path length that the chain exceeds';
  return undefined;
}
