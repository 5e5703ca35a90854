import { objectOf, textOf } from '../../fhir/json.js';
import { chainFault } from './chain.js';
import type { Jws } from './data.js';
import { checkForm } from './form.js';
import { identityFault } from './identity.js';
import { checkIntegrity } from './integrity.js';
import type { Located } from './locate.js';
import type { Signer, Trust } from './signature.js';

/** Checks one digital signature. Throws InvalidSignature unless it is intact. */
export async function checkDigital(
  { signature, payload, covers }: Located,
  jws: Jws,
  trust: Trust,
): Promise<Readonly<{ signer: Signer; distrust: string | undefined }>> {
  checkForm(signature, jws.header);
  const presented = await checkIntegrity(jws, payload);
  const [certificate] = presented;
  const { subject, issuer, fingerprint } = certificate;
  return {
    signer: { subject, issuer, fingerprint, signedAt: textOf(signature.when), covers },
    distrust:
      chainFault(presented, trust) ??
      (trust.integrityOnly ? undefined : identityFault(certificate, objectOf(signature.who), trust)),
  };
}
