import canonicalize from 'canonicalize';
import { isObject, type JsonObject, listOf, objectOf } from '../../fhir/json.js';
import { InvalidSignature } from './signature.js';

const EXTENSION = 'http://hl7.org/fhir/StructureDefinition/questionnaireresponse-signature';

export type Located = Readonly<{
  signature: JsonObject;
  place: string;
  covers: string;
  whole: boolean;
  /** The JWS payload that the signature must fit: the canonical content, in base64url. */
  payload: () => string;
}>;

/** The signatures of a resource, root first, at the places that the CDex Signatures page names. */
export function* signaturesOf(resource: JsonObject): Generator<Located> {
  const { id: _id, meta: _meta, ...root } = resource;
  if (resource.resourceType === 'Bundle' && resource.signature !== undefined) {
    const { signature, ...content } = root;
    const payload = payloadOf(content);
    yield { signature: objectOf(signature), place: 'signature', covers: 'Bundle', whole: true, payload };
  } else if (resource.resourceType === 'QuestionnaireResponse') {
    yield* inExtensions(root, '');
    yield* inItems(root, '');
  }
}

function* inItems(parent: JsonObject, prefix: string): Generator<Located> {
  for (const [index, item] of listOf(parent.item).entries()) {
    if (!isObject(item)) continue;
    const path = `${prefix}item[${index}]`;
    yield* inExtensions(item, path);
    for (const [at, answer] of listOf(item.answer).entries())
      yield* inItems(objectOf(answer), `${path}.answer[${at}].`);
    yield* inItems(item, `${path}.`);
  }
}

const isSignature = (extension: unknown): boolean => objectOf(extension).url === EXTENSION;

function* inExtensions(element: JsonObject, path: string): Generator<Located> {
  const extensions = listOf(element.extension);
  if (!extensions.some(isSignature)) return;
  const { id: _id, extension: _extension, ...rest } = element;
  const others = extensions.filter((extension) => !isSignature(extension));
  const payload = payloadOf(others.length ? { ...rest, extension: others } : rest);
  for (const [index, extension] of extensions.entries())
    if (isSignature(extension))
      yield {
        signature: objectOf(objectOf(extension).valueSignature),
        place: `${path && `${path}.`}extension[${index}]`,
        covers: path || 'QuestionnaireResponse',
        whole: !path,
        payload,
      };
}

function payloadOf(content: JsonObject): () => string {
  let payload: string | undefined;
  return () => {
    try {
      payload ??= Buffer.from(canonicalize(content) ?? '').toString('base64url');
      return payload;
    } catch {
      throw new InvalidSignature(
        'The signed content has no canonical form (RFC 8785), as with half a surrogate pair or a number out of range.',
      );
    }
  };
}
