import type { Errand } from '../authorizations/asks.js';
import { errandId, errandsOf } from '../authorizations/asks.js';
import type { Authorization } from '../authorizations/authorization.js';
import type { Effects } from '../authorizations/ledger.js';
import type { NewTask } from './task.js';
import type { Tasks } from './tasks.js';
import { taskJob } from './tasks.js';

/** Opens a Task for each new errand of an authorization, and restates or closes those that have changed. */
export function errandTasks(
  tasks: Tasks,
  authorization: Authorization,
  before: Authorization | undefined,
  write: (errand: Errand) => NewTask,
): Effects {
  const now = new Date(authorization.changedAt);
  const earlier = before ? errandsOf(before) : [];
  const effects = errandsOf(authorization).flatMap((errand): Effects[] => {
    const was = earlier.find(({ name }) => name === errand.name);
    const id = errandId(authorization, errand.name);
    const update = taskJob('task-update', { id, terms: authorization });
    if (errand.status !== 'open') {
      if (was?.status !== 'open') return [];
      const close = errand.status === 'answered' ? tasks.complete(id, now) : tasks.withdraw(id, now);
      return [{ writes: [close], jobs: [update] }];
    }
    if (!was) {
      const task = write(errand);
      return [{ writes: [tasks.add(task)], jobs: [taskJob('task-send', task)] }];
    }
    const isSame =
      was.asks.length === errand.asks.length && before?.clock.dueAt === authorization.clock.dueAt;
    return isSame ? [] : [{ writes: [tasks.restate(write(errand), now)], jobs: [update] }];
  });
  return { writes: effects.flatMap(({ writes }) => writes), jobs: effects.flatMap(({ jobs }) => jobs) };
}
