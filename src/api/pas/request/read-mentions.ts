import type { Claim, CodeableConcept, Reference } from '@medplum/fhirtypes';
import type { Located } from '../../../fhir/bundle-reader.js';
import { codeIn, codesOf, present } from '../../../fhir/elements.js';
import { SYSTEM } from '../../../fhir/systems.js';
import type { AuthorizationStore, Received } from '../../../payer/authorizations/store.js';
import type { Mention } from '../../../payer/sharing/sensitive.js';
import { isGeneral, orderOf, rangeEndOf, readOrder } from './read-items.js';
import { RequestBundle } from './request-bundle.js';

type Reasoned = Readonly<{ reasonCode?: CodeableConcept[]; reasonReference?: Reference[] }>;

/** Elements that say what the care is for, and that a lenient request may have had in a form that could not be read. */
const TELLING = ['diagnosis', 'procedure', 'reasonCode', 'reasonReference', 'revenue', 'detail'];

const codesIn = (concept: CodeableConcept | undefined, system?: string): string[] =>
  codesOf(concept ?? {}).flatMap((each) => (!system || each.system === system ? [each.code] : []));

const diagnosis = (concept: CodeableConcept | undefined): Mention => ({
  kind: 'diagnosis',
  codes: codesIn(concept, SYSTEM.icd10cm).map((code) => code.toUpperCase().replace('.', '')),
});

const service = (concept: CodeableConcept | undefined, end?: CodeableConcept): Mention => ({
  kind: 'service',
  codes: codesOf(concept ?? {}),
  through: codeIn(end),
});

function condition(reference: Reference | undefined, from: Located, bundle: RequestBundle): Mention {
  return diagnosis(bundle.followTo('Condition', reference, from)?.resource.code);
}

function ofOrder(found: Located, bundle: RequestBundle): Mention[] {
  const order = readOrder(found, bundle);
  if (!order) return [{ kind: 'unreadable' }];
  if (order.kind === 'medication') return [{ kind: 'drug' }];
  const { reasonCode = [], reasonReference = [] } = found.resource as Reasoned;
  return [
    ...present(order.concepts).map((concept) => service(concept, order.rangeEnd)),
    ...reasonCode.map(diagnosis),
    ...reasonReference.map((reference) => condition(reference, found, bundle)),
  ];
}

function ofItem(item: NonNullable<Claim['item']>[number]): Mention[] {
  const { productOrService, category, locationCodeableConcept: place, revenue, detail = [] } = item;
  const isLeftToOrder = isGeneral(productOrService) && codesIn(productOrService).includes('not-applicable');
  return present<Mention>([
    !isLeftToOrder && service(productOrService, rangeEndOf(item)),
    category && service(category),
    place && { kind: 'place', codes: codesIn(place).map((code) => code.padStart(2, '0')) },
    revenue && { kind: 'revenue', codes: codesIn(revenue).map((code) => code.padStart(4, '0')) },
    ...detail
      .flatMap((line) => [line, ...(line.subDetail ?? [])])
      .map((line) => service(line.productOrService)),
  ]);
}

/** All that a request said of the care, including what no policy reads and no record keeps. */
function readMentions(received: Received): Mention[] {
  const bundle = RequestBundle.stored(received);
  const { claim, dropped } = bundle;
  const { item: items = [], diagnosis: diagnoses = [], procedure: procedures = [] } = claim.resource;
  if (TELLING.some((name) => dropped.has(name))) return [{ kind: 'unreadable' }];
  const orders = new Map(
    present(items.map((item) => orderOf(item, bundle))).map((each) => [each.resource, each]),
  );
  return [
    ...diagnoses.map(({ diagnosisCodeableConcept: concept, diagnosisReference }) =>
      concept ? diagnosis(concept) : condition(diagnosisReference, claim, bundle),
    ),
    ...procedures.map(({ procedureCodeableConcept }) => service(procedureCodeableConcept)),
    ...items.flatMap(ofItem),
    ...[...orders.values()].flatMap((order) => ofOrder(order, bundle)),
  ];
}

export async function* mentionsBehind(id: string, store: AuthorizationStore): AsyncIterable<Mention[]> {
  for await (const received of store.requestsBehind(id)) yield readMentions(received);
}
