import type { CodeableConcept, Extension, Reference, Resource } from '@medplum/fhirtypes';
import { firstDay, lastDay } from '../fhir/dates.js';
import { codesOf, diagnosisIn, present } from '../fhir/elements.js';
import { textOf, valuesAt } from '../fhir/json.js';
import type { RequestedItem } from '../payer/authorizations/request.js';
import { serviceKey } from '../payer/policies/service-codes.js';
import { BILLING_OPTIONS } from '../profiles/crd/urls.js';

/** Where each kind of order says what is wanted. */
const WANTED: Readonly<Record<string, readonly string[] | undefined>> = {
  ServiceRequest: ['code'],
  DeviceRequest: ['codeCodeableConcept'],
  MedicationRequest: ['medicationCodeableConcept'],
  SupplyRequest: ['itemCodeableConcept'],
  NutritionOrder: ['oralDiet.type', 'supplement.type', 'enteralFormula.baseFormulaType'],
  Appointment: ['serviceType'],
  Encounter: ['serviceType', 'type'],
  VisionPrescription: ['lensSpecification.product'],
  CommunicationRequest: ['payload.extension.valueCodeableConcept'],
  ImmunizationRecommendation: ['recommendation.vaccineCode'],
  Medication: ['code'],
  Device: ['type'],
};

const STARTS = [
  'occurrenceDateTime',
  'occurrencePeriod.start',
  'occurrenceTiming.event',
  'occurrenceTiming.repeat.boundsPeriod.start',
  'dispenseRequest.validityPeriod.start',
  'start',
  'requestedPeriod.start',
  'period.start',
];
const ENDS = [
  'occurrencePeriod.end',
  'occurrenceTiming.repeat.boundsPeriod.end',
  'dispenseRequest.validityPeriod.end',
];
const AMOUNTS = [
  'quantityQuantity.value',
  'quantityRange.high.value',
  'quantityRange.low.value',
  'dispenseRequest.quantity.value',
  'occurrenceTiming.repeat.countMax',
  'occurrenceTiming.repeat.count',
];
const DEAD_STATUSES: readonly unknown[] = ['revoked', 'cancelled', 'stopped', 'entered-in-error'];

export const WITHDRAWN = 'The order is withdrawn, or says not to perform the service.';

export const NO_QUANTITY = 'The quantity is not above zero.';

export const isWithdrawn = (order: Resource): boolean =>
  Reflect.get(order, 'doNotPerform') === true || DEAD_STATUSES.includes(Reflect.get(order, 'status'));

/** The caller's own reference to something that it sent. */
export function referenceTo({ resourceType, id }: Resource): Reference {
  return id ? { reference: `${resourceType}/${id}` } : { display: `The ${resourceType} in the request` };
}

/** The Medication or Device that an order names in place of a code. */
export function productOf(order: Resource): Reference | undefined {
  return order.resourceType === 'MedicationRequest'
    ? order.medicationReference
    : order.resourceType === 'DeviceRequest'
      ? order.codeReference
      : undefined;
}

export type Order = Readonly<{ reference: Reference; concept?: CodeableConcept; item: RequestedItem }>;

const isBillable = (concept: CodeableConcept): boolean => codesOf(concept).some((code) => serviceKey(code));

/** An order's own billing codes, or else those that it may be billed as, or else its clinical ones. */
function conceptsOf(resources: readonly Resource[]): CodeableConcept[] {
  const own = resources.flatMap((resource) =>
    (WANTED[resource.resourceType] ?? []).flatMap((path) => valuesAt(resource, path)),
  ) as CodeableConcept[];
  const options = (
    valuesAt([...resources, ...own, ...valuesAt(resources, 'lensSpecification')], 'extension') as Extension[]
  ).flatMap(({ url, valueCodeableConcept }) =>
    url === BILLING_OPTIONS && valueCodeableConcept ? [valueCodeableConcept] : [],
  );
  return (
    [own.filter(isBillable), options.filter(isBillable)].find(({ length }) => length > 0) ?? own.slice(0, 1)
  );
}

/**
 * One for each thing that an order asks for.
 *
 * @param product what `productOf` refers to, unless it is contained
 */
export function readOrder(order: Resource, product?: Resource): Order[] {
  const named =
    product ??
    (valuesAt(order, 'contained') as Resource[]).find(({ id }) => `#${id}` === productOf(order)?.reference);
  const concepts = conceptsOf(present([order, named]));
  const first = (paths: readonly string[]): unknown =>
    paths.flatMap((path) => valuesAt(order, path).toSorted())[0];
  const start = textOf(first(STARTS));
  // A year or a month is a span of days.
  const end =
    textOf(first(ENDS) ?? valuesAt(order, 'occurrenceTiming.event').toSorted().at(-1)) ??
    (start && start.length < 10 ? start : undefined);
  const events = valuesAt(order, 'occurrenceTiming.event').length;
  const quantity = first(AMOUNTS) ?? (events || undefined);
  const reasons = valuesAt(order, 'reasonCode') as CodeableConcept[];
  return (concepts.length ? concepts : [undefined]).map((concept) => ({
    reference: referenceTo(order),
    concept,
    item: {
      sequence: 1,
      kind: order.resourceType === 'MedicationRequest' ? 'medication' : 'service',
      services: [codesOf(concept ?? {})],
      start: start && firstDay(start),
      end: end && lastDay(end),
      quantity: typeof quantity === 'number' ? quantity : undefined,
      diagnoses: present(reasons.map(diagnosisIn)),
      concerns: present([
        isWithdrawn(order) && WITHDRAWN,
        typeof quantity === 'number' && quantity <= 0 && NO_QUANTITY,
      ]),
      cancelled: false,
    },
  }));
}
