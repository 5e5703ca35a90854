import { createHmac } from 'node:crypto';
import type { Database } from '../../platform/database.js';
import type { Job } from '../../platform/jobs/job.js';
import type { JobHandler } from '../../platform/jobs/runner.js';
import type { Outbound } from '../../platform/outbound/client.js';
import { OutboundError } from '../../platform/outbound/policy.js';
import { type AuditEntity, auditDelivery } from '../access/audit.js';
import { auditEntity } from '../authorizations/authorization.js';
import type { AuthorizationStore } from '../authorizations/store.js';
import { summarize } from '../authorizations/summary.js';
import { type HandOff, type Systems, systemNamed, type WebhookSystem } from './systems.js';

export type WebhookParts = Readonly<{
  db: Database;
  baseUrl: string;
  systems: Systems;
  authorizations: AuthorizationStore;
  outbound: Outbound;
  now(): Date;
}>;

/** Posts a message, signed as the Standard Webhooks specification has it. `id` is the same on every retry. */
async function postSigned(
  { url, secret }: WebhookSystem,
  id: string,
  message: object,
  { outbound, now }: WebhookParts,
): Promise<void> {
  const body = JSON.stringify({ id, ...message });
  const timestamp = String(Math.floor(now().getTime() / 1000));
  const signature = createHmac('sha256', secret).update(`${id}.${timestamp}.${body}`).digest('base64');
  const headers = {
    'content-type': 'application/json',
    'idempotency-key': id,
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${signature}`,
  };
  const { ok, status } = await outbound.request({ url, approved: [url], method: 'POST', headers, body });
  if (!ok) throw new OutboundError(`The endpoint answered ${status}.`);
}

/** `touched` are the members and records that the message discloses, for the audit trail. */
type WebhookMessage = Readonly<{ id: string; type: string; touched: readonly AuditEntity[]; body: object }>;

/** The handler of a job that posts to the system in its payload. The message is audited before it leaves. */
export function webhookJob<Payload extends Readonly<{ system: string }>>(
  parts: WebhookParts,
  write: (payload: Payload, job: Job) => Promise<WebhookMessage | undefined>,
): JobHandler {
  return async (job) => {
    const payload = job.payload as Payload;
    const name = payload.system;
    const system = systemNamed(parts.systems, name, 'webhook');
    const message = await write(payload, job);
    if (!message) return undefined;
    const { id, type, touched, body } = message;
    await auditDelivery(parts.db, `system ${name}`, 'deliver.webhook', parts.now(), touched);
    await postSigned(system, `${id}-${name}`, { type, system: name, ...body }, parts);
    return undefined;
  };
}

/** Tells a UM system of a version of an authorization that has items of its own. */
export const handOffHandler = (parts: WebhookParts): JobHandler =>
  webhookJob<HandOff>(parts, async ({ system, id, version }) => {
    const { authorization } = await parts.authorizations.version(id, version);
    const self = `${parts.baseUrl}/admin/authorizations/${id}`;
    const links = {
      self,
      request: `${self}/request?version=${version}`,
      decision: `${self}/decision`,
      attachments: `${parts.baseUrl}/admin/attachments?preAuthRef=${id}`,
    };
    return {
      id: `${id}-v${version}`,
      type: `authorization.${authorization.cause}`,
      touched: [auditEntity(authorization)],
      body: { authorization: summarize(authorization, new Date(authorization.changedAt), [system]), links },
    };
  });
