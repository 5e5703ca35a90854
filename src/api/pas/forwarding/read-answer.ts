import type {
  ClaimResponse,
  ClaimResponseAddItem,
  ClaimResponseItem,
  CommunicationRequest,
  Extension,
} from '@medplum/fhirtypes';
import { firstDay, lastDay } from '../../../fhir/dates.js';
import { codeIn, extensionOf, present } from '../../../fhir/elements.js';
import { type JsonObject, objectsOf, valuesAt } from '../../../fhir/json.js';
import type { Need } from '../../../payer/authorizations/authorization.js';
import type { Ruling } from '../../../payer/authorizations/review.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import { outcomesFor, QUESTIONNAIRE_LOINC } from '../codes.js';
import { codesOf } from '../request/read-items.js';

/** The resources in a response Bundle, or in the Bundles of an inquiry's Parameters. */
export function resourcesIn(answer: JsonObject, type: string): JsonObject[] {
  return objectsOf([
    ...valuesAt(answer, 'entry.resource'),
    ...valuesAt(answer, 'parameter.resource.entry.resource'),
  ]).filter(({ resourceType }) => resourceType === type);
}

const pasPart = (element: { extension?: Extension[] } | undefined, name: string): Extension | undefined =>
  extensionOf(element, pasExtension(name));
const actionOf = ({ adjudication }: ClaimResponseItem | ClaimResponseAddItem): Extension | undefined =>
  present(adjudication.map((each) => pasPart(each, 'reviewAction')))[0];

/** The number by which the other server can be asked about the request. */
export function referenceNumberOf({ item = [], preAuthRef }: ClaimResponse): string | undefined {
  return (
    present(item.map((each) => pasPart(each, 'administrationReferenceNumber')?.valueString))[0] ?? preAuthRef
  );
}

function documentsWanted(asks: readonly CommunicationRequest[], sequence: number): Need[] {
  return asks.flatMap((ask) =>
    (ask.payload ?? []).flatMap((payload): Need[] => {
      const line =
        (pasPart(ask, 'serviceLineNumber') ?? pasPart(payload, 'serviceLineNumber'))?.valuePositiveInt ??
        sequence;
      const loinc = payload.contentString ?? '';
      // The other server's forms are on its own DTR endpoint, which our provider cannot be sent to.
      return line === sequence && /^\d{3,7}-\d$/.test(loinc) && loinc !== QUESTIONNAIRE_LOINC
        ? [{ kind: 'document', loinc, name: 'A document' }]
        : [];
    }),
  );
}

function readRuling(
  item: ClaimResponseItem,
  response: ClaimResponse,
  asks: readonly CommunicationRequest[],
): Ruling | undefined {
  const sequence = item.itemSequence;
  const action = actionOf(item);
  const [outcome] = outcomesFor(codeIn(pasPart(action, 'reviewActionCode')?.valueCodeableConcept) ?? '');
  if (outcome === 'pended') {
    const needs = documentsWanted(asks, sequence);
    return needs.length ? { sequence, outcome: 'more-information', needs } : undefined;
  }
  if (!outcome || outcome === 'cancelled') return undefined;
  const added = response.addItem?.find(({ itemSequence }) => itemSequence?.includes(sequence));
  const detail = pasPart(item, 'itemAuthorizedDetail');
  const period =
    (pasPart(added, 'itemPreAuthPeriod') ?? pasPart(item, 'itemPreAuthPeriod'))?.valuePeriod ??
    added?.servicedPeriod ??
    response.preAuthPeriod;
  const cause = extensionOf(action, 'reasonCode')?.valueCodeableConcept;
  const notes =
    response.processNote
      ?.filter(({ number }) => number !== undefined && item.noteNumber?.includes(number))
      .map(({ text }) => text) ?? [];
  return {
    sequence,
    outcome,
    reason:
      (notes.join(' ') || cause?.text) ??
      cause?.coding?.[0]?.display ??
      (codeIn(cause) && `X12 review decision reason ${codeIn(cause)}.`),
    reasonCode: codeIn(cause),
    reference: extensionOf(action, 'number')?.valueString,
    start: period?.start && firstDay(period.start),
    end: period?.end && lastDay(period.end),
    quantity: (added?.quantity ?? extensionOf(detail, 'quantity')?.valueQuantity)?.value,
    service:
      outcome === 'modified'
        ? codesOf(
            extensionOf(detail, 'productOrServiceCode')?.valueCodeableConcept ??
              added?.productOrService ??
              {},
          )[0]
        : undefined,
  };
}

/** What another server has decided. An item that it has merely pended gives no ruling. */
export function readRulings(response: ClaimResponse, asks: readonly CommunicationRequest[]): Ruling[] {
  return present((response.item ?? []).map((item) => readRuling(item, response, asks)));
}
