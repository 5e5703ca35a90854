import type { Identifier, Reference, Resource, Task } from '@medplum/fhirtypes';
import { instantOf, lastDay } from '../../fhir/dates.js';
import { codeIn, codesOf, extensionsOf, present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import {
  type RequestedDocument,
  TASK_STATUSES,
  type TaskRecord,
  type TaskStatus,
  type TaskTerms,
} from '../../payer/tasks/task.js';
import { pasExtension } from '../../profiles/pas/urls.js';
import { providerOf, trackingOf } from './read-submission.js';

const inside = <K extends Resource['resourceType']>(
  { contained }: Task,
  type: K,
  reference: Reference | undefined,
) =>
  contained?.find(
    (resource): resource is Extract<Resource, { resourceType: K }> =>
      resource.resourceType === type && `#${resource.id}` === reference?.reference,
  );

const isTyped =
  (code: string) =>
  ({ type }: Identifier): boolean =>
    codeIn(type) === code;

function wantedBy({ input = [] }: Task, signed: boolean): RequestedDocument[] {
  return input.flatMap((asked): RequestedDocument[] => {
    const lines = extensionsOf(asked, pasExtension('paLineNumber')).flatMap(
      ({ valueInteger }) => valueInteger ?? [],
    );
    const { valueCanonical, valueCodeableConcept = {} } = asked;
    if (valueCanonical) return [{ kind: 'form', about: valueCanonical, lines, signed }];
    return codeIn(asked.type) === 'attachments-needed'
      ? [{ kind: 'document', about: codesOf(valueCodeableConcept)[0]?.code ?? '', lines, signed }]
      : [];
  });
}

/** What a validated Task asks. */
export function readTaskTerms(task: Task): Omit<TaskTerms, 'systems'> {
  const code =
    task.code?.coding?.find((coding) => /^(attachment|data)-request/.test(coding.code ?? ''))?.code ?? '';
  const isForAttachments = code.startsWith('attachment');
  const role = inside(task, 'PractitionerRole', task.owner);
  const patientIds = inside(task, 'Patient', task.for)?.identifier ?? present([task.for?.identifier]);
  const signed =
    task.input?.some(({ type, valueBoolean }) => codeIn(type) === 'signature-flag' && valueBoolean) ?? false;
  const forClaim = task.reasonCode?.coding?.some((coding) => coding.code === 'claim');
  return {
    kind: isForAttachments ? 'attachments' : 'data',
    code,
    attachTo: isForAttachments ? (forClaim ? 'claim' : 'preauthorization') : undefined,
    tracking: present([task.identifier?.find(isTyped('tracking-id')), task.reasonReference?.identifier])
      .map(trackingOf)
      .filter(({ value }) => value),
    memberIds: [
      ...new Set(present([...patientIds.filter(isTyped('MB')), ...patientIds].map(({ value }) => value))),
    ],
    provider: role
      ? providerOf(role.organization?.identifier, role.practitioner?.identifier)
      : providerOf(task.owner?.identifier, undefined),
    wanted: wantedBy(task, signed),
    signed,
  };
}

/** A due day ends when it has ended in every zone of the United States. */
export function dueAt({ restriction }: Task): Date | null {
  const end = restriction?.period?.end;
  return end === undefined
    ? null
    : new Date(instantOf(end.length > 10 ? end : `${lastDay(end)}T23:59:59-11:00`));
}

/** The elements of a Task that the provider may change. */
export const PROGRESS = ['statusReason', 'businessStatus', 'executionPeriod', 'note', 'output'] as const;

/** What a provider says of a Task, with the resources that it has put inside it. */
export function readProgress(task: Task, { resource }: TaskRecord): Partial<Task> {
  const ours = new Set((resource as Task).contained?.map(({ id }) => id));
  return {
    ...Object.fromEntries(PROGRESS.map((name) => [name, task[name]])),
    contained: nonEmpty(task.contained?.filter(({ id }) => !ours.has(id))),
  };
}

/** A provider's server may use the statuses of R4 that HRex leaves out. */
export function readStatus({ status }: Task): TaskStatus {
  return (
    TASK_STATUSES.find((known) => known === status) ??
    (status === 'cancelled' || status === 'entered-in-error' ? 'failed' : 'requested')
  );
}
