// Verifies the CDex digital signatures on a Bundle or a QuestionnaireResponse: the JWS, its certificate chain
// and its signer.

import type { JsonObject } from '../../fhir/json.js';
import { readData } from './data.js';
import { signaturesOf } from './locate.js';
import { InvalidSignature, LIMITS, type SignatureCheck, type Signer, type Trust } from './signature.js';

/** Checks every signature of a Bundle or a QuestionnaireResponse, which must be as received. Never throws. */
export async function checkSignatures(resource: JsonObject, trust: Trust): Promise<SignatureCheck> {
  const signers: Signer[] = [];
  let whole = false;
  let count = 0;
  let place: string | undefined;
  let distrusted: Pick<SignatureCheck, 'reason' | 'place'> | undefined;
  try {
    for (const located of signaturesOf(resource)) {
      place = located.place;
      const data = readData(located.signature);
      count += data === 'image' ? 1 : data.length;
      if (count > LIMITS.signatures)
        throw new InvalidSignature(`The resource holds more than ${LIMITS.signatures} signatures.`);
      if (data === 'image') continue;
      // Imported only when needed, since the ASN.1 schemas are slow to load.
      const { checkDigital } = await import('./digital.js');
      for (const jws of data) {
        const { signer, distrust } = await checkDigital(located, jws, trust);
        signers.push(signer);
        if (distrust) distrusted ??= { reason: distrust, place };
      }
      whole ||= located.whole;
    }
  } catch (error) {
    const reason = error instanceof InvalidSignature ? error.message : 'The signatures could not be read.';
    return { status: 'invalid', whole: false, reason, ...(place && { place }), signers: [] };
  }
  if (distrusted) return { status: 'untrusted', whole, ...distrusted, signers };
  if (signers.length) return { status: trust.integrityOnly ? 'intact' : 'verified', whole, signers };
  return { status: count ? 'electronic' : 'unsigned', whole, signers };
}
