import type {
  Claim,
  ClaimItem,
  CodeableConcept,
  Extension,
  Period,
  Quantity,
  Resource,
  Timing,
} from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { canonicalSystem } from '../../../fhir/code-systems.js';
import { firstDay, lastDay, localDate } from '../../../fhir/dates.js';
import { codeIn, codesOf, diagnosisIn, extensionOf, present } from '../../../fhir/elements.js';
import { nonEmpty } from '../../../fhir/json.js';
import { onceEach } from '../../../fhir/once-each.js';
import { Refusal } from '../../../fhir/outcome.js';
import { hl7, SYSTEM, x12 } from '../../../fhir/systems.js';
import type { RequestedItem } from '../../../payer/authorizations/request.js';
import { type ServiceKey, serviceKey } from '../../../payer/policies/service-codes.js';
import { INFO_CANCELLED, PAS_CODES, pasExtension } from '../../../profiles/pas/urls.js';
import { claimedAssertionsIn } from '../../evidence.js';
import { isWithdrawn, NO_QUANTITY, WITHDRAWN } from '../../orders.js';
import { particularsOf } from './read-particulars.js';
import { providersOf } from './read-providers.js';
import type { RequestBundle } from './request-bundle.js';

/** What an item, or the order behind it, asks for. */
type Order = Readonly<{
  kind: RequestedItem['kind'];
  concepts: readonly (CodeableConcept | undefined)[];
  quantity?: Quantity;
  when?: Period;
  rangeEnd?: CodeableConcept;
  /** The order says not to do this, or is no longer live. */
  withdrawn?: boolean;
}>;

export type LinkedOrder = Readonly<{ found: Located; items: ClaimItem[] }>;

type Extensible = Readonly<{ extension?: Extension[]; modifierExtension?: Extension[] }>;

export const rangeEndOf = (element: Extensible): CodeableConcept | undefined =>
  extensionOf(element, pasExtension('productOrServiceCodeEnd'))?.valueCodeableConcept;

function scheduled(
  order: Readonly<{ occurrenceDateTime?: string; occurrencePeriod?: Period; occurrenceTiming?: Timing }>,
): Period | undefined {
  const days = present(order.occurrenceTiming?.event ?? []).sort();
  const timed =
    days.length > 1
      ? { start: days[0], end: days.at(-1) }
      : periodOf(days[0], order.occurrenceTiming?.repeat?.boundsPeriod);
  return periodOf(order.occurrenceDateTime, order.occurrencePeriod) ?? timed;
}

/** Whether an item and its order each name a service of the same kind of code, and not the same one. */
function disagree(claimed: CodeableConcept, ordered: readonly CodeableConcept[]): boolean {
  const keysOf = (concepts: readonly CodeableConcept[]): ServiceKey[] =>
    concepts.flatMap(codesOf).flatMap((code) => serviceKey(code) ?? []);
  const own = keysOf([claimed]);
  const comparable = keysOf(ordered).filter(({ family }) => own.some((key) => key.family === family));
  return comparable.length > 0 && !comparable.some(({ code }) => own.some((key) => key.code === code));
}

function periodOf(date: string | undefined, period: Period | undefined): Period | undefined {
  return date ? { start: date } : period;
}

export function orderOf(item: ClaimItem, bundle: RequestBundle): Located | undefined {
  return bundle.follow(extensionOf(item, pasExtension('requestedService'))?.valueReference, bundle.claim);
}

/** Each order once, with the items that point to it. */
export function ordersIn(bundle: RequestBundle): LinkedOrder[] {
  const orders = new Map<Resource, LinkedOrder>();
  for (const item of bundle.claim.resource.item ?? []) {
    const found = orderOf(item, bundle);
    if (!found) continue;
    const order = orders.get(found.resource) ?? { found, items: [] };
    order.items.push(item);
    orders.set(found.resource, order);
  }
  return [...orders.values()];
}

export function readOrder(found: Located, bundle: RequestBundle): Order | undefined {
  const order = found.resource;
  const withdrawn = isWithdrawn(order);
  switch (order.resourceType) {
    case 'ServiceRequest':
      return {
        kind: 'service',
        concepts: [order.code],
        quantity: order.quantityQuantity,
        when: scheduled(order),
        rangeEnd: rangeEndOf(order),
        withdrawn,
      };
    case 'DeviceRequest':
      return { kind: 'device', concepts: [order.codeCodeableConcept], when: scheduled(order), withdrawn };
    case 'MedicationRequest': {
      const drug =
        order.medicationCodeableConcept ??
        bundle.followTo('Medication', order.medicationReference, found)?.resource.code;
      return {
        kind: 'medication',
        concepts: [drug],
        quantity: order.dispenseRequest?.quantity,
        when: order.dispenseRequest?.validityPeriod,
        withdrawn,
      };
    }
    case 'NutritionOrder': {
      const concepts = present([
        ...(order.oralDiet?.type ?? []),
        ...(order.supplement ?? []).map(({ type }) => type),
        order.enteralFormula?.baseFormulaType,
      ]);
      return { kind: 'nutrition', concepts, withdrawn };
    }
    default:
      return undefined;
  }
}

/** A service type or `not-applicable` in the item leaves it to the order to say what is wanted. */
export function isGeneral(concept: CodeableConcept): boolean {
  return (concept.coding ?? []).every(({ system }) =>
    [x12(1365), hl7('data-absent-reason')].includes(canonicalSystem(system ?? '')),
  );
}

export function isCancelled(element: Extensible): boolean {
  if (element.modifierExtension?.some(({ url, valueBoolean }) => url === INFO_CANCELLED && valueBoolean))
    return true;
  return certificationCode(element) === '3';
}

const certificationCode = (element: Extensible): string | undefined =>
  codeIn(extensionOf(element, pasExtension('certificationType'))?.valueCodeableConcept, x12(1322));

/** X12 1322: an immediate appeal, a standard appeal, an extension, a reconsideration and a renewal. */
const CERTIFICATIONS: ReadonlyMap<string | undefined, RequestedItem['certification']> = new Map([
  ['1', 'expedited-appeal'],
  ['2', 'appeal'],
  ['4', 'extension'],
  ['N', 'appeal'],
  ['R', 'renewal'],
] as const);

export const certificationOf = (element: Extensible): RequestedItem['certification'] =>
  CERTIFICATIONS.get(certificationCode(element));

const numberOn = (item: ClaimItem): string | undefined =>
  ['administrationReferenceNumber', 'authorizationNumber']
    .map((name) => extensionOf(item, pasExtension(name))?.valueString?.trim().toUpperCase().slice(0, 40))
    .find(Boolean);

const isModified = ({ modifierExtension = [] }: Extensible): boolean =>
  modifierExtension.some(({ url }) => url !== INFO_CANCELLED);

/** The dates of the admission or of the patient event, for items that have none of their own. */
function claimDates({ claim }: RequestBundle): Period | undefined {
  const live = claim.resource.supportingInfo?.filter((info) => !isCancelled(info));
  const [info] = present(
    ['admissionDates', 'patientEvent'].map((code) =>
      live?.find(({ category }) => codeIn(category, PAS_CODES) === code),
    ),
  );
  return info && periodOf(info.timingDate, info.timingPeriod);
}

/** Gives an item's ICD-10-CM codes without their dots: those that it points to, or else all of the Claim's. */
export function diagnosesOf(claim: Claim): (item: Pick<ClaimItem, 'diagnosisSequence'>) => string[] {
  const bySequence = new Map(
    claim.diagnosis?.map((each) => [each.sequence, diagnosisIn(each.diagnosisCodeableConcept)]),
  );
  const all = present([...bySequence.values()]).slice(0, 100);
  return ({ diagnosisSequence }) =>
    diagnosisSequence ? present(diagnosisSequence.map((sequence) => bySequence.get(sequence))) : all;
}

/** An item's description is cut to this length. The stored request keeps the whole text. */
const LONGEST_DESCRIPTION = 1000;
const HALF_A_CHARACTER = /[\uD800-\uDBFF]$/;

/** Limits an item's size, since many items may point to one order or provider and each keeps its own copy. */
function withinLimit<T extends object>(kept: T, index: number, mostKb: number): T {
  if (mostKb === Number.POSITIVE_INFINITY || JSON.stringify(kept).length <= mostKb * 1024) return kept;
  const text = `The codes, diagnoses and provider names of Claim.item[${index}], with those of its order, take more than ${mostKb} KB.`;
  throw Refusal.of(413, 'too-costly', text, `Claim.item[${index}]`);
}

export function readItems(bundle: RequestBundle, timeZone: string, mostKb: number): RequestedItem[] {
  const claim = bundle.claim.resource;
  const fallback = claimDates(bundle);
  const diagnoses = diagnosesOf(claim);
  const particulars = particularsOf(bundle);
  const providers = providersOf(bundle);
  const claimCertification = certificationOf(claim);
  const [isClaimCancelled, isClaimModified] = [isCancelled(claim), isModified(claim)];
  const readShared = onceEach((resource: Resource, found: Located, index: number) => {
    const order = readOrder(found, bundle);
    const ordered = present(order?.concepts ?? []);
    const codes = ordered.map(({ coding = [] }) => coding.map(({ system, code }) => [system, code]));
    withinLimit(codes, index, mostKb);
    const assertions = claimedAssertionsIn(resource as Extensible).map(({ id }) => id);
    return {
      order,
      ordered,
      assertions: nonEmpty(assertions.slice(0, 20)),
      isModified: isModified(resource as Extensible),
    };
  });

  function readItem(item: ClaimItem, index: number): RequestedItem {
    const found = orderOf(item, bundle);
    const shared = found && readShared(found.resource, found, index);
    const { order, ordered = [], assertions } = shared ?? {};
    const isLeftToOrder = isGeneral(item.productOrService);
    const concepts = isLeftToOrder && ordered.length > 0 ? ordered : [item.productOrService];
    const when = periodOf(item.servicedDate, item.servicedPeriod) ?? order?.when ?? fallback;
    const quantity = item.quantity?.value ?? order?.quantity?.value;
    // X12 has ranges of procedure codes only; on a service type, the end of a range means nothing.
    const rangeEnd = concepts.every(isGeneral) ? undefined : codeIn(rangeEndOf(item) ?? order?.rangeEnd);
    const certification = certificationOf(item) ?? claimCertification;
    const modified = isClaimModified || isModified(item) || shared?.isModified;
    return {
      sequence: item.sequence,
      kind: order?.kind ?? (codeIn(item.productOrService, SYSTEM.ndc) ? 'medication' : 'service'),
      services: concepts.map(codesOf),
      description: (concepts[0]?.text ?? concepts[0]?.coding?.[0]?.display)
        ?.slice(0, LONGEST_DESCRIPTION)
        .replace(HALF_A_CHARACTER, ''),
      start: when?.start && firstDay(localDate(timeZone, when.start)),
      end: when?.end && lastDay(localDate(timeZone, when.end)),
      quantity,
      placeOfService: codeIn(item.locationCodeableConcept, SYSTEM.placeOfService)?.padStart(2, '0'),
      facility: {
        revenue: codeIn(item.revenue, SYSTEM.revenue)?.padStart(4, '0'),
        levelOfCare: codeIn(
          extensionOf(item, pasExtension('nursingHomeLevelOfCare'))?.valueCodeableConcept,
        )?.toUpperCase(),
      },
      category: codesOf(item.category ?? {})[0],
      diagnoses: diagnoses(item),
      particulars: particulars(item, item.quantity ?? order?.quantity),
      certification,
      cites: certification?.endsWith('appeal') ? numberOn(item) : undefined,
      ...providers(item, found),
      assertions,
      concerns: present([
        !order && extensionOf(item, pasExtension('requestedService')) && 'The order is not in the request.',
        !isLeftToOrder &&
          disagree(item.productOrService, ordered) &&
          'The item and its order name different services.',
        order?.withdrawn && WITHDRAWN,
        order &&
          ordered.length === 0 &&
          order.kind !== 'service' &&
          isLeftToOrder &&
          'The order does not say by code what is wanted.',
        rangeEnd && rangeEnd !== codeIn(concepts[0]) && 'A range of codes is requested.',
        quantity !== undefined && quantity <= 0 && NO_QUANTITY,
        when?.end && !when.start && 'The service period has an end and no start.',
        (item.detail?.length ?? 0) > 0 && 'The item has detail lines.',
        modified && 'A modifier extension changes the meaning of the request.',
      ]),
      cancelled: isCancelled(item) || isClaimCancelled,
    };
  }
  return (claim.item ?? []).map((item, index) => withinLimit(readItem(item, index), index, mostKb));
}
