import type { CodeableConcept, Extension, Reference, Resource } from '@medplum/fhirtypes';
import { containedIn } from '../fhir/bundle-reader.js';
import { firstDay, lastDay, localDate } from '../fhir/dates.js';
import { codeIn, codesOf, diagnosisIn, present } from '../fhir/elements.js';
import { objectsOf, textOf, valuesAt } from '../fhir/json.js';
import { onceEach } from '../fhir/once-each.js';
import { SYSTEM } from '../fhir/systems.js';
import type { RequestedItem } from '../payer/authorizations/request.js';
import { serviceKey } from '../payer/policies/service-codes.js';
import { BILLING_OPTIONS } from '../profiles/crd/urls.js';
import { standingOf } from './conditions.js';
import { partyOf } from './parties.js';

/** Where each kind of order says what is wanted. */
const CODE_PATHS: Readonly<Record<string, readonly string[] | undefined>> = {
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
const WITHDRAWN_STATUSES: readonly unknown[] = ['revoked', 'cancelled', 'stopped', 'entered-in-error'];

export const WITHDRAWN = 'The order is withdrawn, or says not to perform the service.';

export const NO_QUANTITY = 'The quantity is not above zero.';

export const isWithdrawn = (order: Resource): boolean =>
  Reflect.get(order, 'doNotPerform') === true || WITHDRAWN_STATUSES.includes(Reflect.get(order, 'status'));

/** The caller's own reference to something that it sent. */
export function referenceTo({ resourceType, id }: Resource): Reference {
  return id ? { reference: `${resourceType}/${id}` } : { display: `The ${resourceType} in the request` };
}

/** The Medication or Device that an order names in place of a code. */
export function productOf(order: Resource): Reference | undefined {
  if (order.resourceType === 'MedicationRequest') return order.medicationReference;
  return order.resourceType === 'DeviceRequest' ? order.codeReference : undefined;
}

/** `requester` is an NPI, if the order gives one in its reference. */
export type Order = Readonly<{
  reference: Reference;
  concept?: CodeableConcept;
  item: RequestedItem;
  requester?: string;
}>;

const isBillable = (concept: CodeableConcept): boolean => codesOf(concept).some((code) => serviceKey(code));

/** How many of an order's codes, codings and diagnoses are read. */
const MOST_LISTED = 100;

const conceptsIn = onceEach((resource: Resource) => {
  const own = (CODE_PATHS[resource.resourceType] ?? []).flatMap((path) =>
    valuesAt(resource, path),
  ) as CodeableConcept[];
  const options = (
    valuesAt([resource, ...own, ...valuesAt(resource, 'lensSpecification')], 'extension') as Extension[]
  ).flatMap(({ url, valueCodeableConcept }) =>
    url === BILLING_OPTIONS && valueCodeableConcept ? [valueCodeableConcept] : [],
  );
  // One more than any caller takes, so that the caller can tell when the limit is passed.
  const billable = (concepts: readonly CodeableConcept[]) =>
    concepts.filter(isBillable).slice(0, MOST_LISTED + 1);
  return { own: billable(own), options: billable(options), clinical: own.slice(0, 1) };
});

/** An order's own billing codes, or else those that it may be billed as, or else its clinical ones. */
function conceptsOf(resources: readonly Resource[]): CodeableConcept[] {
  const all = resources.map((resource) => conceptsIn(resource));
  const [own, options] = [all.flatMap((each) => each.own), all.flatMap((each) => each.options)];
  return (
    [own, options].find(({ length }) => length > 0) ?? all.flatMap(({ clinical }) => clinical).slice(0, 1)
  );
}

const codesIn = onceEach((concept: CodeableConcept) => codesOf(concept).slice(0, MOST_LISTED + 1));

/** What an order says beside its codes. */
const termsOf = onceEach((order: Resource, timeZone: string) => {
  const first = (paths: readonly string[]): unknown =>
    paths.flatMap((path) => valuesAt(order, path).toSorted())[0];
  const start = textOf(first(STARTS));
  // A year or a month is a span of days.
  const end =
    textOf(first(ENDS) ?? valuesAt(order, 'occurrenceTiming.event').toSorted().at(-1)) ??
    (start && start.length < 10 ? start : undefined);
  const events = valuesAt(order, 'occurrenceTiming.event').length;
  const quantity = first(AMOUNTS) ?? (events || undefined);
  const conditions = (valuesAt(order, 'reasonReference') as Reference[]).map(({ reference }) =>
    containedIn(order).get(reference),
  );
  const reasons = [
    ...(valuesAt(order, 'reasonCode') as CodeableConcept[]),
    ...conditions.map((each) =>
      each?.resourceType === 'Condition' && standingOf(each)?.isTentative === false ? each.code : undefined,
    ),
  ].map(diagnosisIn);
  const diagnoses = [...new Set(present(reasons))];
  return {
    start: start && firstDay(localDate(timeZone, start)),
    end: end && lastDay(localDate(timeZone, end)),
    quantity: typeof quantity === 'number' ? quantity : undefined,
    placeOfService: present(
      (valuesAt(order, 'locationCode') as CodeableConcept[]).map((place) =>
        codeIn(place, SYSTEM.placeOfService),
      ),
    )[0]?.padStart(2, '0'),
    diagnoses: diagnoses.slice(0, MOST_LISTED),
    hasOtherDiagnoses: reasons.includes(undefined) || undefined,
    concerns: present([
      isWithdrawn(order) && WITHDRAWN,
      typeof quantity === 'number' && quantity <= 0 && NO_QUANTITY,
      diagnoses.length > MOST_LISTED && `The order has more than ${MOST_LISTED} diagnoses.`,
    ]),
  };
});

/**
 * Gives one Order for each thing that the resource asks for.
 *
 * @param product what `productOf` refers to, unless it is contained
 */
export function readOrder(order: Resource, timeZone: string, product?: Resource): Order[] {
  const concepts = conceptsOf(
    present([order, product ?? containedIn(order).get(productOf(order)?.reference)]),
  );
  const { concerns, ...terms } = termsOf(order, timeZone);
  const [requester] = partyOf(objectsOf(valuesAt(order, 'requester.identifier'))).npis;
  return (concepts.length ? concepts : [undefined]).map((concept) => {
    const codes = concept ? codesIn(concept) : [];
    return {
      reference: referenceTo(order),
      concept,
      requester,
      item: {
        sequence: 1,
        kind: order.resourceType === 'MedicationRequest' ? 'medication' : 'service',
        services: [codes],
        ...terms,
        concerns:
          codes.length > MOST_LISTED
            ? [...concerns, `The order has more than ${MOST_LISTED} codings.`]
            : concerns,
        cancelled: false,
      },
    };
  });
}
