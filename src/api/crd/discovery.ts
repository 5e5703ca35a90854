import { CRD } from '../../profiles/crd/urls.js';
import { isFrom, RELEASES, type Release } from '../../profiles/releases.js';
import { defineOperation, type Operation } from '../http/operation.js';
import type { CrdDeps } from './deps.js';
import { HOOKS, type Hook, ORDER_TYPES } from './hooks.js';

export const FOR_EHRS = { roles: ['provider'], scopes: ['system/Coverage.r'] } as const;

const TEXTS: Readonly<Record<Hook, readonly [title: string, about: string]>> = {
  'order-select': ['Coverage of selected orders', 'the orders that are selected'],
  'order-sign': ['Coverage of orders being signed', 'each order that is being signed'],
  'order-dispatch': ['Coverage of dispatched orders', 'each order that is being dispatched'],
  'appointment-book': ['Coverage of appointments', 'each appointment that is being booked'],
  'encounter-start': ['Coverage at the start of an encounter', 'the encounter'],
  'encounter-discharge': ['Coverage at discharge', 'the encounter'],
};

const VERSIONS: Readonly<Record<Release, string>> = { '2.0': '2.0.1', '2.1': '2.1.0', '2.2': '2.2.1' };

export const MOST_CARDS = 10;

const OPTIONS = [
  {
    code: 'coverage-info',
    type: 'boolean',
    name: 'Coverage information',
    description: 'Whether a service is covered, and what authorization and documents it needs',
    default: true,
  },
  {
    code: 'unsolicited-determ',
    type: 'boolean',
    name: 'Authorization numbers',
    description: 'The number of an authorization that covers the service already',
    default: true,
  },
  {
    code: 'guideline',
    type: 'boolean',
    name: 'Guidelines',
    description: "Cards with the plan's instructions and links for a service",
    default: true,
  },
  {
    code: 'max-cards',
    type: 'integer',
    name: 'Most cards',
    description: 'How many cards to return at most',
    default: MOST_CARDS,
  },
];

const keyFor = (type: string): string => `${type[0]?.toLowerCase()}${type.slice(1)}s`;

/** The guide's standard prefetch templates for what we read. Before 2.2, only tokens that every client knows. */
function prefetchFor(hook: Hook, release: Release): Record<string, string> {
  const always = {
    patient: 'Patient/{{context.patientId}}',
    coverage: 'Coverage?patient={{context.patientId}}&status=active',
  };
  const byId = (type: string, path: string): [string, string] => [keyFor(type), `${type}?_id={{${path}.id}}`];
  const products = (orders: (type: string) => string): [string, string][] => [
    byId('Device', `${orders('DeviceRequest')}.code.resolve()`),
    byId('Medication', `${orders('MedicationRequest')}.medication.resolve()`),
  ];
  if (hook.startsWith('encounter')) return { ...always, encounter: 'Encounter/{{context.encounterId}}' };
  if (release === '2.0' && hook === 'order-dispatch') return { ...always, order: '{{context.order}}' };
  if (!isFrom('2.2', release)) return always;
  const adding = (...more: [string, string][]) => ({ ...always, ...Object.fromEntries(more) });
  if (hook === 'appointment-book')
    return adding(
      byId('ServiceRequest', 'context.appointments.entry.resource.basedOn.resolve().ofType(ServiceRequest)'),
    );
  if (hook === 'order-dispatch')
    return adding(
      ...ORDER_TYPES.map((type) => byId(type, `context.dispatchedOrders.resolve().ofType(${type})`)),
      ...products((type) => `%${keyFor(type)}.entry.resource`),
    );
  return adding(...products((type) => `context.draftOrders.entry.resource.ofType(${type})`));
}

export const discovery: Operation<CrdDeps> = defineOperation({
  id: 'crd.discovery',
  summary: 'The CDS services that are served',
  route: 'GET [cds]/cds-services',
  access: { ...FOR_EHRS, optional: true },
  capability: {
    endpoint: 'davinci_crd_hook_endpoint',
    guide: (release) => `${CRD}/ImplementationGuide/hl7.fhir.us.davinci-crd|${VERSIONS[release]}`,
  },
  responses: { 200: '`{services}`, one for each hook, which is also its id.' },
  handle: ({ release, fixedBase }, { plan }) => ({
    body: {
      services: HOOKS.map((hook) => ({
        hook,
        id: hook,
        title: TEXTS[hook][0],
        description: `Says whether ${plan.settings.name} covers ${TEXTS[hook][1]}, and whether prior authorization is needed.`,
        prefetch: prefetchFor(hook, release),
        extension: {
          'davinci-crd.version': fixedBase ? [fixedBase] : RELEASES,
          'davinci-crd.configuration-options': OPTIONS.filter(
            ({ code }) => release !== '2.0' || code !== 'unsolicited-determ',
          ),
        },
      })),
    },
  }),
});
