import type { Task } from '@medplum/fhirtypes';
import { z } from 'zod';
import { addDays, dayIn } from '../../fhir/dates.js';
import { coded } from '../../fhir/elements.js';
import { Refusal } from '../../fhir/outcome.js';
import { SYSTEM, x12 } from '../../fhir/systems.js';
import { text } from '../../payer/access/client.js';
import { summarizeTask } from '../../payer/attachments/notices.js';
import { key } from '../../payer/authorizations/keys.js';
import { type Member, memberById, normalId } from '../../payer/members/member.js';
import { isErrand, isOpen, TARGETS, TASK_STATUSES } from '../../payer/tasks/task.js';
import { taskJob, touchingTask } from '../../payer/tasks/tasks.js';
import { dropLane, enqueue } from '../../platform/jobs/queue.js';
import { TASK_REQUEST } from '../../profiles/cdex-messages.js';
import { issuesToOutcome } from '../../validation/issue.js';
import { newTaskId, openTask } from '../cdex/open-task.js';
import { requestedTask } from '../cdex/tasks.js';
import { writeAttachmentRequest, writeDataRequest } from '../cdex/write-task.js';
import { jsonInput } from '../http/body.js';
import { type Access, defineOperation, type Exchange, type Operation } from '../http/operation.js';
import { ourIdentifier } from '../identifiers.js';
import type { Services } from '../services.js';
import { canonical, loinc, npi, prose, token } from './fields.js';
import { adminPage, pageQuery } from './paging.js';

const access = (letter: string): Access => ({ roles: ['admin', 'um'], scopes: [`system/Task.${letter}`] });
const NOT_FOUND = 'No Task has this id.';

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
    attachTo: z.enum(TARGETS).default('claim'),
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

type Opening = Readonly<{ id: string; at: Date; due: string; member: Member; memberId: string }>;

function requestRoute<T extends z.output<z.ZodObject<typeof COMMON>>>(
  name: string,
  summary: string,
  schema: z.ZodType<T>,
  write: (body: T, opening: Opening, services: Services) => Task,
): Operation {
  return defineOperation({
    id: `admin.${name}Request`,
    summary,
    method: 'post',
    area: 'root',
    path: `/admin/${name}-requests`,
    access: access('c'),
    input: jsonInput(schema),
    responses: { 201: 'The Task, in short.', 200: 'The Task that this `Idempotency-Key` made before.' },
    async handle(call, services) {
      const { body, receivedAt: at } = call;
      const { settings, conformance } = services.plan;
      const memberId = normalId(body.memberId);
      const member = await memberById(services.members, memberId);
      if (!member)
        throw Refusal.of(
          400,
          'not-found',
          'The body memberId: no member has this as their own id.',
          'memberId',
        );
      const due = body.due ?? addDays(dayIn(settings.time_zone, at), settings.attachments.due_days);
      const id = newTaskId(call);
      const resource: Task = JSON.parse(
        JSON.stringify(write(body, { id, at, due, member, memberId }, services)),
      );
      const { valid, issues } = conformance.check(resource, TASK_REQUEST, settings.default_release);
      if (!valid) throw new Refusal(400, issuesToOutcome(issues));
      const { task, created } = await openTask(id, resource, body.client, call, services);
      return {
        status: created ? 201 : 200,
        headers: { Location: `${services.baseUrl}/admin/tasks/${id}` },
        body: summarizeTask(task, at, services.baseUrl),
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
  (body, { member, ...opening }, services) =>
    writeAttachmentRequest(
      {
        ...body,
        ...opening,
        trackingId: ourIdentifier(services, 'tracking-id', body.trackingId ?? opening.id),
        reference: ourIdentifier(services, 'claim', body.reference),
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
        fhirBase: `${services.baseUrl}/fhir`,
      },
      services,
    ),
);

const askForData = requestRoute(
  'data',
  'Ask a provider for clinical data, by query, code or questionnaire',
  DATA_REQUEST,
  (body, opening, services) => {
    const { query, questionnaire } = body;
    const code = { ...(body.loinc && coded(SYSTEM.loinc, body.loinc)), text: body.text };
    return writeDataRequest(
      { ...body, ...opening, question: query ? { query } : questionnaire ? { questionnaire } : { code } },
      services,
    );
  },
);

const shown = (
  task: Parameters<typeof summarizeTask>[0],
  { receivedAt }: Exchange,
  { baseUrl }: Services,
): object => summarizeTask(task, receivedAt, baseUrl);

const list = defineOperation({
  id: 'admin.listTasks',
  summary: 'List Tasks, newest first',
  method: 'get',
  area: 'root',
  path: '/admin/tasks',
  access: access('s'),
  query: z.strictObject({
    status: z.enum(TASK_STATUSES).optional(),
    overdue: z.literal('true').optional(),
    preAuthRef: z.string().regex(/^\w+$/).optional(),
    ...pageQuery(/^[\w-]+$/),
  }),
  responses: { 200: '`{items, next}`' },
  async handle(call, services) {
    const { status, overdue, preAuthRef, after, count } = call.query;
    const found = await services.tasks.search({
      viewer: call.caller,
      statuses: status && [status],
      dueBefore: overdue && call.receivedAt,
      keys: preAuthRef ? [[key('authorization', preAuthRef)]] : [],
      after,
      count: count + 1,
    });
    const [page, next] = adminPage(found, call.query, `${services.baseUrl}/admin/tasks`);
    for (const task of page) call.trail.note(touchingTask(task));
    return { body: { items: page.map((task) => shown(task, call, services)), next } };
  },
});

const read = defineOperation({
  id: 'admin.readTask',
  summary: 'One Task, in short',
  method: 'get',
  area: 'root',
  path: '/admin/tasks/{id}',
  access: access('r'),
  responses: { 200: 'The Task.', 404: NOT_FOUND },
  handle: async (call, services) => ({ body: shown(await requestedTask(call, services), call, services) }),
});

const refresh = defineOperation({
  id: 'admin.refreshTask',
  summary:
    "Read a Task at the provider's server now, or send it there if that was registered after the Task was made",
  method: 'post',
  area: 'root',
  path: '/admin/tasks/{id}/refresh',
  access: access('u'),
  responses: { 202: 'It is queued.', 404: NOT_FOUND },
  async handle(call, services) {
    const { db, worker } = services;
    const task = await requestedTask(call, services);
    const job = taskJob(task.remote ? 'task-poll' : 'task-send', task);
    // A send that is under way must not be dropped: the next one finds its work done.
    await call.trail.commit([
      ...(task.remote ? [dropLane(db, job.lane)] : []),
      ...enqueue(db, [{ ...job, payload: { ...job.payload, again: true } }]),
    ]);
    worker.wake();
    return { status: 202, body: shown(task, call, services) };
  },
});

const withdraw = defineOperation({
  id: 'admin.withdrawTask',
  summary: 'Tell the provider that the plan no longer needs what a Task asks for',
  method: 'post',
  area: 'root',
  path: '/admin/tasks/{id}/withdraw',
  access: access('u'),
  responses: {
    200: 'The Task.',
    404: NOT_FOUND,
    409: "It has ended, or it stands for an authorization's own asks.",
  },
  async handle(call, services) {
    const { db, tasks, worker } = services;
    const task = await requestedTask(call, services);
    if (!isOpen(task) || isErrand(task))
      throw Refusal.of(
        409,
        'conflict',
        isOpen(task)
          ? 'This Task ends when its items are decided or cancelled.'
          : `This Task is ${task.status} already.`,
      );
    await call.trail.commit([
      tasks.withdraw(task.id, call.receivedAt),
      ...enqueue(db, [taskJob('task-update', task)]),
    ]);
    worker.wake();
    return { body: shown((await tasks.find(task.id)) ?? task, call, services) };
  },
});

export const ADMIN_TASK_OPERATIONS: readonly Operation[] = [
  askForAttachments,
  askForData,
  list,
  read,
  refresh,
  withdraw,
];
