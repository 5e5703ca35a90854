import { isDeepStrictEqual } from 'node:util';
import type { Resource, Task } from '@medplum/fhirtypes';
import { z } from 'zod';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import { key } from '../../payer/authorizations/keys.js';
import { normalId } from '../../payer/members/member.js';
import { moveFault, type TaskRecord } from '../../payer/tasks/task.js';
import { taskEntity } from '../../payer/tasks/tasks.js';
import { TASK_REQUEST } from '../../profiles/cdex-messages.js';
import { fhirInput } from '../http/fhir-input.js';
import { type Call, defineOperation, type Operation, type Reply } from '../http/operation.js';
import { pageOf, param, searchQuery, searchset } from '../http/search.js';
import type { CdexDeps } from './deps.js';
import { cdexGuide } from './guide.js';
import { newTaskId, openTask } from './open-task.js';
import { recordProgress, type TaskProgress } from './progress.js';
import { PROGRESS, readProgress, readStatus } from './read-task.js';
import { showTask } from './write-task.js';

const NOT_FOUND = 'There is none, or it belongs to someone else.';
const READERS = ['provider', 'um', 'admin'] as const;

export async function requestedTask(
  { params, caller, trail }: Call<unknown, unknown>,
  { tasks }: Pick<CdexDeps, 'tasks'>,
): Promise<TaskRecord> {
  const task = orNotFound(await tasks.find(params.id ?? '', caller), 'No Task has this id.');
  trail.note(taskEntity(task));
  return task;
}

function reply(task: TaskRecord, deps: CdexDeps): Reply {
  return {
    body: showTask(task, deps, deps.now()),
    headers: { ETag: `W/"${task.version}"`, 'Last-Modified': task.changedAt.toUTCString() },
  };
}

const read: Operation<CdexDeps> = defineOperation({
  id: 'cdex.readTask',
  summary: 'Read a Task',
  route: 'GET [base]/Task/{id}',
  access: { roles: READERS, scopes: ['system/Task.r'] },
  capability: { resource: 'Task', interaction: 'read', guide: cdexGuide },
  responses: { 200: 'The Task, with its ETag.', 404: NOT_FOUND },
  handle: async (call, deps) => reply(await requestedTask(call, deps), deps),
});

const search: Operation<CdexDeps> = defineOperation({
  id: 'cdex.searchTask',
  summary: 'Search Tasks, newest first',
  route: 'GET [base]/Task',
  access: { roles: READERS, scopes: ['system/Task.s'] },
  query: searchQuery({
    _id: param.token,
    identifier: param.token,
    code: param.token,
    status: param.token,
    'patient.identifier': param.token,
    'patient:identifier': param.token,
    'owner.identifier': param.token,
    'owner:identifier': param.token,
    _tag: param.token,
    _lastUpdated: param.date,
  }),
  capability: { resource: 'Task', interaction: 'search-type' },
  responses: { 200: 'A searchset. `_tag=overdue` selects those that are open past their due date.' },
  async handle(call, deps) {
    const { query, caller, trail, receivedAt } = call;
    const patient = query['patient.identifier'] ?? query['patient:identifier'];
    const filters = [
      ['identifier', query.identifier],
      ['code', query.code],
      ['patient', patient && normalId(patient)],
      ['org', query['owner.identifier'] ?? query['owner:identifier']],
    ] as const;
    if (query._tag !== undefined && query._tag !== 'overdue')
      throw Refusal.of(400, 'not-supported', 'The only _tag that can be searched for is overdue.');
    const found = deps.tasks.scan({
      viewer: caller,
      id: query._id,
      keys: filters.flatMap(([kind, value]) =>
        value === undefined
          ? []
          : [(kind === 'code' ? value.split(',') : [value]).map((each) => key(kind, each))],
      ),
      statuses: query.status?.split(','),
      dueBefore: query._tag ? receivedAt : undefined,
      changed: query._lastUpdated,
      after: query._cursor,
      count: query._count + 1,
    });
    const [page, next] = await pageOf(found, query._count, deps, ({ id }) => id);
    for (const task of page) trail.note(taskEntity(task));
    const shown = page.map((task) => showTask(task, deps, receivedAt));
    return { body: searchset(call, shown, next) };
  },
});

const create: Operation<CdexDeps> = defineOperation({
  id: 'cdex.createTask',
  summary: 'Give a provider a ready-made attachment request or data request',
  route: 'POST [base]/Task',
  access: { roles: ['admin', 'um'], scopes: ['system/Task.c'] },
  query: z.strictObject({ client: z.string().optional(), _format: z.string().optional() }),
  input: fhirInput<Task>(TASK_REQUEST),
  capability: { resource: 'Task', interaction: 'create' },
  responses: { 201: 'The Task.', 200: 'The Task that this `Idempotency-Key` made before.' },
  async handle(call, deps) {
    const id = newTaskId(call);
    const { task, created } = await openTask(id, call.body.resource, call.query.client, call, deps);
    const { body, headers } = reply(task, deps);
    return {
      status: created ? 201 : 200,
      body,
      headers: { ...headers, Location: `${call.fhirBase}/Task/${task.id}` },
    };
  },
});

const CHANGEABLE: readonly string[] = ['meta', 'text', 'lastModified', 'status', 'contained', ...PROGRESS];

/** The first element that the update changes though only the plan may write it. */
function changedElement(sent: Task, shown: Task, written: Task): string | undefined {
  const isKept = (resource: Resource) => sent.contained?.some((other) => isDeepStrictEqual(resource, other));
  if (written.contained && !written.contained.every(isKept)) return 'contained';
  return [...Object.keys(sent), ...Object.keys(shown)].find(
    (name) =>
      !CHANGEABLE.includes(name) && !isDeepStrictEqual(Reflect.get(sent, name), Reflect.get(shown, name)),
  );
}

function readUpdate(sent: Task, version: number, current: TaskRecord, deps: CdexDeps): TaskProgress {
  if (version !== current.version)
    throw Refusal.of(412, 'conflict', `The Task is at version ${current.version}. Read it again.`);
  if (current.remote) throw Refusal.conflict('This Task was created on your own server. Update it there.');
  const changed = changedElement(sent, showTask(current, deps, deps.now()), current.resource as Task);
  if (changed)
    throw Refusal.of(
      422,
      'business-rule',
      `${changed} is the plan's to write. A provider changes status, ${PROGRESS.join(', ')}.`,
      `Task.${changed}`,
    );
  const fault = moveFault(current, readStatus(sent));
  if (fault) throw Refusal.of(422, 'business-rule', fault, 'Task.status');
  return { status: readStatus(sent), progress: readProgress(sent, current) };
}

const update: Operation<CdexDeps> = defineOperation({
  id: 'cdex.updateTask',
  summary: 'Report on a Task: its status, the reason for that, and its outputs',
  route: 'PUT [base]/Task/{id}',
  access: { roles: ['provider'], scopes: ['system/Task.u'] },
  input: fhirInput<Task>({ ...TASK_REQUEST, reads: undefined }),
  capability: { resource: 'Task', interaction: 'update' },
  responses: {
    200: 'The Task as it now is.',
    404: NOT_FOUND,
    409: "It lives on the provider's own server.",
    412: '`If-Match` is not its version.',
    422: "The status cannot follow the one it has, or an element of the plan's was changed.",
  },
  async handle(call, deps) {
    const { id } = await requestedTask(call, deps);
    const { resource } = call.body;
    const version = /^(?:W\/)?"?(\d{1,9})"?$/.exec(call.request.headers['if-match']?.trim() ?? '')?.[1];
    if (!version)
      throw Refusal.of(
        400,
        'required',
        'Expected the header If-Match with the ETag of the Task as it was read, such as W/"1".',
      );
    if (resource.id !== id) throw Refusal.invalid('The id in the body is not the one in the URL.', 'Task.id');
    const progressOn = (current: TaskRecord) => readUpdate(resource, Number(version), current, deps);
    return reply(await recordProgress(id, progressOn, call.trail, deps), deps);
  },
});

export const TASK_OPERATIONS: readonly Operation<CdexDeps>[] = [search, read, create, update];
