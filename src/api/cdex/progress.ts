import { isDeepStrictEqual } from 'node:util';
import type { AuditTrail } from '../../payer/access/audit.js';
import { taskMessages } from '../../payer/attachments/system-messages.js';
import { isOpen, type TaskRecord, type TaskStatus } from '../../payer/tasks/task.js';
import { Tasks, taskEntity, taskJob } from '../../payer/tasks/tasks.js';
import { enqueue } from '../../platform/jobs/job.js';
import type { CdexDeps } from './deps.js';

export type TaskProgress = Readonly<{ status: TaskStatus; progress: object }>;

/**
 * Records what a provider says of a Task, under its lock. The plan's systems hear when it ends, and the outputs of a
 * data request are fetched.
 *
 * @param read gives undefined to leave the Task as it is, and may throw to refuse
 */
export async function recordProgress(
  id: string,
  read: (current: TaskRecord) => TaskProgress | undefined,
  trail: AuditTrail,
  { db, systems, jobRunner, now }: CdexDeps,
): Promise<TaskRecord> {
  const result = await db.transaction().execute(async (transaction) => {
    const tasks = new Tasks(transaction);
    const current = await tasks.lock(id);
    const report = read(current);
    if (!report) return current;
    const { status } = report;
    const progress = { ...report.progress, by: trail.clientId };
    if (
      status === current.status &&
      isDeepStrictEqual(JSON.parse(JSON.stringify(progress)), { ...current.progress, by: trail.clientId })
    )
      return current;
    const jobs = [
      ...(status !== current.status && !isOpen({ status }) ? taskMessages(systems, current, status) : []),
      ...(status === 'completed' && current.terms.kind === 'data' ? [taskJob('task-collect', current)] : []),
    ];
    trail.note({ ...taskEntity(current), detail: status });
    await trail.commit(
      [tasks.report(id, status, progress, now()), ...enqueue(transaction, jobs)],
      transaction,
    );
    return tasks.lock(id);
  });
  jobRunner.wake();
  return result;
}
