import { isObject, type JsonObject, listOf, objectOf, objectsOf, textOf } from '../../fhir/json.js';
import { InvalidSignature } from './signature.js';

const TYPES = 'urn:iso-astm:E1762-95:2013';
const VERIFICATION = '1.2.840.10065.1.12.1.5';
const CANONICALIZATION = 'http://hl7.org/fhir/canonicalization/json#document';
const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$/;

const instantOf = (value: unknown): number =>
  typeof value === 'string' && INSTANT.test(value) ? Date.parse(value) : Number.NaN;

/** Checks a digital Signature against the CDex Signature profile, and against its own JWS header. */
export function checkForm(signature: JsonObject, header: JsonObject): void {
  const { type, when, who, sigFormat, targetFormat } = signature;
  if (!objectsOf(type).some(({ system, code }) => system === TYPES && code === VERIFICATION))
    throw new InvalidSignature(`Signature.type is not Verification Signature (${TYPES}#${VERIFICATION}).`);
  if (Number.isNaN(instantOf(when)))
    throw new InvalidSignature('Signature.when is missing or is not an instant.');
  if (!isObject(who) || !(textOf(who.reference) || textOf(objectOf(who.identifier).value)))
    throw new InvalidSignature('Signature.who has neither a reference nor an identifier.');
  if (sigFormat !== undefined && !/^application\/jose(\+json)?\s*(;|$)/i.test(textOf(sigFormat) ?? ''))
    throw new InvalidSignature('Signature.data is a JWS, but Signature.sigFormat is not application/jose.');
  if (targetFormat !== undefined && !isCanonicalJson(textOf(targetFormat) ?? ''))
    throw new InvalidSignature(
      `Signature.targetFormat is not FHIR JSON canonicalised as ${CANONICALIZATION}.`,
    );
  if (header.sigT !== undefined && instantOf(header.sigT) !== instantOf(when))
    throw new InvalidSignature('The time in the JWS header (sigT) differs from Signature.when.');
  if (header.srCms !== undefined && !listOf(header.srCms).some(isVerification))
    throw new InvalidSignature('The commitment in the JWS header (srCms) is not Verification Signature.');
}

const isVerification = (commitment: unknown): boolean =>
  objectOf(objectOf(commitment).commId).id === `urn:oid:${VERIFICATION}`;

function isCanonicalJson(format: string): boolean {
  const method = /;\s*canonicalization="?([^";\s]*)/i.exec(format)?.[1] ?? CANONICALIZATION;
  return /^application\/(fhir\+)?json\s*(;|$)/i.test(format) && method === CANONICALIZATION;
}
