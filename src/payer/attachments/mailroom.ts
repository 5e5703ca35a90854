import { createHash } from 'node:crypto';
import { dayIn } from '../../fhir/dates.js';
import type { Moves } from '../../fhir/moves.js';
import { type Database, violates, type Write } from '../../platform/database.js';
import { enqueue, type NewJob } from '../../platform/jobs/queue.js';
import type { JobHandler } from '../../platform/jobs/worker.js';
import { allOf, keepEach } from '../../platform/lazy-lists.js';
import { Trail } from '../access/audit.js';
import type { Clients } from '../access/clients.js';
import { errandId, errandsOf } from '../authorizations/asks.js';
import { type Authorization, authorizationIdIn, statusOf } from '../authorizations/authorization.js';
import { key, keys } from '../authorizations/keys.js';
import type { Effects, Ledger } from '../authorizations/ledger.js';
import { apply, type Refused } from '../authorizations/lifecycle.js';
import type { AuthorizationRequest } from '../authorizations/request.js';
import { AuthorizationStore, type Received } from '../authorizations/store.js';
import { vouchFor } from '../guidance/vouch.js';
import type { MemberDirectory } from '../members/directory.js';
import type { Identification } from '../members/identify.js';
import { normalId } from '../members/member.js';
import type { Plan } from '../plan/plan.js';
import { isErrand, type TaskRecord } from '../tasks/task.js';
import { Tasks, taskJob } from '../tasks/tasks.js';
import type { Systems } from '../um/systems.js';
import { endedBy, isSupplied, unsignedFor } from './answering.js';
import { agreesWith, answersTask, belongsTo, memberIdsOf } from './associate.js';
import { type Attachment, type Document, touchingAttachment } from './attachment.js';
import { Attachments, MOST_ATTACHMENTS } from './attachments.js';
import { withAttached } from './evidence.js';
import { attachmentNotices, systemsConcerned } from './notices.js';

export type MailroomParts = Readonly<{
  db: Database;
  plan: Plan;
  clients: Clients;
  ledger: Ledger;
  directory: MemberDirectory;
  systems: Systems;
  readRequest(received: Received): AuthorizationRequest;
  now(): Date;
  wake(): void;
}>;

/** A new attachment's bytes. `digest` tells a resend. */
export type Contents = Readonly<{ digest: Buffer; bytes: readonly Buffer[] }>;

/** `waiting` are the Tasks that are still open afterwards. */
export type Filed = Readonly<{
  attachment: Attachment;
  resend?: boolean;
  late?: boolean;
  waiting: readonly TaskRecord[];
}>;

export type Turned = Readonly<{ fault: 'unsigned' | 'no-such-line' | 'too-many'; document?: Document }>;

type Match = Readonly<{ authorization?: Authorization; tasks: readonly TaskRecord[] }>;

/** A request and its documents can cross, and neither see the other. The second look is after any commit under way. */
const SECOND_LOOKS_MS = [1500, 15_000];
const MOST_MATCHES = 50;
const UNCHANGED: Refused = { refused: 'conflict', text: 'Nothing changes.' };

/** Finds what documents are for, and stores them with all that follows from their arrival. */
export class Mailroom {
  constructor(private readonly parts: MailroomParts) {}

  /** What these bytes made when this client sent them before. They are new again for a Task that has since asked for them. */
  async recall(
    clientId: string,
    body: Buffer,
    trail: Trail,
  ): Promise<Readonly<{ digest: Buffer; earlier?: Filed }>> {
    for (let digest = createHash('sha256').update(body).digest(); ; ) {
      const before = await new Attachments(this.parts.db).sentBefore(clientId, digest);
      if (!before) return { digest };
      const { authorization, tasks } = await this.match(before);
      const asking = (authorization ? await tasksOf(this.parts.db, authorization) : tasks).some(
        ({ closed, createdAt, terms }) =>
          !closed &&
          createdAt.toISOString() > before.receivedAt &&
          terms.wanted.some((wanted) => isSupplied(wanted, before.documents, this.parts.plan.forms.moves)),
      );
      if (!asking || before.status !== 'attached')
        return { digest, earlier: await this.resent(clientId, digest, trail) };
      digest = createHash('sha256').update(digest).digest();
    }
  }

  private async resent(clientId: string, digest: Buffer, trail: Trail): Promise<Filed | undefined> {
    const earlier = await new Attachments(this.parts.db).sentBefore(clientId, digest);
    if (earlier) trail.note({ ...touchingAttachment(earlier), detail: 'resend' });
    return earlier && { attachment: earlier, resend: true, waiting: [] };
  }

  async receive(attachment: Attachment, contents: Contents, trail: Trail): Promise<Filed | Turned> {
    try {
      return await this.file(attachment, await this.match(attachment), trail, contents);
    } catch (error) {
      const earlier = violates(error, 'attachments_once')
        ? await this.resent(attachment.clientId, contents.digest, trail)
        : undefined;
      if (earlier) return earlier;
      throw error;
    }
  }

  /** Joins a held attachment to an authorization that its tracking id does not name. A string says why not. */
  async assign(
    attachment: Attachment,
    authorization: Authorization,
    trail: Trail,
  ): Promise<Attachment | string> {
    if (!agreesWith(attachment, authorization))
      return 'The attachment is for a claim, or for another member or provider than this authorization.';
    const filed = await this.file(attachment, { authorization, tasks: [] }, trail);
    return 'fault' in filed || filed.resend ? 'The attachment is attached already.' : filed.attachment;
  }

  /** What joins these held attachments to an authorization in the statement that stores it. */
  joining(held: readonly Attachment[], authorization: Authorization): Effects {
    const joined = (authorization.rejection ? [] : held).map((attachment) =>
      this.placed(attachment, { authorization, tasks: [] }),
    );
    return {
      writes: joined.map((attachment) => new Attachments(this.parts.db).place(attachment)),
      jobs: joined.flatMap((attachment) => attachmentNotices(this.parts.systems, attachment)),
    };
  }

  secondLook({ id, clientId }: Attachment, delayMs = 0): NewJob {
    return {
      kind: 'attachment-join',
      lane: `join ${id} ${delayMs}`,
      target: `client ${clientId}`,
      clientId,
      payload: { attachment: id },
      delayMs,
    };
  }

  readonly lookAgain: JobHandler = async ({ payload }) => {
    const { db, now } = this.parts;
    const attachment = await new Attachments(db).find((payload as { attachment: string }).attachment);
    if (!attachment || attachment.status === 'attached') return undefined;
    const match = await this.match(attachment);
    if (match.authorization || match.tasks.length > 0)
      await this.file(attachment, match, Trail.of(db, attachment.clientId, 'cdex.join', 'E', now()));
    return undefined;
  };

  private async match(received: Attachment): Promise<Match> {
    const { db, clients } = this.parts;
    const attachment = { ...received, actsFor: (await clients.recent(received.clientId))?.npis };
    const values = attachment.tracking.map(({ value }) => value);
    const store = new AuthorizationStore(db);
    // A provider's own number may be any number of others' too, so the member narrows the search.
    const member = keys('patient', [normalId(attachment.member.value)]);
    const found = new Tasks(db).scan({ keys: [keys('identifier', values), member], count: MOST_MATCHES });
    const tasks = await allOf(keepEach(found, (task) => answersTask(attachment, task)));
    if (attachment.attachTo !== 'preauthorization') return { tasks };
    const ids = [
      ...values.flatMap((value) => authorizationIdIn(value) ?? []),
      ...tasks.flatMap(({ terms }) => terms.authorizationId ?? []),
    ];
    const fits = (each: Authorization): boolean =>
      belongsTo(attachment, each) ||
      (tasks.some(({ terms }) => terms.authorizationId === each.id) && agreesWith(attachment, each));
    const byTheirs = {
      keys: [[...keys('identifier', values), ...keys('trace', values)], member],
      newestFirst: true,
    };
    const parties = attachment.vouched.length ? attachment.vouched : undefined;
    // The first that is pended, or else the first.
    let authorization: Authorization | undefined;
    for (const search of [...(ids.length ? [{ ids }] : []), { ...byTheirs, parties }])
      for await (const each of keepEach(store.scan({ ...search, count: MOST_MATCHES }), fits))
        if (!authorization || (statusOf(authorization) !== 'pended' && statusOf(each) === 'pended'))
          authorization = each;
    return { authorization, tasks: tasks.filter(({ terms }) => terms.authorizationId === undefined) };
  }

  private placed(attachment: Attachment, { authorization, tasks }: Match): Attachment {
    const { claims_to } = this.parts.plan.settings.attachments;
    const forClaims = attachment.attachTo === 'claim' && claims_to ? [claims_to] : [];
    const systems = [
      ...forClaims,
      ...tasks.flatMap(({ terms }) => terms.systems),
      ...(authorization ? systemsConcerned(attachment, authorization) : []),
    ];
    const task = tasks.find(({ closed }) => !closed) ?? tasks[0];
    return {
      ...attachment,
      status: authorization || task ? 'attached' : forClaims.length ? 'passed' : 'held',
      authorizationId: authorization?.id,
      taskId: task?.id,
      systems: [...new Set(systems)],
    };
  }

  /** @param contents absent for an attachment that was stored before, and held */
  private async file(
    sent: Attachment,
    match: Match,
    trail: Trail,
    contents?: Contents,
  ): Promise<Filed | Turned> {
    const { db, ledger, directory, wake } = this.parts;
    const { authorization } = match;
    // Before the transaction: a live member source is slow, and the roster needs a connection of its own.
    const found =
      authorization &&
      (await directory.identify({ ...authorization.patient, ids: memberIdsOf(authorization) }));
    const result = await db.transaction().execute(async (transaction) => {
      const current = authorization && (await ledger.lock(transaction, authorization.id));
      return this.commit(transaction, sent, { ...match, authorization: current }, found, trail, contents);
    });
    wake();
    return result;
  }

  private async commit(
    transaction: Database,
    sent: Attachment,
    { authorization, tasks: named }: Match,
    found: Identification | undefined,
    trail: Trail,
    contents?: Contents,
  ): Promise<Filed | Turned> {
    const { ledger, systems, now } = this.parts;
    const { moves } = this.parts.plan.forms;
    const [store, taskStore] = [new Attachments(transaction), new Tasks(transaction)];
    if (!contents && !(await store.claim(sent))) return { attachment: sent, resend: true, waiting: [] };
    const tasks = authorization
      ? await tasksOf(transaction, authorization)
      : await taskStore.lockAll(named.map(({ id }) => id));
    const open = tasks.filter(({ closed, terms }) => !closed && terms.kind === 'attachments');
    const attachment = this.placed(sent, {
      authorization,
      tasks: authorization ? open.filter((task) => !isErrand(task)) : tasks,
    });
    const { authorizationId, taskId, status } = attachment;
    const before = authorizationId
      ? await store.of({ authorizationId })
      : taskId
        ? await store.of({ taskId })
        : await store.waitingFor(sent.tracking, { clientId: sent.clientId, npis: sent.vouched });
    const turned = contents && faultIn(attachment, authorization, open, before, moves);
    if (turned) return turned;

    const ended = attachment.final ? endedBy(open, attachment, before, !contents, moves) : [];
    const others = ended.filter((task) => !isErrand(task));
    const effects: Effects = {
      writes: [
        ...(contents ? store.add(attachment, contents.digest, contents.bytes) : [store.place(attachment)]),
        ...others.map(({ id }): Write => taskStore.complete(id, now())),
      ],
      jobs: [
        ...attachmentNotices(systems, attachment),
        ...others.map((task) => taskJob('task-update', task)),
        ...(status === 'attached'
          ? []
          : SECOND_LOOKS_MS.map((delayMs) => this.secondLook(attachment, delayMs))),
      ],
    };
    trail.note(touchingAttachment(attachment, authorization?.memberId));
    const pended = authorization && statusOf(authorization) === 'pended';
    const next =
      pended && found && attachment.final
        ? await this.resume(transaction, authorization, found, [...before, attachment], ended)
        : UNCHANGED;
    if ('refused' in next || !authorization)
      await trail.commit([...effects.writes, ...enqueue(transaction, effects.jobs)], transaction);
    else await ledger.advance(transaction, authorization, next, trail, { effects: () => effects });
    const stillAsked = (task: TaskRecord): boolean =>
      'refused' in next ||
      !isErrand(task) ||
      errandsOf(next).some(({ name, status }) => status === 'open' && task.id === errandId(next, name));
    return {
      attachment,
      late: authorization && !pended,
      waiting: open.filter((task) => !ended.includes(task) && stillAsked(task)),
    };
  }

  private async resume(
    transaction: Database,
    current: Authorization,
    found: Identification,
    attachments: readonly Attachment[],
    ended: readonly TaskRecord[],
  ): Promise<Authorization | Refused> {
    const { readRequest, plan, now } = this.parts;
    const store = new AuthorizationStore(transaction);
    const { submissionId } = await store.version(current.id, current.version);
    const stored = readRequest(await store.received(submissionId));
    const request = await vouchFor(
      transaction,
      {
        ...stored,
        items: current.items.map(({ requested }) => requested),
        evidence: withAttached(stored.evidence, attachments, current.seen),
      },
      current.memberId,
      dayIn(plan.settings.time_zone, now()),
    );
    const answered = errandsOf(current).filter(({ name }) =>
      ended.some(({ id }) => id === errandId(current, name)),
    );
    const isSame = found.kind === 'found' && found.member.memberId === current.memberId;
    return apply(
      current,
      {
        kind: 'documents',
        request,
        found: isSame ? found : { kind: 'unknown' },
        answered: answered.flatMap(({ asks }) => asks),
      },
      { plan, now: now() },
    );
  }
}

function tasksOf(db: Database, { id }: Authorization): Promise<TaskRecord[]> {
  return allOf(new Tasks(db).scan({ keys: [[key('authorization', id)]], count: MOST_ATTACHMENTS }));
}

function faultIn(
  { documents, clientId }: Attachment,
  authorization: Authorization | undefined,
  open: readonly TaskRecord[],
  before: readonly Attachment[],
  moves: Moves,
): Turned | undefined {
  const sequences = authorization?.items.map(({ requested }) => requested.sequence);
  const astray = documents.find(({ lines }) => sequences && lines.some((line) => !sequences.includes(line)));
  const unsigned = unsignedFor(open, documents, moves);
  if (astray) return { fault: 'no-such-line', document: astray };
  if (unsigned) return { fault: 'unsigned', document: unsigned };
  return before.filter((each) => each.clientId === clientId).length >= MOST_ATTACHMENTS
    ? { fault: 'too-many' }
    : undefined;
}
