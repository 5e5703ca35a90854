import { Refusal } from '../../fhir/outcome.js';
import { actsFor } from '../../payer/access/caller.js';
import type { Party } from '../../payer/authorizations/request.js';
import { PAS } from '../../profiles/pas/urls.js';
import { PAS_VERSION, type Release } from '../../profiles/releases.js';
import type { Exchange } from '../http/operation.js';

export const pasGuide = (release: Release): string =>
  `${PAS}/ImplementationGuide/hl7.fhir.us.davinci-pas|${PAS_VERSION[release]}`;

export function requireActingFor(
  { caller, trail }: Pick<Exchange, 'caller' | 'trail'>,
  { principals }: Party,
): void {
  if (actsFor(caller, principals)) return;
  trail.note({ detail: `not its provider: NPI ${principals.join(', ') || 'none'}` });
  const text = principals.length
    ? `This client may not act for the provider with the NPI ${principals.join(', ').slice(0, 200)}.`
    : 'The provider needs an NPI that this client acts for, and has none.';
  throw Refusal.of(403, 'forbidden', text, 'Bundle.entry[0].resource.provider');
}
