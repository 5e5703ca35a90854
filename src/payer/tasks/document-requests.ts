import { type DocumentRequest, documentRequestId, documentRequestsOf } from '../authorizations/asks.js';
import type { Authorization } from '../authorizations/authorization.js';
import type { Effects } from '../authorizations/ledger.js';
import type { NewTask } from './task.js';
import { type Tasks, taskJob } from './tasks.js';

/** Opens a Task for each new document request of an authorization, and restates or closes those that have changed. */
export function documentRequestTasks(
  tasks: Tasks,
  authorization: Authorization,
  before: Authorization | undefined,
  write: (documentRequest: DocumentRequest) => NewTask,
): Effects {
  const now = new Date(authorization.changedAt);
  const earlier = before ? documentRequestsOf(before) : [];
  const effects = documentRequestsOf(authorization).flatMap((documentRequest): Effects[] => {
    const was = earlier.find(({ name }) => name === documentRequest.name);
    const id = documentRequestId(authorization, documentRequest.name);
    const update = taskJob('task-update', { id, terms: authorization });
    if (documentRequest.status !== 'open') {
      if (was?.status !== 'open') return [];
      const close = documentRequest.status === 'answered' ? tasks.complete(id, now) : tasks.withdraw(id, now);
      return [{ writes: [close], jobs: [update] }];
    }
    if (!was) {
      const task = write(documentRequest);
      return [{ writes: [tasks.add(task)], jobs: [taskJob('task-send', task)] }];
    }
    const isSame =
      was.asks.length === documentRequest.asks.length && before?.clock.dueAt === authorization.clock.dueAt;
    return isSame ? [] : [{ writes: [tasks.restate(write(documentRequest), now)], jobs: [update] }];
  });
  return { writes: effects.flatMap(({ writes }) => writes), jobs: effects.flatMap(({ jobs }) => jobs) };
}
