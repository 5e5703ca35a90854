import { randomUUID } from 'node:crypto';
import type { Bundle, BundleEntry, Parameters, ParametersParameter } from '@medplum/fhirtypes';
import { present } from '../../../fhir/elements.js';
import type { AuditTrail } from '../../../payer/access/audit.js';
import { auditEntity } from '../../../payer/authorizations/authorization.js';
import type { Subscription, SubscriptionEvent } from '../../../payer/subscriptions/subscriptions.js';
import { mapEach, takePage } from '../../../platform/lazy-lists.js';
import { backport } from '../../../profiles/backport/subscriptions.js';
import { PAS_TOPIC } from '../../../profiles/pas/urls.js';
import { responseOf } from '../response/stored.js';
import type { SubscriptionDeps } from './deps.js';

export type NotificationType =
  'handshake' | 'heartbeat' | 'event-notification' | 'query-status' | 'query-event';

export function writeStatus(
  subscription: Subscription,
  type: NotificationType,
  baseUrl: string,
  events: readonly ParametersParameter[] = [],
): Parameters {
  const { id, basePath, status, error, content } = subscription;
  return {
    resourceType: 'Parameters',
    id: randomUUID(),
    meta: { profile: [backport('subscription-status-r4')] },
    parameter: present<ParametersParameter>([
      { name: 'subscription', valueReference: { reference: `${baseUrl}${basePath}/Subscription/${id}` } },
      content !== 'ping' && { name: 'topic', valueCanonical: PAS_TOPIC },
      { name: 'status', valueCode: status },
      { name: 'type', valueCode: type },
      { name: 'events-since-subscription-start', valueString: String(subscription.events) },
      ...events,
      status === 'error' && error && { name: 'error', valueCodeableConcept: { text: error } },
    ]),
  };
}

/** A notification Bundle. Each authorization that it shows is noted on the trail. */
export async function writeNotification(
  subscription: Subscription,
  type: NotificationType,
  events: readonly SubscriptionEvent[],
  trail: AuditTrail,
  deps: SubscriptionDeps,
): Promise<Bundle> {
  const { baseUrl, authorizations } = deps;
  const { content, release, basePath } = subscription;
  const fhirBase = baseUrl + basePath;
  const entries: BundleEntry[] = [];
  const parameters: ParametersParameter[] = [];
  const loaded = mapEach(events, async ({ number, id, version }) => {
    const recorded = await authorizations.version(id, version);
    const { memberId, changedAt } = recorded.authorization;
    const resource =
      content === 'full-resource'
        ? await responseOf(recorded, { release, baseUrl, fhirBase }, deps)
        : undefined;
    return { number, id, version, memberId, changedAt, resource };
  });
  // Events that do not fit in the page are left out. The subscriber can ask $events for them by number.
  const [page] = await takePage(loaded, { count: events.length, bytes: deps.pageBytes });
  for (const { number, id, version, memberId, changedAt, resource } of page) {
    // spec-61: the whole response Bundle, and not the ClaimResponse alone.
    const url =
      content === 'full-resource' ? `Bundle/${id}` : content === 'empty' ? undefined : `ClaimResponse/${id}`;
    const fullUrl = `${fhirBase}/${url}`;
    const reference =
      events.length > 1 && content === 'full-resource' ? `${fullUrl}/_history/${version}` : fullUrl;
    const part = present<ParametersParameter>([
      { name: 'event-number', valueString: String(number) },
      { name: 'timestamp', valueInstant: changedAt },
      url && { name: 'focus', valueReference: { reference } },
    ]);
    parameters.push({ name: 'notification-event', part });
    if (!url) continue;
    entries.push({ fullUrl, resource, request: { method: 'PUT', url }, response: { status: '200' } });
    trail.note(auditEntity({ id, memberId }));
  }
  const status = writeStatus(subscription, type, baseUrl, parameters);
  const request = { method: 'GET', url: `${fhirBase}/Subscription/${subscription.id}/$status` } as const;
  return {
    resourceType: 'Bundle',
    id: randomUUID(),
    meta: { profile: [backport('subscription-notification-r4')] },
    type: 'history',
    timestamp: deps.now().toISOString(),
    entry: [
      { fullUrl: `urn:uuid:${status.id}`, resource: status, request, response: { status: '200' } },
      ...entries,
    ],
  };
}
