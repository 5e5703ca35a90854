import { createHmac } from 'node:crypto';
import type { Database } from '../../platform/database.js';
import { Hopeless, type JobHandler } from '../../platform/jobs/worker.js';
import type { Outbound } from '../../platform/outbound/client.js';
import { OutboundError } from '../../platform/outbound/policy.js';
import { Trail } from '../access/audit.js';
import { touching } from '../authorizations/authorization.js';
import type { AuthorizationStore } from '../authorizations/store.js';
import { summarize } from '../authorizations/summary.js';
import type { HandOff, Systems, WebhookSystem } from './systems.js';

export type WebhookParts = Readonly<{
  db: Database;
  baseUrl: string;
  systems: Systems;
  authorizations: AuthorizationStore;
  outbound: Outbound;
  now(): Date;
}>;

/** Posts a message, signed as the Standard Webhooks specification has it. `id` is the same on every retry. */
export async function postSigned(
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

export function webhookHandler(parts: WebhookParts): JobHandler {
  const { db, baseUrl, systems, authorizations, now } = parts;
  return async ({ payload }) => {
    const { system: name, id, version } = payload as HandOff;
    const system = systems.get(name);
    if (system?.kind !== 'webhook') throw new Hopeless(`payer.yaml has no webhook system named ${name}.`);
    const { authorization } = await authorizations.version(id, version);
    const trail = Trail.of(db, `system ${name}`, 'deliver.webhook', 'E', now());
    trail.note(touching(authorization));
    await trail.close(200);
    const self = `${baseUrl}/admin/authorizations/${id}`;
    const links = {
      self,
      request: `${self}/request?version=${version}`,
      decision: `${self}/decision`,
      attachments: `${baseUrl}/admin/attachments?preAuthRef=${id}`,
    };
    const message = {
      type: `authorization.${authorization.cause}`,
      system: name,
      authorization: summarize(authorization, new Date(authorization.changedAt), [name]),
      links,
    };
    await postSigned(system, `${id}-v${version}-${name}`, message, parts);
    return undefined;
  };
}
