import { isObject, type JsonObject, objectOf, textOf } from '../../fhir/json.js';
import { parseJson } from '../../fhir/parse-json.js';
import { fromBase64 } from './base64.js';
import { InvalidSignature, LIMITS } from './signature.js';

/** One signature of a JWS. A payload that the signer left in is dropped, so that nothing can rely on it. */
export type Jws = Readonly<{
  /** The protected header as received. */
  encodedHeader: string;
  unprotected: JsonObject | undefined;
  /** The protected and unprotected parameters together. */
  header: JsonObject;
  signature: string;
}>;

/** How JPEG, PNG, GIF and TIFF files begin, in hex. */
const IMAGE = /^(ffd8ff|89504e47|47494638|49492a00|4d4d002a)/;

/** Tells a JWS from an image by `Signature.data`, since `sigFormat` is optional. */
export function readData(signature: JsonObject): readonly Jws[] | 'image' {
  const bytes = fromBase64(signature.data);
  if (!bytes) throw new InvalidSignature('Signature.data is missing or is not base64.');
  const text = bytes.toString().trim();
  if (text.startsWith('{')) return fromJson(text);
  const parts = text.split('.', 4);
  if (parts.length === 3 && !/[^\w.-]/.test(text))
    return [jwsOf({ protected: parts[0], signature: parts[2] })];
  const format = textOf(signature.sigFormat);
  if (format ? /^image\//i.test(format) : IMAGE.test(bytes.toString('hex', 0, 4))) return 'image';
  throw new InvalidSignature('Signature.data, once decoded from base64, is neither a JWS nor an image.');
}

/** The general and the flattened serialisation (RFC 7515, section 7.2). */
function fromJson(text: string): Jws[] {
  const json = parsed(text, 'The JWS');
  const { signatures = [json] } = json;
  if (!Array.isArray(signatures) || !signatures.length)
    throw new InvalidSignature('The JWS holds no signature.');
  // One more than the limit is enough for the caller to refuse them.
  return signatures.slice(0, LIMITS.signatures + 1).map((one) => jwsOf(objectOf(one)));
}

function jwsOf({ protected: encodedHeader, header: unprotected, signature }: JsonObject): Jws {
  if (typeof encodedHeader !== 'string' || typeof signature !== 'string')
    throw new InvalidSignature('The JWS lacks its protected header or its signature.');
  if (encodedHeader.length > LIMITS.headerCharacters)
    throw new InvalidSignature(`The JWS header is longer than ${LIMITS.headerCharacters} characters.`);
  if (unprotected !== undefined && !isObject(unprotected))
    throw new InvalidSignature('The unprotected JWS header is not a JSON object.');
  const header = parsed(Buffer.from(encodedHeader, 'base64url').toString(), 'The JWS header');
  return { encodedHeader, unprotected, header: { ...unprotected, ...header }, signature };
}

function parsed(text: string, what: string): JsonObject {
  try {
    const value = parseJson(text, { depth: 16, values: 2000 });
    if (isObject(value)) return value;
  } catch {
    // The parser's error is dropped, since its message may quote the text.
  }
  throw new InvalidSignature(`${what} is not a well-formed JSON object of a usual size.`);
}
