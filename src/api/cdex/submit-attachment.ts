import type { OperationOutcomeIssue, Parameters } from '@medplum/fhirtypes';
import { sourceReader } from '../../fhir/json-source.js';
import { outcomeIssue, outcomeOf, Refusal } from '../../fhir/outcome.js';
import { actsFor } from '../../payer/access/caller.js';
import { isSigned, newAttachment, type Upload } from '../../payer/attachments/attachment.js';
import { MOST_ATTACHMENTS } from '../../payer/attachments/attachments.js';
import type { Filed, Turned } from '../../payer/attachments/mailroom.js';
import { isThisPayer } from '../../payer/authorizations/intake.js';
import { MB } from '../../platform/config.js';
import { Hopeless } from '../../platform/jobs/worker.js';
import { OutboundError, TooLong } from '../../platform/outbound/policy.js';
import { CDEX } from '../../profiles/cdex/urls.js';
import { SUBMIT_ATTACHMENT } from '../../profiles/cdex-messages.js';
import { hasQuota } from '../http/fair-share.js';
import { fhirInput, type Validated } from '../http/fhir-input.js';
import { type Call, defineOperation, type Operation, type Reply } from '../http/operation.js';
import type { Services } from '../services.js';
import { fileFetcher } from './fetch-file.js';
import { cdexGuide } from './guide.js';
import { withoutPath } from './provider-servers.js';
import { ContentFault, type FetchFile, readContent } from './read-content.js';
import { type Piece, readSubmission, type Submitted } from './read-submission.js';
import { checkSigned, describeFailure, describeMissing, hasFailed } from './signatures.js';
import { isAboutAnother } from './subject.js';

type Incoming = Call<Validated<Parameters>, unknown>;
type Read = Upload & Readonly<{ piece: Piece }>;

const MOST_DOCUMENTS = 200;

/** The NPIs in the submission that the caller acts for, of which there must be one. */
function vouchedFor({ caller, trail }: Incoming, { envelope: { provider }, placeOf }: Submitted): string[] {
  const vouched = provider.npis.filter((npi) => actsFor(caller, [npi]));
  if (vouched.length > 0 || caller.npis === 'any') return vouched;
  trail.note({ detail: `not its provider: NPI ${provider.npis.join(', ') || 'none'}` });
  const place = [placeOf('OrganizationId'), placeOf('ProviderId')].find((path) => !path.includes('-1'));
  throw Refusal.of(
    403,
    'forbidden',
    'OrganizationId or ProviderId must be an NPI that this client acts for.',
    place,
  );
}

/** The provider's own server is at fault, so it is told whether sending again can help. */
function refusalToFetch(error: unknown, place: string): unknown {
  const failure = withoutPath(error, 'the request for the file');
  if (!(failure instanceof OutboundError)) return failure;
  const text = `The file could not be fetched, so nothing was stored. ${failure.message}`;
  if (failure instanceof TooLong) return Refusal.of(413, 'too-long', text, place);
  return failure instanceof Hopeless
    ? Refusal.of(400, 'not-found', text, place)
    : Refusal.of(502, 'transient', text, place);
}

async function readPieces(call: Incoming, submitted: Submitted, services: Services): Promise<Read[]> {
  const { caller, body, receivedAt } = call;
  const { clients, providerServers, config, plan } = services;
  const client = await clients.recent(caller.clientId);
  const mostBytes = config.MAX_ATTACHMENT_BODY_MB * MB;
  const fetcher = fileFetcher(providerServers, client ?? caller, mostBytes);
  const fetchFile: FetchFile = async (...given) => {
    const file = await fetcher(...given);
    if (hasQuota(caller)) await services.storage.add(caller.clientId, file.length);
    return file;
  };
  const sourceOf = sourceReader(body.bytes);
  const read: Read[] = [];
  for (const piece of submitted.pieces) {
    const { resource, path, pointer } = piece;
    if (await isAboutAnother(resource, submitted.envelope.member, services, call.trail))
      throw Refusal.of(
        400,
        'business-rule',
        'This content is about another member than the one in MemberId.',
        resource.resourceType === 'Bundle' ? path : `${path}.subject`,
      );
    // A signature is over the content as it came, faults and all.
    const signature = await checkSigned(
      pointer.reduce<unknown>((value, step) => Reflect.get(Object(value), step), body.sent),
      { provider: submitted.envelope.provider, names: client?.signers },
      plan,
      receivedAt,
    );
    if (hasFailed(signature))
      throw Refusal.of(
        400,
        'business-rule',
        describeFailure(signature),
        `${path}.${signature.place ?? 'signature'}`,
      );
    if (client?.mustSign && !isSigned({ signature }))
      throw Refusal.of(400, 'business-rule', describeMissing(signature, resource.resourceType), path);
    try {
      const uploads = await readContent(
        { ...piece, signature, source: () => Buffer.from(sourceOf(pointer)) },
        fetchFile,
      );
      read.push(...uploads.map((upload) => ({ ...upload, piece })));
    } catch (error) {
      throw error instanceof ContentFault
        ? Refusal.of(400, 'invalid', error.text, `${path}.${error.place}`)
        : refusalToFetch(error, path);
    }
  }
  return read;
}

function refusalOf({ fault, document }: Turned, read: readonly Read[]): Refusal {
  const { piece } = read[(document?.position ?? 0) - 1] ?? {};
  if (!document)
    return Refusal.of(
      400,
      'too-costly',
      `${MOST_ATTACHMENTS} submissions have this tracking id already, which is the limit.`,
    );
  return fault === 'unsigned'
    ? Refusal.of(
        400,
        'business-rule',
        describeMissing(document.signature, document.resourceType),
        piece?.path,
      )
    : Refusal.of(
        400,
        'invalid',
        `The request does not have every line of LineItem ${document.lines.join(', ')}.`,
        piece?.parameter,
      );
}

function describe({ attachment: { id, status, final, receivedAt }, resend, late, waiting }: Filed): string {
  if (resend) return `This submission was received at ${receivedAt} already, as ${id}. Nothing has changed.`;
  if (status !== 'attached')
    return `Stored as ${id} and held: no claim or authorization here has this tracking id with this member and provider yet. ${status === 'passed' ? "The plan's claims system is told of it." : 'It is joined when one does.'}`;
  if (late) return `Stored as ${id} and attached. The request is no longer pending, and its decision stands.`;
  const open = waiting.length ? ` Still open: ${waiting.map((task) => `Task/${task.id}`).join(', ')}.` : '';
  return `Stored as ${id} and attached.${final ? '' : ' More is expected, as Final is false.'}${open}`;
}

function warningsOn(read: readonly Read[]): OperationOutcomeIssue[] {
  return read.flatMap(({ current, signature, piece }) => [
    ...(current
      ? []
      : [
          outcomeIssue(
            'warning',
            'business-rule',
            'This is stored, but answers no request: it is empty, unfinished, superseded or in error.',
            piece.path,
          ),
        ]),
    ...(signature.status === 'intact'
      ? [
          outcomeIssue(
            'warning',
            'security',
            'The signature fits the content. Its signer was not checked, as the plan has no trust anchors.',
            piece.path,
          ),
        ]
      : []),
  ]);
}

const accepted = (filed: Filed, read: readonly Read[]): Reply => ({
  body: outcomeOf([outcomeIssue('information', 'informational', describe(filed)), ...warningsOn(read)]),
});

async function handle(call: Incoming, services: Services): Promise<Reply> {
  const { plan, directory, mailroom } = services;
  const submitted = readSubmission(call.body.resource);
  const { envelope, payer, pieces, placeOf } = submitted;
  const vouched = vouchedFor(call, submitted);
  if (payer && !isThisPayer(payer, plan.settings))
    throw Refusal.of(
      400,
      'business-rule',
      `PayerId is not an id of ${plan.settings.name}. This may be meant for another payer.`,
      placeOf('PayerId'),
    );
  const count = pieces.reduce(
    (sum, { resource }) =>
      sum + (resource.resourceType === 'DocumentReference' ? resource.content.length : 1),
    0,
  );
  if (count > MOST_DOCUMENTS)
    throw Refusal.of(
      413,
      'too-long',
      `Expected at most ${MOST_DOCUMENTS} documents, found ${count}. Send them in parts, with Final false on all but the last.`,
    );
  // Before any file is fetched or any certificate checked, since either may have gone since.
  const { digest, earlier } = await mailroom.recall(call.caller.clientId, call.body.bytes, call.trail);
  if (earlier) return accepted(earlier, []);
  const read = await readPieces(call, submitted, services);
  const rosterId = (await directory.ownerOf(envelope.member.value))?.memberId;
  const uploads = read.map(({ piece, ...upload }) => upload);
  const result = await mailroom.receive(
    newAttachment({ ...envelope, vouched, rosterId }, call.caller.clientId, uploads, call.receivedAt),
    { digest, bytes: read.map(({ bytes }) => bytes) },
    call.trail,
  );
  if ('fault' in result) throw refusalOf(result, read);
  return accepted(result, read);
}

/** The definition lists Claim as its resource, and some clients call it there. */
export const ATTACHMENT_OPERATIONS: readonly Operation[] = [undefined, 'Claim'].map((resource) =>
  defineOperation({
    id: resource ? 'cdex.submitClaimAttachment' : 'cdex.submitAttachment',
    summary: 'Send documents for a claim or an authorization, whether or not they were asked for',
    method: 'post',
    area: 'fhir',
    path: `${resource ? `/${resource}` : ''}/$submit-attachment`,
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
