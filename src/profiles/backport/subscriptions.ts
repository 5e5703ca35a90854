// The rule set of the Subscriptions R5 Backport, on which PAS's subscriptions build.
import {
  type Cardinality,
  codes,
  type Elements,
  exactly,
  from,
  holds,
  is,
  meets,
  must,
  only,
  profile,
  type RuleSet,
  type Spec,
  simple,
  slicedBy,
  to,
  under,
  valueSet,
} from '../notation.js';
import { firstResourceType } from '../predicates.js';
import { r4Set } from '../us-core/urls.js';

const BACKPORT = 'http://hl7.org/fhir/uv/subscriptions-backport';

export const backport = (name: string): string => `${BACKPORT}/StructureDefinition/backport-${name}`;
export const TOPIC_CANONICAL = `${BACKPORT}/StructureDefinition/capabilitystatement-subscriptiontopic-canonical`;

const CONTENT_MODES = `${BACKPORT}/ValueSet/backport-content-value-set`;
const NOTIFICATION_TYPES = r4Set('subscription-notification-type');

const named = (slice: string, cardinality: Cardinality, name: string, value: Spec): Elements =>
  under(slice, { '': cardinality, name: exactly(name), 'value[x]': value });

/** Topic-based subscriptions in R4: Subscriptions R5 Backport 1.1.0. */
export const BACKPORT_1_1: RuleSet = {
  version: '1.1.0',
  sheets: {
    [backport('channel-type')]: simple('Subscription.channel.type', only('Coding')),
    [backport('filter-criteria')]: simple('Subscription.criteria', only('string')),
    [backport('heartbeat-period')]: simple('Subscription.channel', only('unsignedInt')),
    [backport('timeout')]: simple('Subscription.channel', only('unsignedInt')),
    [backport('max-count')]: simple('Subscription.channel', only('positiveInt')),
    [backport('payload-content')]: simple('Subscription.channel.payload', [
      only('code'),
      from(CONTENT_MODES),
    ]),
    [TOPIC_CANONICAL]: simple('CapabilityStatement.rest.resource', only('canonical')),
    [backport('subscription')]: profile('Subscription', {
      'criteria.extension:filterCriteria': holds('0..*', backport('filter-criteria')),
      ...under('channel', {
        'extension:heartbeatPeriod': holds('0..1', backport('heartbeat-period')),
        'extension:timeout': holds('0..1', backport('timeout')),
        'extension:maxCount': holds('0..1', backport('max-count')),
        'type.extension:customChannelType': holds('0..1', backport('channel-type')),
        payload: '1..',
        'payload.extension:content': holds('1..1', backport('payload-content')),
      }),
    }),
    [backport('subscription-status-r4')]: profile('Parameters', {
      parameter: slicedBy('value', 'name'),
      ...named('parameter:subscription', '1..1', 'subscription', ['1..', to('Subscription')]),
      ...named('parameter:topic', '0..1', 'topic', only('canonical')),
      ...named('parameter:status', '1..1', 'status', [
        '1..',
        only('code'),
        from(r4Set('subscription-status')),
      ]),
      ...named('parameter:type', '1..1', 'type', ['1..', only('code'), from(NOTIFICATION_TYPES)]),
      ...named(
        'parameter:eventsSinceSubscriptionStart',
        '0..1',
        'events-since-subscription-start',
        only('string'),
      ),
      ...named('parameter:error', '0..*', 'error', only('CodeableConcept')),
      ...under('parameter:notificationEvent', {
        name: exactly('notification-event'),
        part: slicedBy('value', 'name'),
        ...named('part:eventNumber', '1..1', 'event-number', ['1..', only('string')]),
        ...named('part:eventTimestamp', '0..1', 'timestamp', only('instant')),
        ...named('part:eventFocus', '0..1', 'focus', only('Reference')),
        ...named('part:eventAdditionalContext', '0..*', 'additional-context', only('Reference')),
      }),
    }),
    [backport('subscription-notification-r4')]: profile('Bundle', {
      '': must(
        'backport-notification-bundle-r4-1',
        'Expected the status Parameters as the first entry',
        (bundle) => firstResourceType(bundle) === 'Parameters',
      ),
      type: is('history'),
      entry: slicedBy('type', 'resource'),
      'entry:subscriptionStatus': '1..1',
      'entry:subscriptionStatus.resource': ['1..', meets('Parameters', backport('subscription-status-r4'))],
    }),
  },
  valueSets: [
    valueSet(
      CONTENT_MODES,
      codes(`${BACKPORT}/CodeSystem/backport-content-code-system`, 'empty id-only full-resource'),
    ),
    valueSet(
      NOTIFICATION_TYPES,
      codes(
        'http://hl7.org/fhir/subscription-notification-type',
        'handshake heartbeat event-notification query-status query-event',
      ),
    ),
  ],
};
