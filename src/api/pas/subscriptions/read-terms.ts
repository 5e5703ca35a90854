import type { Extension, Subscription as SubscriptionResource } from '@medplum/fhirtypes';
import { instantOf } from '../../../fhir/dates.js';
import { extensionOf, extensionsOf } from '../../../fhir/elements.js';
import { FHIR_JSON, quote } from '../../../fhir/json.js';
import { Refusal } from '../../../fhir/outcome.js';
import { key, searchKeys } from '../../../payer/authorizations/keys.js';
import { normalId } from '../../../payer/members/member.js';
import type { SubscriptionTerms } from '../../../payer/subscriptions/subscriptions.js';
import { backport } from '../../../profiles/backport/subscriptions.js';
import { isPerClaim } from '../../../profiles/pas/subscription-message.js';
import { PAS_TOPIC } from '../../../profiles/pas/urls.js';
import type { Exchange } from '../../http/operation.js';
import { DIALECTS } from '../codes.js';
import { requireScopeFor } from './content-scope.js';
import type { SubscriptionDeps } from './deps.js';
import { readFilter } from './read-filter.js';

type Extended = Readonly<{ extension?: Extension[] }>;
export type Written = SubscriptionResource &
  Readonly<{ _criteria?: Extended; channel: Readonly<{ _payload?: Extended }> }>;

const refuse = (path: string, text: string): Refusal =>
  Refusal.of(400, 'not-supported', text, `Subscription.${path}`);

function topicFilters(resource: Written, exchange: Exchange, deps: SubscriptionDeps): Promise<string[]> {
  if (resource.criteria !== PAS_TOPIC)
    throw refuse('criteria', `Expected the topic ${PAS_TOPIC}, found ${quote(resource.criteria)}.`);
  const criteria = extensionsOf(resource._criteria, backport('filter-criteria'));
  const filters = criteria.map(({ valueString = '' }) => valueString.trim());
  return readFilter(filters, exchange, deps);
}

/** The Da Vinci reference server's older form, which names one authorization. */
async function claimFilter(
  { criteria }: Written,
  { caller }: Exchange,
  { authorizations }: SubscriptionDeps,
): Promise<string[]> {
  const query = new URLSearchParams(criteria.replace(/^\w*\?/, ''));
  const patient = query.get('patient.identifier')?.replace(/^.*\|/, '');
  const authorization = await authorizations.find(query.get('identifier') ?? query.get('_id') ?? '', caller);
  if (!authorization || (patient && !searchKeys(authorization).includes(key('patient', normalId(patient))))) {
    throw refuse(
      'criteria',
      'Expected the PAS topic, or identifier={preAuthRef}&patient.identifier={member id} of an authorization of yours.',
    );
  }
  return [key('authorization', authorization.id)];
}

const OURS_TO_SET =
  /^(host|content-(length|type|encoding)|transfer-encoding|connection|keep-alive|upgrade|expect|te|trailer)$/;

function readHeaders({ channel: { header = [] } }: Written): Record<string, string> {
  const pairs = header.map((line, index) => {
    const [, name = '', value = ''] =
      /^([\w!#$%&'*+.^`|~-]{1,100}):\s*([\x20-\x7e]{0,8000})$/.exec(line ?? '') ?? [];
    if (!name || OURS_TO_SET.test(name.toLowerCase()) || index >= 20)
      throw refuse(
        `channel.header[${index}]`,
        'Expected at most 20 headers, each as "Name: value", and none that HTTP itself sets.',
      );
    return [name.toLowerCase(), value];
  });
  return Object.fromEntries(pairs);
}

function readEndpoint(
  { channel: { type, endpoint } }: Written,
  { caller, release }: Exchange,
  { outbound }: SubscriptionDeps,
): string | undefined {
  const { websocket } = DIALECTS[release];
  if (type === 'websocket' && websocket) return undefined;
  if (type !== 'rest-hook')
    throw refuse(
      'channel.type',
      `Expected rest-hook${websocket ? ' or websocket' : ''}, found ${quote(type)}.`,
    );
  const fault = endpoint === undefined ? 'there is none' : outbound.fault(endpoint, caller.endpoints);
  if (fault) throw refuse('channel.endpoint', `The endpoint cannot be called: ${fault}.`);
  return endpoint;
}

export const leastHeartbeatSeconds = ({ demo, config }: SubscriptionDeps): number =>
  demo ? 1 : config.MIN_HEARTBEAT_SECONDS;

/** A heartbeat period that is too short is raised, and the subscriber is shown the one that it will get. */
function withLeastHeartbeat({ channel, ...rest }: Written, least: number): Written {
  const extension = channel.extension?.map((each) =>
    each.url === backport('heartbeat-period') && each.valueUnsignedInt
      ? { ...each, valueUnsignedInt: Math.max(each.valueUnsignedInt, least) }
      : each,
  );
  return { ...rest, channel: { ...channel, extension } };
}

export async function readSubscriptionTerms(
  sent: Written,
  exchange: Exchange,
  deps: SubscriptionDeps,
  isNew: boolean,
): Promise<SubscriptionTerms> {
  const resource = withLeastHeartbeat(sent, leastHeartbeatSeconds(deps));
  const { channel } = resource;
  const perClaim = isPerClaim(resource);
  const filters = await (perClaim ? claimFilter : topicFilters)(resource, exchange, deps);
  const { payload = FHIR_JSON } = channel;
  if (!/^application\/(fhir\+)?json\b[\x20-\x7e]*$/.test(payload))
    throw refuse('channel.payload', `Expected application/fhir+json, found ${quote(payload)}.`);
  const seconds = (name: string): number | undefined =>
    extensionOf(channel, backport(name))?.valueUnsignedInt || undefined;
  // In a new subscription, an end that has passed is a leftover in a sample, not a wish for a subscription
  // that does nothing.
  const ends =
    resource.end && (!isNew || instantOf(resource.end) > exchange.receivedAt.getTime())
      ? new Date(instantOf(resource.end))
      : undefined;
  const asked = extensionOf(channel._payload, backport('payload-content'))?.valueCode ?? 'id-only';
  const content = perClaim ? 'ping' : (asked as SubscriptionTerms['content']);
  if (resource.status !== 'off') requireScopeFor(content, exchange.caller);
  const { id, meta, text, status, error, end, ...written } = resource;
  return {
    filters,
    endsAt: ends?.toISOString(),
    content,
    endpoint: readEndpoint(resource, exchange, deps),
    headers: { ...readHeaders(resource), ...(perClaim ? {} : { 'content-type': payload }) },
    heartbeatSeconds: seconds('heartbeat-period'),
    timeoutSeconds: seconds('timeout'),
    release: exchange.release,
    basePath: exchange.fhirBase.slice(deps.baseUrl.length),
    written: { ...written, end: ends && end },
  };
}
