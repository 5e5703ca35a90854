import type { OperationOutcomeIssue, Parameters } from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import { sourceReader } from '../../fhir/json-source.js';
import { outcomeIssue, outcomeOf, Refusal } from '../../fhir/outcome.js';
import { isSigned, type Upload } from '../../payer/attachments/attachment.js';
import { MOST_ATTACHMENTS } from '../../payer/attachments/attachments.js';
import { MOST_DOCUMENTS } from '../../payer/use-cases/attach.js';
import type { AttachmentFault, AttachmentReceipt } from '../../payer/use-cases/store-attachment.js';
import { MB } from '../../platform/config.js';
import { PermanentFailure } from '../../platform/jobs/runner.js';
import { OutboundError, TooLong } from '../../platform/outbound/policy.js';
import { CDEX } from '../../profiles/cdex/urls.js';
import { SUBMIT_ATTACHMENT } from '../../profiles/cdex-messages.js';
import { hasQuota } from '../http/fair-share.js';
import { fhirInput, type Validated } from '../http/fhir-input.js';
import { type Call, defineOperation, type Operation, type Reply } from '../http/operation.js';
import type { CdexDeps } from './deps.js';
import { fileFetcher } from './fetch-file.js';
import { cdexGuide } from './guide.js';
import { withoutPath } from './provider-servers.js';
import { ContentFault, type FetchFile, readContent } from './read-content.js';
import { type AttachmentParameters, type AttachmentPart, readParameters } from './read-submission.js';
import { checkSigned, describeFailure, describeMissing, hasFailed } from './signatures.js';
import { isAboutAnother } from './subject.js';

type Incoming = Call<Validated<Parameters>, unknown>;
type PartUpload = Upload & Readonly<{ piece: AttachmentPart }>;

/** A file could not be fetched from the provider's server. The status tells the sender whether a retry can help. */
function refusalToFetch(error: unknown, place: string): unknown {
  const failure = withoutPath(error, 'the request for the file');
  if (!(failure instanceof OutboundError)) return failure;
  const text = `The file could not be fetched, so nothing was stored. ${failure.message}`;
  if (failure instanceof TooLong) return Refusal.of(413, 'too-long', text, place);
  return failure instanceof PermanentFailure
    ? Refusal.of(400, 'not-found', text, place)
    : Refusal.of(502, 'transient', text, place);
}

async function readPieces(
  call: Incoming,
  submitted: AttachmentParameters,
  deps: CdexDeps,
): Promise<PartUpload[]> {
  const { caller, body, receivedAt } = call;
  const { clients, providerServers, config, plan } = deps;
  const client = await clients.recent(caller.clientId);
  const mostBytes = config.MAX_ATTACHMENT_BODY_MB * MB;
  const fetcher = fileFetcher(providerServers, client ?? caller, mostBytes);
  const fetchFile: FetchFile = async (...given) => {
    const file = await fetcher(...given);
    if (hasQuota(caller)) await deps.storage.add(caller.clientId, file.length);
    return file;
  };
  const sourceOf = sourceReader(body.bytes);
  const read: PartUpload[] = [];
  for (const piece of submitted.pieces) {
    const { resource, path, pointer } = piece;
    if (await isAboutAnother(resource, submitted.envelope.member, deps, call.trail))
      throw Refusal.of(
        400,
        'business-rule',
        'This content is about another member than the one in MemberId.',
        resource.resourceType === 'Bundle' ? path : `${path}.subject`,
      );
    // The signature covers the content as it was sent, including any faulty values that validation dropped.
    const signature = await checkSigned(
      pointer.reduce<unknown>((value, step) => Reflect.get(Object(value), step), body.sent),
      { provider: submitted.envelope.provider, names: client?.signers },
      plan,
      receivedAt,
    );
    const signatureAt = `${path}.${signature.place ?? 'signature'}`;
    if (hasFailed(signature)) throw Refusal.of(400, 'business-rule', describeFailure(signature), signatureAt);
    if (client?.mustSign && !isSigned({ signature }))
      throw Refusal.of(400, 'business-rule', describeMissing(signature, resource.resourceType), path);
    try {
      const source = (): Buffer => Buffer.from(sourceOf(pointer));
      const uploads = await readContent({ ...piece, signature, source }, fetchFile);
      read.push(...uploads.map((upload) => ({ ...upload, piece })));
    } catch (error) {
      throw error instanceof ContentFault
        ? Refusal.invalid(error.text, `${path}.${error.place}`)
        : refusalToFetch(error, path);
    }
  }
  return read;
}

const countIn = ({ pieces }: AttachmentParameters): number =>
  pieces.reduce(
    (sum, { resource }) =>
      sum + (resource.resourceType === 'DocumentReference' ? resource.content.length : 1),
    0,
  );

function refusalOf(
  { fault, document }: AttachmentFault,
  submitted: AttachmentParameters,
  read: readonly PartUpload[],
  payer: string,
): Refusal {
  const { placeOf } = submitted;
  if (document) {
    const { path, parameter } = read[document.position - 1]?.piece ?? {};
    const text = `The request does not have every line of LineItem ${document.lines.join(', ')}.`;
    return fault === 'unsigned'
      ? Refusal.of(400, 'business-rule', describeMissing(document.signature, document.resourceType), path)
      : Refusal.invalid(text, parameter);
  }
  if (fault === 'not-its-provider') {
    const text = 'OrganizationId or ProviderId must be an NPI that this client acts for.';
    const place = [placeOf('OrganizationId'), placeOf('ProviderId')].find((path) => !path.includes('-1'));
    return Refusal.forbidden(text, place);
  }
  if (fault === 'other-payer') {
    const text = `PayerId is not an id of ${payer}. This may be meant for another payer.`;
    return Refusal.of(400, 'business-rule', text, placeOf('PayerId'));
  }
  if (fault === 'too-many-documents') {
    const text = `Expected at most ${MOST_DOCUMENTS} documents, found ${countIn(submitted)}.`;
    return Refusal.of(413, 'too-long', `${text} Send them in parts, with Final false on all but the last.`);
  }
  const text = `${MOST_ATTACHMENTS} submissions have this tracking id already, which is the limit.`;
  return Refusal.of(400, 'too-costly', text);
}

function describe({ attachment, resend, late, waiting }: AttachmentReceipt): string {
  const { id, status, final, receivedAt } = attachment;
  if (resend) return `This submission was received at ${receivedAt} already, as ${id}. Nothing has changed.`;
  if (status !== 'attached')
    return `Stored as ${id} and held: no claim or authorization here has this tracking id with this member and provider yet. ${status === 'passed' ? "The plan's claims system is told of it." : 'It is joined when one does.'}`;
  if (late) return `Stored as ${id} and attached. The request is no longer pending, and its decision stands.`;
  const open = waiting.length ? ` Still open: ${waiting.map((task) => `Task/${task.id}`).join(', ')}.` : '';
  return `Stored as ${id} and attached.${final ? '' : ' More is expected, as Final is false.'}${open}`;
}

function warningsOn({ current, signature, piece: { path } }: PartUpload): OperationOutcomeIssue[] {
  const unusable = 'This is stored, but answers no request: it is empty, unfinished, superseded or in error.';
  const unchecked =
    'The signature fits the content. Its signer was not checked, as the plan has no trust anchors.';
  return present([
    !current && outcomeIssue('warning', 'business-rule', unusable, path),
    signature.status === 'intact' && outcomeIssue('warning', 'security', unchecked, path),
  ]);
}

async function handle(call: Incoming, deps: CdexDeps): Promise<Reply> {
  const submitted = readParameters(call.body.resource);
  let pieces: PartUpload[] = [];
  const read = async (): Promise<Upload[]> => {
    pieces = await readPieces(call, submitted, deps);
    return pieces.map(({ piece, ...upload }) => upload);
  };
  const documents = { ...submitted, count: countIn(submitted), body: call.body.bytes, read };
  const result = await deps.attach(documents, call);
  if ('fault' in result) throw refusalOf(result, submitted, pieces, deps.plan.settings.name);
  const receipt = outcomeIssue('information', 'informational', describe(result));
  return { body: outcomeOf([receipt, ...pieces.flatMap(warningsOn)]) };
}

/** The definition lists Claim as its resource, and some clients call it there. */
export const ATTACHMENT_OPERATIONS: readonly Operation<CdexDeps>[] = [undefined, 'Claim'].map((resource) =>
  defineOperation({
    id: resource ? 'cdex.submitClaimAttachment' : 'cdex.submitAttachment',
    summary: 'Send documents for a claim or an authorization, whether or not they were asked for',
    route: `POST [base]${resource ? `/${resource}` : ''}/$submit-attachment`,
    access: { roles: ['provider'], scopes: ['system/DocumentReference.c', 'system/Claim.c'] },
    input: fhirInput<Parameters>(SUBMIT_ATTACHMENT, 'attachments'),
    capability: {
      resource,
      operation: {
        name: 'submit-attachment',
        definition: `${CDEX}/OperationDefinition/submit-attachment`,
        documentation:
          'Solicited and unsolicited, for claims and for prior authorizations. Takes inline data and approved URLs, questionnaire responses, several submissions and digital signatures.',
      },
      guide: cdexGuide,
      endpoint: 'davinci_cdex_attachsubmit_endpoint',
    },
    responses: {
      200: 'An OperationOutcome that says whether it was attached or is held.',
      502: 'A file that it points to could not be fetched now.',
    },
    handle,
  }),
);
