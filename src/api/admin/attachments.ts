import { z } from 'zod';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import { UUID } from '../../fhir/uuid.js';
import {
  ATTACHMENT_STATUSES,
  type Attachment,
  attachmentEntity,
  type Document,
} from '../../payer/attachments/attachment.js';
import type { Attachments } from '../../payer/attachments/attachments.js';
import { documentsFor, summarizeAttachment } from '../../payer/attachments/system-messages.js';
import type { AuthorizationStore } from '../../payer/authorizations/store.js';
import type { UseCases } from '../../payer/use-cases/index.js';
import { jsonInput } from '../http/body.js';
import { download } from '../http/download.js';
import {
  type Call,
  type CommonDeps,
  defineOperation,
  type Exchange,
  type Operation,
} from '../http/operation.js';
import { unlessRefused } from '../refusals.js';
import { systemsOf } from './authorizations.js';
import { adminPage, pageQuery, TASK_ID } from './paging.js';

type Deps = CommonDeps &
  Pick<UseCases, 'joinAttachment'> &
  Readonly<{ attachments: Attachments; authorizations: AuthorizationStore }>;

const NOT_FOUND = 'No attachment has this id.';

/** The attachment's documents that the caller may see. Notes the disclosure in the audit trail. */
async function documentsShown(
  attachment: Attachment,
  { caller, trail }: Exchange,
  { authorizations }: Deps,
): Promise<readonly Document[]> {
  const { authorizationId } = attachment;
  const authorization =
    authorizationId === undefined ? undefined : await authorizations.find(authorizationId);
  trail.note(attachmentEntity(attachment, authorization?.memberId));
  return documentsFor(attachment, systemsOf(caller), authorization);
}

async function requested(
  { params, caller }: Call<unknown, unknown>,
  { attachments }: Deps,
): Promise<Attachment> {
  return orNotFound(await attachments.find(params.id ?? '', systemsOf(caller)), NOT_FOUND);
}

const show = async (attachment: Attachment, call: Exchange, deps: Deps): Promise<object> =>
  summarizeAttachment(attachment, await documentsShown(attachment, call, deps), deps.baseUrl);

const list: Operation<Deps> = defineOperation({
  id: 'admin.listAttachments',
  summary: 'List attachments, oldest first',
  route: 'GET /admin/attachments',
  access: { roles: ['admin', 'um'], scopes: ['system/DocumentReference.s'] },
  query: z.strictObject({
    status: z.enum(ATTACHMENT_STATUSES).optional(),
    preAuthRef: z.string().regex(/^\w+$/).optional(),
    task: z.string().regex(TASK_ID).optional(),
    ...pageQuery(UUID),
  }),
  responses: { 200: '`{items, next}`' },
  async handle(call, deps) {
    const { query, caller } = call;
    const found = deps.attachments.scan({
      ...query,
      authorizationId: query.preAuthRef,
      taskId: query.task,
      systems: systemsOf(caller),
      count: query.count + 1,
    });
    const [page, next] = await adminPage(found, query, '/admin/attachments', deps);
    const items: object[] = [];
    for (const attachment of page) items.push(await show(attachment, call, deps));
    return { body: { items, next } };
  },
});

const read: Operation<Deps> = defineOperation({
  id: 'admin.readAttachment',
  summary: "One attachment, with each document's hash and signature",
  route: 'GET /admin/attachments/{id}',
  access: { roles: ['admin', 'um'], scopes: ['system/DocumentReference.r'] },
  responses: { 200: 'The attachment.', 404: NOT_FOUND },
  handle: async (call, deps) => ({ body: await show(await requested(call, deps), call, deps) }),
});

const readDocument: Operation<Deps> = defineOperation({
  id: 'admin.readDocument',
  summary: 'Download a document, byte for byte',
  route: 'GET /admin/attachments/{id}/documents/{position}',
  access: { roles: ['admin', 'um'], scopes: ['system/DocumentReference.r'] },
  responses: { 200: 'The file, always as a download.', 404: NOT_FOUND },
  async handle(call, deps) {
    const attachment = await requested(call, deps);
    const document = (await documentsShown(attachment, call, deps)).find(
      ({ position }) => String(position) === call.params.position,
    );
    if (!document) throw Refusal.notFound('The attachment has no document with this number.');
    return download(document, deps.attachments.read(attachment, document));
  },
});

const join: Operation<Deps> = defineOperation({
  id: 'admin.joinAttachment',
  summary: 'Join a held attachment to an authorization that its tracking id does not name',
  route: 'POST /admin/attachments/{id}/join',
  access: { roles: ['admin'], scopes: ['system/DocumentReference.u'] },
  input: jsonInput(z.strictObject({ preAuthRef: z.string() })),
  responses: {
    200: 'The attachment.',
    404: NOT_FOUND,
    409: 'It is attached already, or is about another member or provider.',
  },
  async handle(call, deps) {
    const joined = await deps.joinAttachment(await requested(call, deps), call.body.preAuthRef, call.trail);
    return { body: await show(unlessRefused(joined, { invalid: 'preAuthRef' }), call, deps) };
  },
});

export const ADMIN_ATTACHMENT_OPERATIONS: readonly Operation<Deps>[] = [list, read, readDocument, join];
