// Stores an attachment with all that follows from its arrival: Tasks close, and a pended request is decided again.

import { dayIn } from '../../fhir/dates.js';
import type { Moves } from '../../fhir/moves.js';
import type { Write } from '../../platform/database.js';
import { enqueue } from '../../platform/jobs/job.js';
import type { AuditTrail } from '../access/audit.js';
import type { Refused } from '../access/refused.js';
import { memberIdsOf } from '../attachments/associate.js';
import { type Attachment, attachmentEntity, type Document } from '../attachments/attachment.js';
import { Attachments, MOST_ATTACHMENTS } from '../attachments/attachments.js';
import { type Destination, retryMatchJob, tasksOf, withDestination } from '../attachments/destination.js';
import { withAttached } from '../attachments/evidence.js';
import { attachmentMessages } from '../attachments/system-messages.js';
import { endedBy, unsignedFor } from '../attachments/task-fulfilment.js';
import { documentRequestId, documentRequestsOf } from '../authorizations/asks.js';
import { type Authorization, statusOf } from '../authorizations/authorization.js';
import { isDirect, readDirect } from '../authorizations/direct-request.js';
import { type Effects, lockAuthorization } from '../authorizations/ledger.js';
import { nextVersion } from '../authorizations/lifecycle.js';
import { recordsFor } from '../authorizations/read-records.js';
import { AuthorizationStore } from '../authorizations/store.js';
import { checkAssertions } from '../coverage-info/check-assertions.js';
import type { MemberDirectory } from '../members/directory.js';
import type { Identification } from '../members/identify.js';
import type { Plan } from '../plan.js';
import { isDocumentRequest, type TaskRecord } from '../tasks/task.js';
import { Tasks, taskJob } from '../tasks/tasks.js';
import { type RecordDeps, recordNext } from './record.js';

export type StoreAttachmentDeps = RecordDeps &
  Readonly<{ plan: Plan; directory: MemberDirectory; now(): Date }>;

/** A new attachment's bytes. `digest` identifies a resend. */
export type Contents = Readonly<{ digest: Buffer; bytes: readonly Buffer[] }>;

/** `waiting` are the Tasks that are still open afterwards. */
export type AttachmentReceipt = Readonly<{
  attachment: Attachment;
  resend?: boolean;
  late?: boolean;
  waiting: readonly TaskRecord[];
}>;

export type AttachmentFault = Readonly<{
  fault: 'not-its-provider' | 'other-payer' | 'too-many-documents' | 'too-many' | 'unsigned' | 'no-such-line';
  document?: Document;
}>;

/**
 * A request and its documents that arrive together can miss each other, so matching is retried once both have
 * committed.
 */
const MATCH_RETRIES_MS = [1500, 15_000];
const UNCHANGED: Refused = { refused: 'conflict', text: 'Nothing changes.' };

/** @param contents absent for an attachment that was stored before, and held */
export async function storeAttachment(
  deps: StoreAttachmentDeps,
  sent: Attachment,
  destination: Destination,
  trail: AuditTrail,
  contents?: Contents,
): Promise<AttachmentReceipt | AttachmentFault> {
  const { db, directory, jobRunner } = deps;
  const { authorization } = destination;
  // The member is found before the transaction: a live member source is slow, and the roster needs its own connection.
  const found =
    authorization &&
    (await directory.identify({ ...authorization.patient, ids: memberIdsOf(authorization) }));
  const result = await db.transaction().execute(async (transaction) => {
    const current = authorization && (await lockAuthorization(transaction, authorization.id));
    const locked = { ...destination, authorization: current };
    return commit({ ...deps, db: transaction }, sent, locked, found, trail, contents);
  });
  jobRunner.wake();
  return result;
}

async function commit(
  deps: StoreAttachmentDeps,
  sent: Attachment,
  { authorization, tasks: named }: Destination,
  found: Identification | undefined,
  trail: AuditTrail,
  contents?: Contents,
): Promise<AttachmentReceipt | AttachmentFault> {
  const { db: transaction, systems, now } = deps;
  const { moves } = deps.plan.forms;
  const [store, taskStore] = [new Attachments(transaction), new Tasks(transaction)];
  if (!contents && !(await store.claim(sent))) return { attachment: sent, resend: true, waiting: [] };
  const tasks = authorization
    ? await tasksOf(transaction, authorization)
    : await taskStore.lockAll(named.map(({ id }) => id));
  const open = tasks.filter(({ closed, terms }) => !closed && terms.kind === 'attachments');
  const joinable = authorization ? open.filter((task) => !isDocumentRequest(task)) : tasks;
  const attachment = withDestination(sent, { authorization, tasks: joinable }, deps);
  const { authorizationId, taskId, status } = attachment;
  const before = authorizationId
    ? await store.of({ authorizationId })
    : taskId
      ? await store.of({ taskId })
      : await store.waitingFor(sent.tracking, { clientId: sent.clientId, npis: sent.vouched });
  const fault = contents && faultIn(attachment, authorization, open, before, moves);
  if (fault) return fault;

  const ended = attachment.final ? endedBy(open, attachment, before, !contents, moves) : [];
  const others = ended.filter((task) => !isDocumentRequest(task));
  const effects: Effects = {
    writes: [
      ...(contents ? store.add(attachment, contents.digest, contents.bytes) : [store.place(attachment)]),
      ...others.map(({ id }): Write => taskStore.complete(id, now())),
    ],
    jobs: [
      ...attachmentMessages(systems, attachment),
      ...others.map((task) => taskJob('task-update', task)),
      ...(status === 'attached' ? [] : MATCH_RETRIES_MS.map((delayMs) => retryMatchJob(attachment, delayMs))),
    ],
  };
  trail.note(attachmentEntity(attachment, authorization?.memberId));
  const pended = authorization && statusOf(authorization) === 'pended';
  const next =
    pended && found && attachment.final
      ? await resume(deps, authorization, found, [...before, attachment], ended)
      : UNCHANGED;
  if ('refused' in next || !authorization)
    await trail.commit([...effects.writes, ...enqueue(transaction, effects.jobs)], transaction);
  else await recordNext(deps, authorization, next, { effects: () => effects }, trail);
  const stillAsked = (task: TaskRecord): boolean =>
    'refused' in next ||
    !isDocumentRequest(task) ||
    documentRequestsOf(next).some(
      ({ name, status }) => status === 'open' && task.id === documentRequestId(next, name),
    );
  return {
    attachment,
    late: authorization && !pended,
    waiting: open.filter((task) => !ended.includes(task) && stillAsked(task)),
  };
}

/** The next version of a pended authorization, once the provider has sent its last document. */
async function resume(
  deps: StoreAttachmentDeps,
  current: Authorization,
  found: Identification,
  attachments: readonly Attachment[],
  ended: readonly TaskRecord[],
): Promise<Authorization | Refused> {
  const { db: transaction, formats, plan, now } = deps;
  const store = new AuthorizationStore(transaction);
  const { submissionId } = await store.version(current.id, current.version);
  const received = await store.received(submissionId);
  const stored = isDirect(received) ? readDirect(received) : formats.readRequest(received);
  const items = current.items.map(({ requested }) => requested);
  const evidence = withAttached(stored.evidence, attachments, current.seen);
  const today = dayIn(plan.settings.time_zone, now());
  const request = await checkAssertions(transaction, { ...stored, items, evidence }, current.memberId, today);
  const answered = documentRequestsOf(current).filter(({ name }) =>
    ended.some(({ id }) => id === documentRequestId(current, name)),
  );
  const isSame = found.kind === 'found' && found.member.memberId === current.memberId;
  const member: Identification = isSame ? found : { kind: 'unknown' };
  const context = { plan, now: now() };
  const records = await recordsFor(request, member, context, { self: current }).read(transaction);
  return nextVersion(
    current,
    {
      kind: 'documents',
      request,
      found: member,
      answered: answered.flatMap(({ asks }) => asks),
    },
    { ...context, records },
  );
}

function faultIn(
  { documents, clientId }: Attachment,
  authorization: Authorization | undefined,
  open: readonly TaskRecord[],
  before: readonly Attachment[],
  moves: Moves,
): AttachmentFault | undefined {
  const sequences = authorization?.items.map(({ requested }) => requested.sequence);
  const onUnknownLine = documents.find(
    ({ lines }) => sequences && lines.some((line) => !sequences.includes(line)),
  );
  const unsigned = unsignedFor(open, documents, moves);
  if (onUnknownLine) return { fault: 'no-such-line', document: onUnknownLine };
  if (unsigned) return { fault: 'unsigned', document: unsigned };
  return before.filter((each) => each.clientId === clientId).length >= MOST_ATTACHMENTS
    ? { fault: 'too-many' }
    : undefined;
}
