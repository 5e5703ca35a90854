import type { Task } from '@medplum/fhirtypes';
import { type JsonObject, objectsOf, textOf, valuesAt } from '../../fhir/json.js';
import { AuditTrail, auditDelivery } from '../../payer/access/audit.js';
import type { Client } from '../../payer/access/client.js';
import { jsonIn, StatusError } from '../../payer/access/fhir-client.js';
import { actsForOwner, isOpen, nextPollMs, type TaskRecord } from '../../payer/tasks/task.js';
import { type TaskJob, taskEntity, taskJob } from '../../payer/tasks/tasks.js';
import { enqueue, type Job } from '../../platform/jobs/job.js';
import { type JobHandler, type JobResult, PermanentFailure } from '../../platform/jobs/runner.js';
import { OutboundError } from '../../platform/outbound/policy.js';
import { expectLoad } from '../../platform/processes/load.js';
import { writeTogether } from '../../platform/shared-statements.js';
import { checkRemoteResource } from '../answers.js';
import { ourIdentifier } from '../identifiers.js';
import { collect } from './collect.js';
import type { CdexDeps } from './deps.js';
import { recordProgress, type TaskProgress } from './progress.js';
import { isFinal, withoutPath } from './provider-servers.js';
import { readProgress, readStatus } from './read-task.js';
import { showTask } from './write-task.js';

type TaskCopy = Readonly<{ task: Task; client: Client; url: string; etag?: string }>;

/** Creates a copy of a Task on the provider's FHIR server, polls it, and keeps it up to date. */
class TaskDelivery {
  constructor(private readonly deps: CdexDeps) {}

  async send(task: TaskRecord, { attempts, payload }: Job): Promise<JobResult> {
    const { db, tasks, providerServers, now } = this.deps;
    const client = task.remote || !isOpen(task) ? undefined : await this.recipient(task);
    if (!client) return undefined;
    const { id, meta, ...shown } = showTask(task, this.deps, now());
    // An earlier attempt may have arrived, and not every server honours If-None-Exist.
    let remoteId = attempts > 1 || (payload as TaskJob).again ? await this.findCopy(client, task) : undefined;
    if (!remoteId) {
      await this.audit(task, client, 'deliver.task');
      const body = JSON.stringify({
        ...shown,
        meta: { ...meta, versionId: undefined, lastUpdated: undefined },
      });
      const response = await providerServers.send(client, {
        url: `${client.fhirBase}/Task`,
        method: 'POST',
        headers: { 'if-none-exist': this.queryFor(task), prefer: 'return=representation' },
        body,
      });
      remoteId =
        /(?:^|\/)Task\/([\w.-]{1,64})(?:\/_history\/[^/]*)?$/.exec(
          String(response.headers.location ?? response.headers['content-location']),
        )?.[1] ??
        idOf(response.body.length ? jsonIn(response) : {}) ??
        (await this.findCopy(client, task));
    }
    // The job is not retried, since posting the Task again could create a duplicate.
    if (!remoteId)
      throw new PermanentFailure("The provider's server took the Task, but did not say where it is.");
    await writeTogether(db, [
      tasks.sent(task.id, remoteCopy(client, remoteId, now())),
      ...enqueue(db, [taskJob('task-poll', task, nextPollMs(0))]),
    ]);
    return undefined;
  }

  async poll(task: TaskRecord): Promise<JobResult> {
    const { db, now } = this.deps;
    const copy = task.closed ? undefined : await this.readCopy(task);
    if (!copy) return undefined;
    const status = readStatus(copy.task);
    const noReason =
      status === 'failed' || status === 'rejected'
        ? `The provider gave the status ${copy.task.status}, and no reason.`
        : undefined;
    const read = (current: TaskRecord): TaskProgress | undefined => {
      if (current.closed) return undefined;
      const progress = readProgress(copy.task, current);
      const text = progress.statusReason?.text ?? noReason;
      const statusReason = text ? { ...progress.statusReason, text } : undefined;
      return { status, progress: { ...progress, statusReason } };
    };
    const trail = AuditTrail.of(db, copy.client.clientId, 'cdex.pollTask', 'E', now());
    const latest = await recordProgress(task.id, read, trail, this.deps);
    const againInMs = isOpen(latest)
      ? nextPollMs(Math.max(1, now().getTime() - Date.parse(task.remote?.sentAt ?? '')))
      : undefined;
    return againInMs === undefined ? undefined : { againInMs };
  }

  /** The copy belongs to the provider, so an update that its server refuses is not an error. */
  async update(task: TaskRecord): Promise<JobResult> {
    try {
      const copy = await this.readCopy({ ...task, remote: task.remote ?? (await this.unrecorded(task)) });
      if (!copy || !isOpen({ status: readStatus(copy.task) })) return undefined;
      const shown = showTask(task, this.deps, this.deps.now());
      const { status, statusReason, restriction, input, description } = shown;
      await this.audit(task, copy.client, 'deliver.taskUpdate');
      await this.deps.providerServers.send(copy.client, {
        url: copy.url,
        method: 'PUT',
        headers: copy.etag ? { 'if-match': copy.etag } : {},
        body: JSON.stringify({
          ...copy.task,
          ...(task.closed ? { status, statusReason } : { restriction, input, description }),
        }),
      });
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
    return undefined;
  }

  /** Finds a copy that the provider's server created, though its response to our POST was lost. */
  private async unrecorded(task: TaskRecord): Promise<TaskRecord['remote']> {
    const client = await this.recipient(task);
    const id = client && (await this.findCopy(client, task));
    return id ? remoteCopy(client, id, task.createdAt) : null;
  }

  /** The client that the Task is meant for if it has a server, or else another of the same provider's. */
  private async recipient(task: TaskRecord): Promise<Client | undefined> {
    const { clientId, provider, authorizationId } = task.terms;
    const { clients } = this.deps;
    const named = clientId === undefined ? undefined : await clients.find(clientId);
    if (named?.status === 'active' && named.fhirBase && actsForOwner(named.npis, task)) return named;
    if (authorizationId !== undefined)
      return provider.principals.length === 1 ? clients.serving(provider.principals) : undefined;
    return named ? undefined : clients.serving(provider.npis);
  }

  private queryFor({ id }: TaskRecord): string {
    return `identifier=${encodeURIComponent(`${ourIdentifier(this.deps, 'task', id).system}|${id}`)}`;
  }

  /** A server may ignore a search parameter, so the answer is filtered again. */
  private async findCopy(client: Client, task: TaskRecord): Promise<string | undefined> {
    const url = `${client.fhirBase}/Task?${this.queryFor(task)}`;
    try {
      const found = jsonIn(await this.deps.providerServers.send(client, { url }));
      const copy = objectsOf(valuesAt(found, 'entry.resource')).find((each) =>
        valuesAt(each, 'identifier.value').includes(task.id),
      );
      return copy && idOf(copy);
    } catch (error) {
      if (isRefusal(error)) return undefined;
      throw error;
    }
  }

  private async readCopy({ id, remote, terms }: TaskRecord): Promise<TaskCopy | undefined> {
    const client = remote && (await this.deps.clients.find(remote.clientId));
    if (!remote || client?.status !== 'active' || !actsForOwner(client.npis, { terms })) return undefined;
    const response = await this.deps.providerServers.send(client, { url: remote.url });
    expectLoad('body', response.body.length);
    const task = checkRemoteResource(jsonIn(response), this.deps.plan);
    if (task.resourceType !== 'Task')
      throw new OutboundError("The provider's server did not answer with a Task.");
    // A server may drop our identifier, but our identifier for another Task means that it has mixed up the Tasks.
    const { system } = ourIdentifier(this.deps, 'task', id);
    if (task.identifier?.some((each) => each.system === system && each.value !== id))
      throw new PermanentFailure("The provider's server answered with another Task.");
    return { task, client, url: remote.url, etag: textOf(response.headers.etag) };
  }

  private audit(task: TaskRecord, { clientId }: Client, operation: string): Promise<void> {
    return auditDelivery(this.deps.db, clientId, operation, this.deps.now(), [taskEntity(task)]);
  }
}

function remoteCopy({ clientId, fhirBase }: Client, id: string, at: Date): NonNullable<TaskRecord['remote']> {
  return { clientId, url: `${fhirBase}/Task/${id}`, sentAt: at.toISOString() };
}

/** Whether the provider's server has refused for good, or forbids the call. */
const isRefusal = (error: unknown): boolean =>
  isFinal(error) || (error instanceof StatusError && error.status === 403);

function idOf({ resourceType, id }: JsonObject): string | undefined {
  return resourceType === 'Task' && typeof id === 'string' && /^[\w.-]{1,64}$/.test(id) ? id : undefined;
}

export function taskHandlers(deps: CdexDeps): Record<string, JobHandler> {
  const delivery = new TaskDelivery(deps);
  const handler =
    (what: string, step: (task: TaskRecord, job: Job) => Promise<JobResult>): JobHandler =>
    async (job) => {
      const task = await deps.tasks.find((job.payload as TaskJob).task);
      try {
        return task && (await step(task, job));
      } catch (error) {
        throw withoutPath(error, what);
      }
    };
  return {
    'task-send': handler('the new Task', (task, job) => delivery.send(task, job)),
    'task-poll': handler('a read of the Task', (task) => delivery.poll(task)),
    'task-update': handler('an update of the Task', (task) => delivery.update(task)),
    'task-collect': handler('a read of an output', (task) => collect(task, deps)),
  };
}
