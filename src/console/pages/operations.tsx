import { replayDelivery } from '../../api/admin/deliveries.js';
import { download } from '../../api/http/download.js';
import type { CommonDeps } from '../../api/http/operation.js';
import { unlessRefused } from '../../api/refusals.js';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import type { Clients } from '../../payer/access/clients.js';
import { commonFaults } from '../../payer/access/faults.js';
import { attachmentEntity } from '../../payer/attachments/attachment.js';
import type { Attachments } from '../../payer/attachments/attachments.js';
import { searchAttempts } from '../../payer/sharing/attempts.js';
import { type Tasks, taskEntity } from '../../payer/tasks/tasks.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import type { Database } from '../../platform/database.js';
import { failingJobs } from '../../platform/jobs/job.js';
import type { JobRunner } from '../../platform/jobs/runner.js';
import { takePage } from '../../platform/lazy-lists.js';
import { formAction } from '../form-action.js';
import { fieldOf, type Page, type PageReply, type Visit } from '../page.js';
import { doneIn, type Flash } from '../parts.js';
import { MOST_SHOWN, OperationsView } from './operations-view.js';

export type OperationsDeps = CommonDeps &
  Pick<UseCases, 'joinAttachment'> &
  Readonly<{
    attachments: Attachments;
    clients: Clients;
    db: Database;
    tasks: Tasks;
    jobRunner: Pick<JobRunner, 'wake'>;
  }>;

const DONE = {
  replay: 'The delivery is queued again.',
  join: 'The attachment is joined to its case.',
  approve: 'The client is approved.',
  decline: 'The application is declined.',
};

async function show(
  { trail, context: { now } }: Visit,
  { db, attachments, tasks, clients, pageBytes }: OperationsDeps,
  flash: Flash | undefined,
): Promise<PageReply> {
  const count = MOST_SHOWN + 1;
  const first = async <T,>(items: AsyncIterable<T>): Promise<T[]> =>
    (await takePage(items, { count, bytes: pageBytes }))[0];
  const [deliveries, held, overdue, matches, partners, faults] = await Promise.all([
    failingJobs(db, { count }),
    first(attachments.scan({ status: 'held', newestFirst: true, count })),
    first(tasks.scan({ dueBefore: now, count })),
    first(searchAttempts(db, { outcome: 'failed', count })),
    clients.list(),
    commonFaults(db, now),
  ]);
  for (const attachment of held) trail.note(attachmentEntity(attachment));
  for (const task of overdue) trail.note(taskEntity(task));
  for (const { memberId } of matches) if (memberId) trail.note({ memberId });
  return { view: <OperationsView {...{ flash, deliveries, held, overdue, matches, partners, faults }} /> };
}

const action = (
  id: keyof typeof DONE,
  act: (id: string, visit: Visit, deps: OperationsDeps) => Promise<unknown>,
): Page<OperationsDeps> =>
  formAction(
    { id, path: `/operations/${id}`, needs: 'operate' },
    (visit, deps) => act(fieldOf(visit.form, 'id') ?? '', visit, deps).then(() => '/operations'),
    show,
  );

async function heldAttachment(id: string, { attachments }: OperationsDeps) {
  const attachment = await attachments.find(id);
  if (attachment?.status !== 'held') throw Refusal.notFound('No attachment with this id is held.');
  return attachment;
}

const answerApplication = (name: 'approve' | 'decline'): Page<OperationsDeps> =>
  action(name, async (id, { trail }, { clients }) => {
    if ((await clients.find(id))?.status !== 'pending')
      throw Refusal.conflict('This application has been answered already.');
    await clients.setStatus(id, name === 'approve' ? 'active' : 'disabled', trail);
  });

export const OPERATION_PAGES: readonly Page<OperationsDeps>[] = [
  {
    id: 'operations',
    method: 'get',
    path: '/operations',
    needs: 'inspect',
    handle: (visit, deps) => show(visit, deps, doneIn(visit.form, DONE)),
  },
  action('replay', (id, { trail }, deps) => replayDelivery(id, trail, deps)),
  action('join', async (id, { form, trail }, deps) =>
    unlessRefused(
      await deps.joinAttachment(await heldAttachment(id, deps), fieldOf(form, 'reference') ?? '', trail),
    ),
  ),
  answerApplication('approve'),
  answerApplication('decline'),
  {
    id: 'downloadHeld',
    method: 'get',
    path: '/operations/held/:id/:position',
    needs: 'operate',
    async handle({ params, trail }, deps) {
      const attachment = await heldAttachment(params.id ?? '', deps);
      const document = orNotFound(
        attachment.documents.find(({ position }) => String(position) === params.position),
        'The attachment has no such document.',
      );
      trail.note(attachmentEntity(attachment));
      return download(document, deps.attachments.read(attachment, document));
    },
  },
];
