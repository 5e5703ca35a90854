import { z } from 'zod';
import { Refusal } from '../../fhir/outcome.js';
import { summarizeTask } from '../../payer/attachments/system-messages.js';
import { key } from '../../payer/authorizations/keys.js';
import { isDocumentRequest, isOpen, TASK_STATUSES } from '../../payer/tasks/task.js';
import { type Tasks, taskEntity, taskJob } from '../../payer/tasks/tasks.js';
import type { Database } from '../../platform/database.js';
import { dropLane, enqueue } from '../../platform/jobs/job.js';
import type { JobRunner } from '../../platform/jobs/runner.js';
import { requestedTask } from '../cdex/tasks.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { adminPage, pageQuery, TASK_ID } from './paging.js';

type Deps = CommonDeps & Readonly<{ db: Database; tasks: Tasks; jobRunner: Pick<JobRunner, 'wake'> }>;

const NOT_FOUND = 'No Task has this id.';

const list: Operation<Deps> = defineOperation({
  id: 'admin.listTasks',
  summary: 'List Tasks, newest first',
  route: 'GET /admin/tasks',
  access: { roles: ['admin', 'um'], scopes: ['system/Task.s'] },
  query: z.strictObject({
    status: z.enum(TASK_STATUSES).optional(),
    overdue: z.literal('true').optional(),
    preAuthRef: z.string().regex(/^\w+$/).optional(),
    ...pageQuery(TASK_ID),
  }),
  responses: { 200: '`{items, next}`' },
  async handle(call, deps) {
    const { status, overdue, preAuthRef, after, count } = call.query;
    const found = deps.tasks.scan({
      viewer: call.caller,
      statuses: status && [status],
      dueBefore: overdue && call.receivedAt,
      keys: preAuthRef ? [[key('authorization', preAuthRef)]] : [],
      after,
      count: count + 1,
    });
    const [page, next] = await adminPage(found, call.query, '/admin/tasks', deps);
    for (const task of page) call.trail.note(taskEntity(task));
    return { body: { items: page.map((task) => summarizeTask(task, call.receivedAt, deps.baseUrl)), next } };
  },
});

const read: Operation<Deps> = defineOperation({
  id: 'admin.readTask',
  summary: 'One Task, in short',
  route: 'GET /admin/tasks/{id}',
  access: { roles: ['admin', 'um'], scopes: ['system/Task.r'] },
  responses: { 200: 'The Task.', 404: NOT_FOUND },
  handle: async (call, deps) => ({
    body: summarizeTask(await requestedTask(call, deps), call.receivedAt, deps.baseUrl),
  }),
});

const refresh: Operation<Deps> = defineOperation({
  id: 'admin.refreshTask',
  summary:
    "Read a Task at the provider's server now, or send it there if that was registered after the Task was made",
  route: 'POST /admin/tasks/{id}/refresh',
  access: { roles: ['admin', 'um'], scopes: ['system/Task.u'] },
  responses: { 202: 'It is queued.', 404: NOT_FOUND },
  async handle(call, deps) {
    const { db, jobRunner } = deps;
    const task = await requestedTask(call, deps);
    const job = taskJob(task.remote ? 'task-poll' : 'task-send', task);
    // A send job that is under way must not be dropped. The new job then finds the Task already sent.
    await call.trail.commit([
      ...(task.remote ? [dropLane(db, job.lane)] : []),
      ...enqueue(db, [{ ...job, payload: { ...job.payload, again: true } }]),
    ]);
    jobRunner.wake();
    return { status: 202, body: summarizeTask(task, call.receivedAt, deps.baseUrl) };
  },
});

const withdraw: Operation<Deps> = defineOperation({
  id: 'admin.withdrawTask',
  summary: 'Tell the provider that the plan no longer needs what a Task asks for',
  route: 'POST /admin/tasks/{id}/withdraw',
  access: { roles: ['admin', 'um'], scopes: ['system/Task.u'] },
  responses: {
    200: 'The Task.',
    404: NOT_FOUND,
    409: "It has ended, or it stands for an authorization's own asks.",
  },
  async handle(call, deps) {
    const { db, tasks, jobRunner } = deps;
    const task = await requestedTask(call, deps);
    if (!isOpen(task)) throw Refusal.conflict(`This Task is ${task.status} already.`);
    if (isDocumentRequest(task))
      throw Refusal.conflict('This Task ends when its items are decided or cancelled.');
    await call.trail.commit([
      tasks.withdraw(task.id, call.receivedAt),
      ...enqueue(db, [taskJob('task-update', task)]),
    ]);
    jobRunner.wake();
    return { body: summarizeTask((await tasks.find(task.id)) ?? task, call.receivedAt, deps.baseUrl) };
  },
});

export const ADMIN_TASK_OPERATIONS: readonly Operation<Deps>[] = [list, read, refresh, withdraw];
