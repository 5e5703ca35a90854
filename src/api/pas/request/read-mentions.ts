import type { ClaimItem, CodeableConcept, Reference } from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { codeIn, codesOf, plainDiagnosis, present } from '../../../fhir/elements.js';
import { hl7, SYSTEM } from '../../../fhir/systems.js';
import { type Code, serviceKey } from '../../../payer/policies/service-codes.js';
import type { Mention } from '../../../payer/sharing/sensitive.js';
import { isGeneral, type LinkedOrder, ordersIn, rangeEndOf, readOrder } from './read-items.js';
import type { RequestBundle } from './request-bundle.js';

type Concept = CodeableConcept | undefined;
type Detailed = Readonly<{
  reasonCode?: CodeableConcept[];
  reasonReference?: Reference[];
  orderDetail?: CodeableConcept[];
}>;

/** Elements that say what the care is for, and that a lenient request may have had in a form that could not be read. */
const CARE_ELEMENTS = ['diagnosis', 'procedure', 'reasonCode', 'reasonReference', 'revenue', 'detail'];

const UNREADABLE: Mention = { kind: 'unreadable' };

/** The codes of a concept, without the one that only says that there is none. */
const stated = (concept: Concept): readonly Code[] =>
  codesOf(concept ?? {}).filter(({ system }) => system !== hl7('data-absent-reason'));

function diagnosis(concept: Concept): Mention {
  const codes = stated(concept);
  return codes.every(({ system }) => system === SYSTEM.icd10cm)
    ? { kind: 'diagnosis', codes: codes.map(({ code }) => plainDiagnosis(code)) }
    : UNREADABLE;
}

const service = (concept: Concept, through?: string): Mention => ({
  kind: 'service',
  codes: stated(concept),
  through,
});

const numbered = (kind: 'place' | 'revenue', concept: Concept, digits: number): Mention => ({
  kind,
  codes: stated(concept).map(({ code }) => code.padStart(digits, '0')),
});

function ofItem(item: ClaimItem): Mention[] {
  const { productOrService, category, locationCodeableConcept: place, revenue, detail = [] } = item;
  const isLeftToOrder = isGeneral(productOrService) && stated(productOrService).length === 0;
  return present([
    !isLeftToOrder && service(productOrService, codeIn(rangeEndOf(item))),
    category && service(category),
    place && numbered('place', place, 2),
    revenue && numbered('revenue', revenue, 4),
    ...detail
      .flatMap((line) => [line, ...(line.subDetail ?? [])])
      .map((line) => service(line.productOrService)),
  ]);
}

/** A range of codes that starts in the order may end on any item that points to the order. */
function ofOrder({ found, items }: LinkedOrder, bundle: RequestBundle): Mention[] {
  const order = readOrder(found, bundle);
  if (!order) return [UNREADABLE];
  if (order.kind === 'medication') return [{ kind: 'drug' }];
  const ends = present(
    [order.rangeEnd, ...items.map(rangeEndOf)].map((end) => codeIn(end)?.toUpperCase()),
  ).sort();
  const { orderDetail = [] } = found.resource as Detailed;
  return [
    ...[...new Set([ends[0], ends.at(-1)])].flatMap((end) =>
      present(order.concepts).map((concept) => service(concept, end)),
    ),
    // Most order details only say how the care is given. A detail with a service code counts as a service.
    ...orderDetail.filter((detail) => stated(detail).some(serviceKey)).map((detail) => service(detail)),
  ];
}

/**
 * Every code by which a request could reveal sensitive care, even those that no policy reads. Each part is read once.
 * A large request is stored with its mentions, so a version that reads more must clear `submissions.mentions`.
 */
export function mentionsIn(bundle: RequestBundle): Mention[] {
  const { claim, dropped } = bundle;
  const { item: items = [], diagnosis: diagnoses = [], procedure: procedures = [] } = claim.resource;
  if (CARE_ELEMENTS.some((name) => dropped.has(name))) return [UNREADABLE];

  const orders = ordersIn(bundle);
  const condition = (reference: Reference | undefined, from: Located): Concept =>
    bundle.followTo('Condition', reference, from)?.resource.code;
  const reasons = new Set([
    ...diagnoses.map((each) => each.diagnosisCodeableConcept ?? condition(each.diagnosisReference, claim)),
    ...orders.flatMap(({ found }) => {
      const { reasonCode = [], reasonReference = [] } = found.resource as Detailed;
      return [...reasonCode, ...reasonReference.map((reference) => condition(reference, found))];
    }),
  ]);
  return [
    ...[...reasons].map(diagnosis),
    ...procedures.map(({ procedureCodeableConcept }) => service(procedureCodeableConcept)),
    ...items.flatMap(ofItem),
    ...orders.flatMap((order) => ofOrder(order, bundle)),
  ];
}
