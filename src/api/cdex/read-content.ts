import { createHash } from 'node:crypto';
import type { Attachment, CodeableConcept, DocumentReference, Resource } from '@medplum/fhirtypes';
import { containedIn } from '../../fhir/bundle-reader.js';
import { codesOf } from '../../fhir/elements.js';
import { FHIR_JSON } from '../../fhir/json.js';
import type { Upload } from '../../payer/attachments/attachment.js';
import type { SignatureCheck } from '../../payer/signatures/signature.js';
import { claimedAssertionsIn, isFinished, readForm } from '../evidence.js';

/** A fault in a piece of content, at a FHIRPath below it. */
export class ContentFault extends Error {
  constructor(
    readonly place: string,
    readonly text: string,
  ) {
    // The text may quote what was sent, and the message can reach a log.
    super(`A document is at fault at ${place || 'its root'}.`);
  }
}

export type Content = Readonly<{
  resource: Resource;
  /** The resource as it was written. */
  source(): Buffer;
  code?: CodeableConcept;
  lines: readonly number[];
  signature: SignatureCheck;
}>;

/** Fetches the file that an Attachment points to. */
export type FetchFile = (
  attachment: Attachment & Readonly<{ url: string }>,
  place: string,
) => Promise<Buffer>;

const OCTETS = 'application/octet-stream';

/** FHIR's hash is SHA-1 in base64. CDex's own example writes it in hex, and others the base64 of that. */
function checkDeclared({ size, hash }: Attachment, bytes: Buffer, place: string): void {
  if (size !== undefined && size !== bytes.length)
    throw new ContentFault(
      `${place}.size`,
      `The size is given as ${size} bytes, but the data has ${bytes.length}.`,
    );
  if (hash === undefined) return;
  const digest = createHash('sha1').update(bytes).digest();
  const hex = digest.toString('hex');
  const given = Buffer.from(hash, 'base64');
  if (!given.equals(digest) && hash.toLowerCase() !== hex && given.toString().toLowerCase() !== hex)
    throw new ContentFault(
      `${place}.hash`,
      `The hash is not the SHA-1 of the data, which is ${digest.toString('base64')}.`,
    );
}

function decoded(data: string | undefined, place: string): Buffer {
  if (data === undefined) throw new ContentFault(place, 'There is no file here: expected data, or a url.');
  return Buffer.from(data, 'base64');
}

async function fileOf(
  attachment: Attachment,
  holder: DocumentReference,
  place: string,
  fetchFile: FetchFile,
): Promise<Buffer> {
  const { data, url } = attachment;
  if (data !== undefined || url === undefined) return decoded(data, place);
  if (!url.startsWith('#')) return fetchFile({ ...attachment, url }, `${place}.url`);
  const inside = containedIn(holder).get(url);
  return decoded(inside?.resourceType === 'Binary' ? inside.data : undefined, `${place}.url`);
}

const withoutData = <T extends object>(holder: T): T => ({ ...holder, data: undefined });

/** A Bundle takes its type and status from its first entry. */
const mainResource = (resource: Resource): Resource | undefined =>
  resource.resourceType === 'Bundle' ? resource.entry?.[0]?.resource : resource;

function typeOf(resource: Resource): CodeableConcept | undefined {
  const main = mainResource(resource);
  if (main?.resourceType === 'DiagnosticReport') return main.code;
  return main?.resourceType === 'DocumentReference' || main?.resourceType === 'Composition'
    ? main.type
    : undefined;
}

function isCurrent(resource: Resource): boolean {
  if (resource.resourceType === 'QuestionnaireResponse') return isFinished(resource);
  const main = mainResource(resource);
  if (!main) return false;
  const statuses = ['status', 'docStatus'].map((name) => Reflect.get(main, name));
  return !statuses.includes('entered-in-error') && !statuses.includes('superseded');
}

/** The stored copies of a DocumentReference may total `most` times its size, plus `bytesEach` for each file. */
const COPIES = { most: 4, bytesEach: 8 * 1024 };

/** Enforces COPIES: each file is stored with a copy of its DocumentReference, and several may name one Binary. */
function copyLimit(...sent: readonly object[]): (copied: object, binaryBytes: number, place: string) => void {
  let left: number | undefined;
  return (copied, binaryBytes, place) => {
    left ??= COPIES.most * JSON.stringify(sent).length;
    left += COPIES.bytesEach - JSON.stringify(copied).length - binaryBytes;
    if (left < 0)
      throw new ContentFault(
        place,
        'Too many files share this large DocumentReference, or one Binary in it. Send each in a small DocumentReference of its own.',
      );
  };
}

/** A DocumentReference or a Binary gives its files. Any other resource is kept as it was written. */
export async function readContent(
  { resource, source, code, lines, signature }: Content,
  fetchFile: FetchFile,
): Promise<Upload[]> {
  const codes = [code, typeOf(resource)].flatMap((concept) => (concept ? codesOf(concept) : []));
  const common = {
    lines,
    signature,
    resourceType: resource.resourceType,
    codes: [...new Map(codes.map((each) => [`${each.system}|${each.code}`, each])).values()],
    current: isCurrent(resource),
    title: code?.text ?? code?.coding?.[0]?.display,
  };
  if (resource.resourceType === 'Binary')
    return [{ ...common, contentType: resource.contentType, bytes: decoded(resource.data, 'data') }];
  if (resource.resourceType !== 'DocumentReference') {
    const filled = resource.resourceType === 'QuestionnaireResponse' ? readForm(resource) : undefined;
    const form =
      filled && resource.resourceType === 'QuestionnaireResponse'
        ? { ...filled, answers: [...filled.answers], claimed: claimedAssertionsIn(resource) }
        : undefined;
    return [{ ...common, form, contentType: FHIR_JSON, bytes: source() }];
  }
  const uploads: Upload[] = [];
  const contained = resource.contained?.map(withoutData);
  const keep = copyLimit(resource, common);
  for (const [index, content] of resource.content.entries()) {
    const { attachment } = content;
    const place = `content[${index}].attachment`;
    const bytes = await fileOf(attachment, resource, place, fetchFile);
    if (bytes.length === 0) throw new ContentFault(place, 'The file is empty.');
    checkDeclared(attachment, bytes, place);
    const wrapper = {
      ...resource,
      contained,
      content: [{ ...content, attachment: withoutData(attachment) }],
    };
    if (index > 0) keep({ ...common, wrapper }, attachment.url?.startsWith('#') ? bytes.length : 0, place);
    uploads.push({
      ...common,
      bytes,
      wrapper,
      contentType: attachment.contentType ?? OCTETS,
      title: attachment.title ?? resource.description ?? common.title,
    });
  }
  return uploads;
}
