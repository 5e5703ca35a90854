import { download, downloadBytes } from '../../api/http/download.js';
import { RequestBundle } from '../../api/pas/request/request-bundle.js';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import { attachmentEntity } from '../../payer/attachments/attachment.js';
import { auditEntity } from '../../payer/authorizations/authorization.js';
import type { StoredRequest } from '../../payer/authorizations/store.js';
import { firstOf } from '../../platform/lazy-lists.js';
import type { Page, Visit } from '../page.js';
import type { CaseDeps } from './deps.js';
import { filesIn, requestedCase } from './file.js';

const NO_DOCUMENT = 'This case has no such document.';

async function requestOf(visit: Visit, deps: CaseDeps): Promise<StoredRequest | undefined> {
  const { authorization } = await requestedCase(visit, deps);
  const version = /^\d{1,6}$/.test(visit.params.version ?? '') ? Number(visit.params.version) : 0;
  const recorded = await firstOf(deps.authorizations.recorded([{ id: authorization.id, version }]));
  visit.trail.note(auditEntity(authorization));
  return recorded && deps.authorizations.received(recorded.submissionId);
}

const wholeRequest: Page<CaseDeps> = {
  id: 'download',
  method: 'get',
  path: '/cases/:id/requests/:version',
  needs: 'read',
  async handle(visit, deps) {
    const received = orNotFound(await requestOf(visit, deps), NO_DOCUMENT);
    return downloadBytes(received.body, 'request.json', 'application/json');
  },
};

const inRequest: Page<CaseDeps> = {
  ...wholeRequest,
  path: '/cases/:id/requests/:version/:index',
  async handle(visit, deps) {
    const received = await requestOf(visit, deps);
    const { attachment } =
      (received && filesIn(RequestBundle.stored(received))[Number(visit.params.index)]) ?? {};
    if (!attachment?.data) throw Refusal.notFound(NO_DOCUMENT);
    return downloadBytes(Buffer.from(attachment.data, 'base64'), attachment.title, attachment.contentType);
  },
};

const attached: Page<CaseDeps> = {
  ...inRequest,
  path: '/cases/:id/attachments/:attachment/:position',
  async handle(visit, deps) {
    const { authorization } = await requestedCase(visit, deps);
    const attachment = await deps.attachments.find(visit.params.attachment ?? '');
    const document = attachment?.documents.find(({ position }) => String(position) === visit.params.position);
    if (!attachment || !document || attachment.authorizationId !== authorization.id)
      throw Refusal.notFound(NO_DOCUMENT);
    visit.trail.note(attachmentEntity(attachment, authorization.memberId));
    return download(document, deps.attachments.read(attachment, document));
  },
};

export const DOWNLOAD_PAGES: readonly Page<CaseDeps>[] = [wholeRequest, inRequest, attached];
