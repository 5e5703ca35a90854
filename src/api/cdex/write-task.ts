import type { CodeableConcept, HumanName, Identifier, Reference, Task, TaskInput } from '@medplum/fhirtypes';
import { absent, coded, present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { hl7, SYSTEM } from '../../fhir/systems.js';
import { type AttachTo, isTaskOverdue, type TaskRecord } from '../../payer/tasks/task.js';
import { CDEX_TEMP, cdex } from '../../profiles/cdex/urls.js';
import { HREX_CODES, hrex } from '../../profiles/hrex/urls.js';
import { PAS_CODES, pasExtension } from '../../profiles/pas/urls.js';
import { SDC_TEMP } from '../../profiles/sdc/urls.js';
import type { CommonDeps } from '../http/operation.js';
import { ourIdentifier } from '../identifiers.js';
import { MEMBER_NUMBER } from '../matching/member-identifier.js';
import { ourPayer } from '../parties.js';
import { CLAIM_USE } from './guide.js';

export type TaskAuthor = Pick<CommonDeps, 'plan' | 'baseUrl'>;

type Common = Readonly<{ id: string; at: Date; memberId: string; due?: string; signed: boolean }>;

/** A document's code, or a questionnaire's canonical URL. A Task asks for documents or for forms, never both. */
export type Asked = Readonly<{ what: CodeableConcept | string; lines: readonly number[] }>;

export type AttachmentRequest = Common &
  Readonly<{
    attachTo: AttachTo;
    trackingId: Identifier;
    reference: Identifier;
    name?: HumanName;
    birthDate?: string;
    organization?: Identifier;
    practitioner?: Identifier;
    serviceDate?: string;
    urgent?: boolean;
    description?: string;
    asked: readonly Asked[];
    /** The FHIR base that answers go to. */
    fhirBase: string;
  }>;

export type DataRequest = Common &
  Readonly<{
    npi: string;
    question: Readonly<{ query: string } | { code: CodeableConcept } | { questionnaire: string }>;
    profile: 'cdex' | 'hrex';
    purpose?: string;
    claim?: string;
    reason?: string;
  }>;

const UNKNOWN = absent('unknown');

const memberIdentifier = (memberId: string, author: TaskAuthor): Identifier => ({
  type: { coding: [MEMBER_NUMBER] },
  ...ourIdentifier(author, 'member-id', memberId),
});

const flag = (code: string): TaskInput => ({ type: coded(CDEX_TEMP, code), valueBoolean: true });
const purposeOf = (code: string): TaskInput => ({
  type: coded(CDEX_TEMP, 'purpose-of-use'),
  valueCodeableConcept: coded(hl7('v3-ActReason'), code),
});

function baseTask({ id, at, due }: Common, profile: string, author: TaskAuthor): Task {
  return {
    resourceType: 'Task',
    id,
    meta: { profile: [profile] },
    status: 'requested',
    intent: 'order',
    authoredOn: at.toISOString(),
    requester: ourPayer(author),
    restriction: due ? { period: { end: due } } : undefined,
  };
}

function inputFor({ what, lines }: Asked): TaskInput {
  const extension = nonEmpty(
    lines.map((valueInteger) => ({ url: pasExtension('paLineNumber'), valueInteger })),
  );
  return typeof what === 'string'
    ? { extension, type: coded(PAS_CODES, 'questionnaire-context'), valueCanonical: what }
    : { extension, type: coded(PAS_CODES, 'attachments-needed'), valueCodeableConcept: what };
}

export function writeAttachmentRequest(request: AttachmentRequest, author: TaskAuthor): Task {
  const { attachTo, trackingId, name, birthDate, organization, practitioner, serviceDate, asked } = request;
  const isForForms = asked.some(({ what }) => typeof what === 'string');
  const known = (identifier: Identifier | undefined): Reference<never> | undefined =>
    identifier && { identifier };
  return {
    ...baseTask(request, cdex('cdex-task-attachment-request'), author),
    contained: [
      {
        resourceType: 'Patient',
        id: 'patient',
        identifier: [memberIdentifier(request.memberId, author)],
        name: [name ?? UNKNOWN],
        ...(birthDate ? { birthDate } : { _birthDate: UNKNOWN }),
      },
      {
        resourceType: 'PractitionerRole',
        id: 'practitionerrole',
        practitioner: known(practitioner),
        organization: known(organization),
      },
    ],
    identifier: [{ ...trackingId, type: coded(CDEX_TEMP, 'tracking-id') }],
    priority: request.urgent ? 'urgent' : undefined,
    code: coded(PAS_CODES, isForForms ? 'attachment-request-questionnaire' : 'attachment-request-code'),
    description: request.description,
    for: { reference: '#patient' },
    owner: { reference: '#practitionerrole' },
    reasonCode: coded(CLAIM_USE, attachTo),
    reasonReference: { identifier: request.reference },
    input: present<TaskInput>([
      ...asked.map(inputFor),
      { type: coded(PAS_CODES, 'payer-url'), valueUrl: `${request.fhirBase}/$submit-attachment` },
      serviceDate && { type: coded(CDEX_TEMP, 'service-date'), valueDate: serviceDate },
      request.signed && flag('signature-flag'),
      flag('multiple-submits-flag'),
      purposeOf(attachTo === 'claim' ? 'CLMATTCH' : 'COVAUTH'),
    ]),
  };
}

function questionOf({ question }: DataRequest): readonly [code: string, TaskInput] {
  if ('query' in question)
    return ['query', { type: coded(HREX_CODES, 'data-query'), valueString: question.query }];
  if ('code' in question)
    return ['code', { type: coded(HREX_CODES, 'data-code'), valueCodeableConcept: question.code }];
  return [
    'questionnaire',
    { type: coded(SDC_TEMP, 'questionnaire'), valueCanonical: question.questionnaire },
  ];
}

export function writeDataRequest(request: DataRequest, author: TaskAuthor): Task {
  const { profile, purpose, claim, reason, signed } = request;
  const [code, input] = questionOf(request);
  const profileUrl = profile === 'hrex' ? hrex('task-data-request') : cdex('cdex-task-data-request');
  return {
    ...baseTask(request, profileUrl, author),
    code: profile === 'hrex' ? coded(HREX_CODES, 'data-request') : coded(CDEX_TEMP, `data-request-${code}`),
    for: { identifier: memberIdentifier(request.memberId, author) },
    owner: { identifier: { system: SYSTEM.npi, value: request.npi } },
    reasonCode: reason ? { text: reason } : undefined,
    reasonReference: claim ? { identifier: ourIdentifier(author, 'claim', claim) } : undefined,
    input: present<TaskInput>([input, signed && flag('signature-flag'), purpose && purposeOf(purpose)]),
  };
}

/** A stored Task with its progress. An identifier holding its id is added, by which a provider's copy is recognised. */
export function showTask(task: TaskRecord, { baseUrl }: Pick<TaskAuthor, 'baseUrl'>, now: Date): Task {
  const { meta, identifier = [], contained = [], ...written } = task.resource as Task;
  const {
    contained: results = [],
    by,
    ...progress
  } = task.progress as Partial<Task> & TaskRecord['progress'];
  const overdue = isTaskOverdue(task, now) ? [{ system: `${baseUrl}/codes/task`, code: 'overdue' }] : [];
  return {
    ...written,
    ...progress,
    id: task.id,
    meta: {
      ...meta,
      versionId: String(task.version),
      lastUpdated: task.changedAt.toISOString(),
      tag: nonEmpty([...(meta?.tag ?? []), ...overdue]),
    },
    contained: nonEmpty([...contained, ...results]),
    identifier: [...identifier, ourIdentifier({ baseUrl }, 'task', task.id)],
    status: task.status,
    lastModified: task.changedAt.toISOString(),
  };
}
