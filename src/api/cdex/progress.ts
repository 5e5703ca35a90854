import { isDeepStrictEqual } from 'node:util';
import type { Trail } from '../../payer/access/audit.js';
import { taskNotices } from '../../payer/attachments/notices.js';
import { isOpen, type TaskRecord, type TaskStatus } from '../../payer/tasks/task.js';
import { Tasks, taskJob, touchingTask } from '../../payer/tasks/tasks.js';
import { enqueue } from '../../platform/jobs/queue.js';
import type { CdexDeps } from './deps.js';

export type Report = Readonly<{ status: TaskStatus; progress: object }>;

/**
 * Records what a provider says of a Task, under its lock. The plan's systems hear when it ends, and the outputs of a
 * data request are fetched.
 *
 * @param read gives undefined to leave the Task as it is, and may throw to refuse
 */
export async function recordProgress(
  id: string,
  read: (current: TaskRecord) => Report | undefined,
  trail: Trail,
  { db, systems, worker, now }: CdexDeps,
): Promise<TaskRecord> {
  const result = await db.transaction().execute(async (transaction) => {
    const tasks = new Tasks(transaction);
    const current = await tasks.lock(id);
    const report = read(current);
    if (!report) return current;
    const { status, progress } = { ...report, progress: { ...report.progress, by: trail.clientId } };
    if (
      status === current.status &&
      isDeepStrictEqual(JSON.parse(JSON.stringify(progress)), { ...current.progress, by: trail.clientId })
    )
      return current;
    const jobs = [
      ...(status !== current.status && !isOpen({ status }) ? taskNotices(systems, current, status) : []),
      ...(status === 'completed' && current.terms.kind === 'data' ? [taskJob('task-collect', current)] : []),
    ];
    trail.note({ ...touchingTask(current), detail: status });
    await trail.commit(
      [tasks.report(id, status, progress, now()), ...enqueue(transaction, jobs)],
      transaction,
    );
    return tasks.lock(id);
  });
  worker.wake();
  return result;
}
