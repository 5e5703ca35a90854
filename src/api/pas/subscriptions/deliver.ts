import { AuditTrail } from '../../../payer/access/audit.js';
import { isOwner } from '../../../payer/authorizations/store.js';
import {
  deliveryLane,
  type Subscription,
  type SubscriptionEvent,
} from '../../../payer/subscriptions/subscriptions.js';
import { hasJobs, type Job } from '../../../platform/jobs/job.js';
import { type JobHandler, PermanentFailure } from '../../../platform/jobs/runner.js';
import { OutboundError } from '../../../platform/outbound/policy.js';
import { LACKS_SCOPE, mayReceive } from './content-scope.js';
import type { SubscriptionDeps } from './deps.js';
import { type NotificationType, writeNotification } from './notification.js';
import { leastHeartbeatSeconds } from './read-terms.js';

type Payload = Readonly<{ subscription: string; event?: number }>;

/** Checks the subscriber's access and approved endpoints again, since both may have changed since the event. */
async function send(
  subscription: Subscription,
  type: NotificationType,
  events: readonly SubscriptionEvent[],
  deps: SubscriptionDeps,
): Promise<void> {
  const { db, outbound, currentCaller, authorizations, config, now } = deps;
  const { clientId, endpoint: url = '', headers, content, timeoutSeconds } = subscription;
  const caller = await currentCaller(clientId);
  if (!caller) throw new OutboundError('The subscriber is disabled.');
  if (events.length > 0 && !mayReceive(caller, content)) throw new PermanentFailure(LACKS_SCOPE);
  for (const { id } of events) {
    const authorization = await authorizations.find(id);
    if (!authorization || !isOwner(caller, authorization))
      throw new PermanentFailure('The subscriber no longer acts for this provider.');
  }
  const trail = AuditTrail.of(db, clientId, 'deliver.notification', 'E', now());
  const body =
    content === 'ping'
      ? undefined
      : JSON.stringify(await writeNotification(subscription, type, events, trail, deps));
  if (body && events.length > 0) await trail.close(200);
  const timeoutMs =
    Math.min(timeoutSeconds ?? Number.POSITIVE_INFINITY, config.OUTBOUND_TIMEOUT_SECONDS) * 1000;
  const approved = caller.endpoints;
  const { ok, status } = await outbound.request({ url, approved, method: 'POST', headers, body, timeoutMs });
  if (!ok) throw new OutboundError(`The endpoint answered ${status}.`);
}

export function subscriptionHandlers(deps: SubscriptionDeps): Record<string, JobHandler> {
  const { subscriptions, db } = deps;

  /** The job's subscription, unless it was deleted, is off, or has no endpoint. */
  const listening = async ({ payload }: Job): Promise<Subscription | undefined> => {
    const subscription = await subscriptions.find((payload as Payload).subscription);
    return subscription?.endpoint && subscription.status !== 'off' ? subscription : undefined;
  };

  const deliver: JobHandler = async (job) => {
    const subscription = await listening(job);
    const { event } = job.payload as Payload;
    // The job fails instead of ending quietly, so that an administrator can see and replay it.
    if (!subscription && event !== undefined)
      throw new PermanentFailure('The subscription was turned off before this event was delivered.');
    if (!subscription || (event === undefined && subscription.content === 'ping')) return undefined;
    try {
      if (event === undefined) {
        // Events that queued up behind the handshake have not happened yet, as far as the subscriber knows.
        const behind = await db
          .selectFrom('jobs')
          .select('id')
          .where('lane', '=', job.lane)
          .where('kind', '=', 'notification')
          .where('id', '>', job.id)
          .execute();
        const count = Math.max(0, subscription.events - behind.length);
        await send({ ...subscription, status: 'requested', events: count }, 'handshake', [], deps);
      } else {
        const events = await subscriptions.events(subscription.id, event, event);
        await send({ ...subscription, status: 'active', events: event }, 'event-notification', events, deps);
      }
    } catch (error) {
      if (error instanceof OutboundError) await subscriptions.report(subscription, error.message);
      throw error;
    }
    await subscriptions.report(subscription);
    return undefined;
  };

  const heartbeat: JobHandler = async (job) => {
    const subscription = await listening(job);
    if (!subscription?.heartbeatSeconds) return undefined;
    const againInMs = Math.max(subscription.heartbeatSeconds, leastHeartbeatSeconds(deps)) * 1000;
    // With events on their way, a heartbeat's count would tell the subscriber that it had missed them.
    if (await hasJobs(db, deliveryLane(subscription.id))) return { againInMs };
    const failure = await send({ ...subscription, status: 'active' }, 'heartbeat', [], deps).catch(
      (error: unknown) => (error instanceof OutboundError ? error : Promise.reject(error)),
    );
    await subscriptions.report(subscription, failure?.message);
    return { againInMs, isFailing: failure !== undefined };
  };

  return { handshake: deliver, notification: deliver, heartbeat };
}
