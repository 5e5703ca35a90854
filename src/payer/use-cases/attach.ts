import { createHash } from 'node:crypto';
import { violates } from '../../platform/database.js';
import type { Job } from '../../platform/jobs/job.js';
import { AuditTrail } from '../access/audit.js';
import { type Actor, actsFor } from '../access/caller.js';
import type { Clients } from '../access/clients.js';
import type { Refused } from '../access/refused.js';
import { agreesWith } from '../attachments/associate.js';
import {
  type Attachment,
  attachmentEntity,
  type Envelope,
  newAttachment,
  type Upload,
} from '../attachments/attachment.js';
import { Attachments } from '../attachments/attachments.js';
import { destinationOf, tasksOf } from '../attachments/destination.js';
import { isSupplied } from '../attachments/task-fulfilment.js';
import { isThisPayer } from '../authorizations/intake.js';
import type { Party } from '../authorizations/request.js';
import { AuthorizationStore } from '../authorizations/store.js';
import {
  type AttachmentFault,
  type AttachmentReceipt,
  type StoreAttachmentDeps,
  storeAttachment,
} from './store-attachment.js';

type Deps = StoreAttachmentDeps & Readonly<{ clients: Clients }>;

/** Documents that a provider sends separately from a request. */
export type DocumentSet = Readonly<{
  envelope: Omit<Envelope, 'vouched' | 'rosterId'>;
  payer?: Party;
  count: number;
  /** The bytes that were sent, whose hash identifies a resend. */
  body: Buffer;
  /** Fetches and checks the documents. It is not called for a resend, whose files or certificates may have gone. */
  read(): Promise<readonly Upload[]>;
}>;

export const MOST_DOCUMENTS = 200;

function resent(earlier: Attachment, trail: AuditTrail): AttachmentReceipt {
  trail.note({ ...attachmentEntity(earlier), detail: 'resend' });
  return { attachment: earlier, resend: true, waiting: [] };
}

/**
 * Whether a Task opened since an attachment came asks for its documents. If so, a resend counts as a new
 * attachment.
 */
async function isAskedAgain(deps: Deps, earlier: Attachment): Promise<boolean> {
  const { authorization, tasks } = await destinationOf(earlier, deps);
  return (authorization ? await tasksOf(deps.db, authorization) : tasks).some(
    ({ closed, createdAt, terms }) =>
      !closed &&
      createdAt.toISOString() > earlier.receivedAt &&
      terms.wanted.some((wanted) => isSupplied(wanted, earlier.documents, deps.plan.forms.moves)),
  );
}

/** Takes documents for an authorization or a claim. Those that match nothing yet are held. */
export async function attach(
  deps: Deps,
  { envelope, payer, count, body, read }: DocumentSet,
  { caller, trail }: Actor,
): Promise<AttachmentReceipt | AttachmentFault> {
  const [{ clientId }, { npis }, store] = [caller, envelope.provider, new Attachments(deps.db)];
  const vouched = npis.filter((npi) => actsFor(caller, [npi]));
  if (vouched.length === 0 && caller.npis !== 'any') {
    trail.note({ detail: `not its provider: NPI ${npis.join(', ') || 'none'}` });
    return { fault: 'not-its-provider' };
  }
  if (payer && !isThisPayer(payer, deps.plan.settings)) return { fault: 'other-payer' };
  if (count > MOST_DOCUMENTS) return { fault: 'too-many-documents' };

  // Digests are unique, so each time the same bytes count as new, they are stored under the hash of the
  // previous digest.
  let digest = body;
  for (;;) {
    digest = createHash('sha256').update(digest).digest();
    const earlier = await store.sentBefore(clientId, digest);
    if (!earlier) break;
    if (earlier.status !== 'attached' || !(await isAskedAgain(deps, earlier))) return resent(earlier, trail);
  }
  const uploads = await read();
  const rosterId = (await deps.directory.ownerOf(envelope.member.value))?.memberId;
  const attachment = newAttachment({ ...envelope, vouched, rosterId }, clientId, uploads, trail.event.at);
  const contents = { digest, bytes: uploads.map(({ bytes }) => bytes) };
  try {
    return await storeAttachment(deps, attachment, await destinationOf(attachment, deps), trail, contents);
  } catch (error) {
    const earlier = violates(error, 'attachments_once') && (await store.sentBefore(clientId, digest));
    if (earlier) return resent(earlier, trail);
    throw error;
  }
}

/** Joins a held attachment to an authorization that its tracking id does not name. */
export async function joinAttachment(
  deps: Deps,
  attachment: Attachment,
  preAuthRef: string,
  trail: AuditTrail,
): Promise<Attachment | Refused> {
  const authorization = await new AuthorizationStore(deps.db).find(preAuthRef.trim().toUpperCase());
  if (!authorization) return { refused: 'invalid', text: 'No authorization has this reference.' };
  const text = 'The attachment is for a claim, or for another member or provider than this authorization.';
  if (!agreesWith(attachment, authorization)) return { refused: 'conflict', text };
  const stored = await storeAttachment(deps, attachment, { authorization, tasks: [] }, trail);
  return 'fault' in stored || stored.resend
    ? { refused: 'conflict', text: 'The attachment is attached already.' }
    : stored.attachment;
}

/** The handler of the job that `retryMatchJob` makes. */
export async function retryMatch(deps: Deps, { payload }: Job): Promise<undefined> {
  const attachment = await new Attachments(deps.db).find((payload as { attachment: string }).attachment);
  if (!attachment || attachment.status === 'attached') return;
  const destination = await destinationOf(attachment, deps);
  const trail = AuditTrail.of(deps.db, attachment.clientId, 'cdex.join', 'E', deps.now());
  if (destination.authorization || destination.tasks.length > 0)
    await storeAttachment(deps, attachment, destination, trail);
}
