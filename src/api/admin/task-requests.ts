import type { Task } from '@medplum/fhirtypes';
import { z } from 'zod';
import { addDays, dayIn } from '../../fhir/dates.js';
import { coded } from '../../fhir/elements.js';
import { Refusal } from '../../fhir/outcome.js';
import { SYSTEM, x12 } from '../../fhir/systems.js';
import { text } from '../../payer/access/client.js';
import { summarizeTask } from '../../payer/attachments/system-messages.js';
import { type Member, type MemberSource, memberById, normalId } from '../../payer/members/member.js';
import { ATTACH_TO } from '../../payer/tasks/task.js';
import { TASK_REQUEST } from '../../profiles/cdex-messages.js';
import { issuesToOutcome } from '../../validation/issue.js';
import { newTaskId, type OpenTaskDeps, openTask } from '../cdex/open-task.js';
import { writeAttachmentRequest, writeDataRequest } from '../cdex/write-task.js';
import { jsonInput } from '../http/body.js';
import { defineOperation, type Operation } from '../http/operation.js';
import { ourIdentifier } from '../identifiers.js';
import { canonical, loinc, npi, prose, token } from './fields.js';

type Deps = OpenTaskDeps & Readonly<{ members: MemberSource }>;

const NO_MEMBER = 'The body memberId: no member has this as their own id.';

const lines = z.array(z.number().int().min(1).max(1_000_000)).max(1000).default([]);
const COMMON = {
  memberId: text,
  due: z.iso.date().optional(),
  signed: z.boolean().default(false),
  client: text.optional(),
};

const ATTACHMENT_REQUEST = z
  .strictObject({
    ...COMMON,
    attachTo: z.enum(ATTACH_TO).default('claim'),
    /** The claim's number, or that of an authorization which came by fax, portal or phone. */
    reference: text,
    trackingId: text.optional(),
    organizationNpi: npi.optional(),
    practitionerNpi: npi.optional(),
    serviceDate: z.iso.date().optional(),
    documents: z
      .array(
        z
          .strictObject({
            loinc: loinc.optional(),
            reportType: token(/^[0-9A-Z]{2}$/, 'an X12 report type such as M1').optional(),
            name: text.optional(),
            lines,
          })
          .refine((document) => !document.loinc !== !document.reportType, 'give either loinc or reportType'),
      )
      .min(1)
      .max(50)
      .optional(),
    questionnaires: z
      .array(z.strictObject({ url: canonical, lines }))
      .min(1)
      .max(20)
      .optional(),
    note: prose.optional(),
  })
  .refine(
    ({ documents, questionnaires }) => !documents !== !questionnaires,
    'give either documents or questionnaires; one Task asks for one kind',
  )
  .refine(
    ({ organizationNpi, practitionerNpi }) => organizationNpi ?? practitionerNpi,
    'give organizationNpi, practitionerNpi or both',
  )
  .refine(({ attachTo, serviceDate }) => attachTo !== 'claim' || serviceDate, {
    path: ['serviceDate'],
    error: 'is needed for a claim',
  });

const DATA_REQUEST = z
  .strictObject({
    ...COMMON,
    npi,
    query: token(
      /^[A-Z][A-Za-z]+\?\S{1,2000}$/,
      'a FHIR search such as Condition?clinical-status=active',
    ).optional(),
    loinc: loinc.optional(),
    text: prose.optional(),
    questionnaire: canonical.optional(),
    profile: z.enum(['cdex', 'hrex']).default('cdex'),
    purpose: token(/^[A-Z]{2,20}$/, 'a purpose of use such as COVERAGE').optional(),
    claim: text.optional(),
    reason: prose.optional(),
  })
  .refine(
    (body) => [body.query, body.loinc ?? body.text, body.questionnaire].filter(Boolean).length === 1,
    'give one of query, questionnaire, and loinc or text',
  )
  .refine(({ profile, questionnaire, signed }) => profile === 'cdex' || !(questionnaire || signed), {
    path: ['profile'],
    error: "HRex's Task has no questionnaire and no signature flag",
  });

type NewTask = Readonly<{ id: string; at: Date; due: string; member: Member; memberId: string }>;

function requestRoute<T extends z.output<z.ZodObject<typeof COMMON>>>(
  name: string,
  summary: string,
  schema: z.ZodType<T>,
  write: (body: T, task: NewTask, deps: Deps) => Task,
): Operation<Deps> {
  return defineOperation({
    id: `admin.${name}Request`,
    summary,
    route: `POST /admin/${name}-requests`,
    access: { roles: ['admin', 'um'], scopes: ['system/Task.c'] },
    input: jsonInput(schema),
    responses: { 201: 'The Task, in short.', 200: 'The Task that this `Idempotency-Key` made before.' },
    async handle(call, deps) {
      const { body, receivedAt: at } = call;
      const { settings, conformance } = deps.plan;
      const memberId = normalId(body.memberId);
      const member = await memberById(deps.members, memberId);
      if (!member) throw Refusal.of(400, 'not-found', NO_MEMBER, 'memberId');
      const due = body.due ?? addDays(dayIn(settings.time_zone, at), settings.attachments.due_days);
      const id = newTaskId(call);
      const resource: Task = JSON.parse(JSON.stringify(write(body, { id, at, due, member, memberId }, deps)));
      const { valid, issues } = conformance.check(resource, TASK_REQUEST, settings.default_release);
      if (!valid) throw new Refusal(400, issuesToOutcome(issues));
      const { task, created } = await openTask(id, resource, body.client, call, deps);
      return {
        status: created ? 201 : 200,
        headers: { Location: `${deps.baseUrl}/admin/tasks/${id}` },
        body: summarizeTask(task, at, deps.baseUrl),
      };
    },
  });
}

const byNpi = (value: string | undefined) =>
  value === undefined ? undefined : { system: SYSTEM.npi, value };

const askForAttachments = requestRoute(
  'attachment',
  'Ask a provider for documents or forms, for a claim or for an authorization that came another way',
  ATTACHMENT_REQUEST,
  (body, { member, ...task }, deps) =>
    writeAttachmentRequest(
      {
        ...body,
        ...task,
        trackingId: ourIdentifier(deps, 'tracking-id', body.trackingId ?? task.id),
        reference: ourIdentifier(deps, 'claim', body.reference),
        name: { family: member.lastName, given: [member.firstName] },
        birthDate: member.birthDate,
        organization: byNpi(body.organizationNpi),
        practitioner: byNpi(body.practitionerNpi),
        description: body.note,
        asked: [
          ...(body.documents ?? []).map((each) => ({
            what: {
              ...(each.loinc ? coded(SYSTEM.loinc, each.loinc) : coded(x12(755), each.reportType ?? '')),
              text: each.name,
            },
            lines: each.lines,
          })),
          ...(body.questionnaires ?? []).map((each) => ({ what: each.url, lines: each.lines })),
        ],
        fhirBase: `${deps.baseUrl}/fhir`,
      },
      deps,
    ),
);

const askForData = requestRoute(
  'data',
  'Ask a provider for clinical data, by query, code or questionnaire',
  DATA_REQUEST,
  (body, task, deps) => {
    const { query, questionnaire } = body;
    const code = { ...(body.loinc && coded(SYSTEM.loinc, body.loinc)), text: body.text };
    return writeDataRequest(
      { ...body, ...task, question: query ? { query } : questionnaire ? { questionnaire } : { code } },
      deps,
    );
  },
);

export const TASK_REQUEST_OPERATIONS: readonly Operation<Deps>[] = [askForAttachments, askForData];
