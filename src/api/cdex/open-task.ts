import { createHash, randomUUID } from 'node:crypto';
import type { Task } from '@medplum/fhirtypes';
import { Refusal } from '../../fhir/outcome.js';
import type { Clients } from '../../payer/access/clients.js';
import { memberIdsOf } from '../../payer/attachments/associate.js';
import type { Attachments } from '../../payer/attachments/attachments.js';
import { retryMatchJob } from '../../payer/attachments/destination.js';
import { type Authorization, authorizationIdIn } from '../../payer/authorizations/authorization.js';
import type { AuthorizationStore } from '../../payer/authorizations/store.js';
import { normalId } from '../../payer/members/member.js';
import type { TaskRecord, TaskTerms } from '../../payer/tasks/task.js';
import { type Tasks, taskEntity, taskJob } from '../../payer/tasks/tasks.js';
import { type Database, violates } from '../../platform/database.js';
import { enqueue } from '../../platform/jobs/job.js';
import type { JobRunner } from '../../platform/jobs/runner.js';
import type { CommonDeps, Exchange } from '../http/operation.js';
import { dueAt, readTaskTerms } from './read-task.js';

export type OpenTaskDeps = CommonDeps &
  Readonly<{
    attachments: Attachments;
    authorizations: AuthorizationStore;
    clients: Clients;
    db: Database;
    tasks: Tasks;
    jobRunner: Pick<JobRunner, 'wake'>;
  }>;

/** The same `Idempotency-Key` from the same client gives the same id, so a retry makes no second Task. */
export function newTaskId({ request, caller }: Exchange): string {
  const key = request.headers['idempotency-key'];
  return key
    ? createHash('sha256').update(`${caller.clientId} ${key}`).digest('hex').slice(0, 32)
    : randomUUID();
}

/** The authorization here that a Task gives as its reason, if it gives one. */
async function authorizationOf(
  task: Task,
  { attachTo, memberIds: [member = ''], provider }: Omit<TaskTerms, 'systems'>,
  { caller }: Exchange,
  { authorizations }: OpenTaskDeps,
): Promise<Authorization | undefined> {
  const reference = task.reasonReference?.identifier?.value ?? '';
  const id = attachTo === 'preauthorization' && authorizationIdIn(reference);
  if (!id) return undefined;
  const found = await authorizations.find(id, caller);
  const agrees =
    found &&
    memberIdsOf(found).map(normalId).includes(normalId(member)) &&
    found.provider.npis.some((npi) => provider.npis.includes(npi));
  if (!agrees)
    throw Refusal.of(
      400,
      'business-rule',
      'No authorization has this reference with this member and provider.',
      'Task.reasonReference',
    );
  return found;
}

/**
 * Stores a valid Task that the plan's staff or systems ask for, and queues its delivery.
 *
 * @param clientId the provider's client to give it to, where its NPI does not settle that
 */
export async function openTask(
  id: string,
  task: Task,
  clientId: string | undefined,
  exchange: Exchange,
  deps: OpenTaskDeps,
): Promise<Readonly<{ task: TaskRecord; created: boolean }>> {
  const { caller, trail, receivedAt } = exchange;
  const { db, tasks, clients, attachments, jobRunner, plan } = deps;
  const read = readTaskTerms(task);
  if (task.status !== 'requested')
    throw Refusal.of(400, 'business-rule', `A new Task is requested, not ${task.status}.`, 'Task.status');
  const client = clientId === undefined ? undefined : await clients.find(clientId);
  const { npis } = read.provider;
  const actsForOwner =
    client?.role === 'provider' && (npis.length === 0 || npis.some((npi) => client.npis.includes(npi)));
  if (clientId !== undefined && !actsForOwner)
    throw Refusal.invalid("No provider client that acts for the Task's owner has this id.", 'client');
  if (clientId === undefined && npis.length === 0)
    throw Refusal.of(
      400,
      'required',
      "The owner needs an NPI, or the provider's client must be named with the parameter client.",
      'Task.owner',
    );
  const authorization = await authorizationOf(task, read, exchange, deps);
  const { claims_to } = plan.settings.attachments;
  const own = caller.roles.includes('admin') || caller.systems === 'any' ? undefined : caller.systems;
  const terms: TaskTerms = {
    ...read,
    authorizationId: authorization?.id,
    clientId: clientId ?? authorization?.clientId,
    provider: authorization?.provider ?? read.provider,
    systems: own ?? (claims_to && !authorization ? [claims_to] : []),
  };
  const { text, meta, ...content } = task;
  const resource = {
    ...content,
    meta: meta && { profile: meta.profile, tag: meta.tag, security: meta.security },
  };
  const record = { id, createdAt: receivedAt, dueAt: dueAt(task), terms, resource };
  const early = await attachments.waitingFor(terms.tracking, {
    clientId: terms.clientId ?? '',
    npis: terms.provider.npis,
  });
  trail.note(taskEntity(record));
  let created = true;
  try {
    await trail.commit([
      tasks.add(record),
      ...enqueue(db, [
        ...early.map((each) => retryMatchJob(each)),
        taskJob('task-send', record, early.length ? 1000 : 0),
      ]),
    ]);
  } catch (error) {
    if (!violates(error, 'tasks_pkey')) throw error;
    trail.note({ ...taskEntity(record), detail: 'resend' });
    created = false;
  }
  jobRunner.wake();
  const stored = await tasks.find(id);
  if (!stored) throw new Error('A Task that was stored is missing');
  if (JSON.stringify([stored.terms, (stored.resource as Task).input]) !== JSON.stringify([terms, task.input]))
    throw Refusal.conflict('This Idempotency-Key was used for another request.');
  return { task: stored, created };
}
