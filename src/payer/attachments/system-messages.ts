import { present } from '../../fhir/elements.js';
import type { NewJob } from '../../platform/jobs/job.js';
import type { JobHandler } from '../../platform/jobs/runner.js';
import type { Authorization } from '../authorizations/authorization.js';
import { isTaskOverdue, type TaskRecord } from '../tasks/task.js';
import { Tasks, taskEntity } from '../tasks/tasks.js';
import { handOffLane, type Systems, sequencesOf } from '../um/systems.js';
import { type WebhookParts, webhookJob } from '../um/webhook.js';
import { type Attachment, attachmentEntity, concerns, type Document } from './attachment.js';
import { Attachments } from './attachments.js';

/** A message for one of the plan's systems, about an attachment or about a version of a Task. */
export type SystemMessage = Readonly<{ system: string; attachment?: string; task?: string; event: string }>;

/** The systems that hold an item which some of these documents are for. */
export function systemsConcerned(
  { documents }: Pick<Attachment, 'documents'>,
  { items }: Authorization,
): string[] {
  const concerned = items.filter(({ requested }) =>
    documents.some((document) => concerns(document, [requested.sequence])),
  );
  return [...new Set(concerned.flatMap(({ system }) => system ?? []))];
}

/** A delegated system gets the documents for its own items only. */
export function documentsFor(
  { documents }: Attachment,
  systems: readonly string[] | 'any',
  authorization: Authorization | undefined,
): readonly Document[] {
  if (systems === 'any' || !authorization) return documents;
  const lines = sequencesOf(authorization, systems);
  return documents.filter((document) => lines.length > 0 && concerns(document, lines));
}

/**
 * The jobs that tell systems of an attachment. They share the hand-offs' lane, so a request arrives before
 * its documents.
 */
export function attachmentMessages(
  systems: Systems,
  { id, authorizationId, taskId, status, systems: names }: Attachment,
): NewJob[] {
  return names.map((system) => ({
    kind: systems.get(system)?.kind === 'forward' ? 'attachment-forward' : 'notice',
    lane: handOffLane({ system, id: authorizationId ?? taskId ?? id }),
    target: system,
    payload: {
      system,
      attachment: id,
      event: status === 'attached' ? 'attached' : 'unmatched',
    } satisfies SystemMessage,
  }));
}

/** The jobs that tell systems of a Task's status. A PAS server is left out, since PAS has no message for that. */
export function taskMessages(systems: Systems, { id, terms }: TaskRecord, status: string): NewJob[] {
  return terms.systems
    .filter((system) => systems.get(system)?.kind !== 'forward')
    .map((system) => ({
      kind: 'notice',
      lane: handOffLane({ system, id: terms.authorizationId ?? id }),
      target: system,
      payload: { system, task: id, event: status } satisfies SystemMessage,
    }));
}

/** An attachment as the admin API and the webhook show it. */
export function summarizeAttachment(
  attachment: Attachment,
  documents: readonly Document[],
  baseUrl: string,
): object {
  const { authorizationId, vouched, rosterId, systems, tracking, ...rest } = attachment;
  return {
    ...rest,
    trackingId: tracking[0],
    preAuthRef: authorizationId,
    documents: documents.map(({ form, wrapper, ...document }) => ({
      ...document,
      questionnaire: form?.questionnaire,
      url: `${baseUrl}/admin/attachments/${attachment.id}/documents/${document.position}`,
    })),
  };
}

export function summarizeTask(task: TaskRecord, now: Date, baseUrl: string): object {
  const { id, status, version, closed, createdAt, changedAt, dueAt, remote, progress } = task;
  const { authorizationId, memberIds, tracking, ...terms } = task.terms;
  return {
    id,
    status,
    version,
    closed,
    createdAt,
    changedAt,
    dueAt,
    overdue: isTaskOverdue(task, now),
    ...terms,
    trackingId: tracking[0],
    memberId: memberIds[0],
    preAuthRef: authorizationId,
    statusReason: progress.statusReason?.text,
    delivered: remote ?? undefined,
    url: `${baseUrl}/fhir/Task/${id}`,
  };
}

export function systemMessageHandler(parts: WebhookParts): JobHandler {
  const { db, baseUrl, authorizations, now } = parts;
  return webhookJob<SystemMessage>(parts, async ({ system, event, ...about }, job) => {
    const attachment =
      about.attachment === undefined ? undefined : await new Attachments(db).find(about.attachment);
    const task = about.task === undefined ? undefined : await new Tasks(db).find(about.task);
    const authorization =
      attachment?.authorizationId === undefined
        ? undefined
        : await authorizations.find(attachment.authorizationId);
    return {
      id: `${about.attachment ?? about.task}-${job.id}`,
      type: `${task ? 'task' : 'attachment'}.${event}`,
      touched: present([
        attachment && attachmentEntity(attachment, authorization?.memberId),
        task && taskEntity(task),
      ]),
      body: {
        attachment:
          attachment &&
          summarizeAttachment(attachment, documentsFor(attachment, [system], authorization), baseUrl),
        task: task && summarizeTask(task, now(), baseUrl),
      },
    };
  });
}
