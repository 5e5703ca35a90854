import { objectOf } from '../../fhir/json.js';
import type { Party } from '../../payer/authorizations/request.js';
import type { Plan } from '../../payer/plan.js';
import type { SignatureCheck } from '../../payer/signatures/signature.js';
import { checkSignatures } from '../../payer/signatures/verify.js';

/** Who may have signed: the providers that the content is sent for, and the signers registered for the partner. */
export type Signers = Readonly<{ provider: Party; names?: readonly string[] }>;

export function checkSigned(
  resource: unknown,
  { provider, names = [] }: Signers,
  { anchors }: Plan,
  at: Date,
): Promise<SignatureCheck> {
  const ids = [...provider.npis, ...provider.tins, ...names.filter((name) => /^\d{9,10}$/.test(name))];
  return checkSignatures(objectOf(resource), {
    anchors,
    at,
    sender: { ids, names },
    integrityOnly: anchors.length === 0,
  });
}

export const hasFailed = ({ status }: SignatureCheck): boolean =>
  status === 'invalid' || status === 'untrusted';

export function describeFailure({ status, reason }: SignatureCheck): string {
  return `The signature is invalid${status === 'untrusted' ? ': it fits the content, but cannot be trusted' : ''}. ${reason}`;
}

/** Why content that had to be signed does not count as signed. */
export function describeMissing({ status }: SignatureCheck, resourceType: string): string {
  if (status === 'intact')
    return 'A signature is required, and this one cannot be verified: the plan has no trust anchors yet. Contact the plan.';
  const missing = 'A required digital signature is missing.';
  if (status === 'electronic') return `${missing} An image of a signature is not one.`;
  if (status === 'verified') return `${missing} Only some items are signed; sign the whole response.`;
  return resourceType === 'Bundle' || resourceType === 'QuestionnaireResponse'
    ? `${missing} This ${resourceType} has none.`
    : `${missing} Send this ${resourceType} inside a signed document Bundle.`;
}
