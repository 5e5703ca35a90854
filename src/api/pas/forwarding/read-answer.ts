import type {
  ClaimResponse,
  ClaimResponseAddItem,
  ClaimResponseItem,
  CommunicationRequest,
  Extension,
  Task,
} from '@medplum/fhirtypes';
import { firstDay, lastDay } from '../../../fhir/dates.js';
import { codeIn, codesOf, extensionOf, present } from '../../../fhir/elements.js';
import { type JsonObject, objectsOf, valuesAt } from '../../../fhir/json.js';
import type { Need } from '../../../payer/authorizations/authorization.js';
import type { ItemDecision } from '../../../payer/authorizations/review.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import { outcomesFor, QUESTIONNAIRE_LOINC } from '../codes.js';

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
  const numbers = item.map((each) => pasPart(each, 'administrationReferenceNumber')?.valueString);
  return present(numbers)[0] ?? preAuthRef;
}

/** A document that the other server wants. Without a line number, the request applies to every item. */
export type RemoteAsk = Readonly<{ loinc?: string; line?: number }>;

function lineOf(element: { extension?: Extension[] }): number | undefined {
  return (
    pasPart(element, 'serviceLineNumber')?.valuePositiveInt ?? pasPart(element, 'paLineNumber')?.valueInteger
  );
}

export function askedByRequests(asks: readonly CommunicationRequest[]): RemoteAsk[] {
  return asks.flatMap((ask) =>
    (ask.payload ?? []).map((payload) => ({
      loinc: payload.contentString,
      line: lineOf(ask) ?? lineOf(payload),
    })),
  );
}

/** An answer to an inquiry has no CommunicationRequests, but may have Tasks. */
export function askedByTasks(tasks: readonly Task[]): RemoteAsk[] {
  return tasks
    .filter(({ status }) => status === 'requested')
    .flatMap(({ input = [] }) => input)
    .filter(({ type }) => codeIn(type) === 'attachments-needed')
    .map((input) => ({ loinc: codeIn(input.valueCodeableConcept), line: lineOf(input) }));
}

function documentsWanted(asks: readonly RemoteAsk[], sequence: number): Need[] {
  // The other server's forms are on its own DTR endpoint, which our provider cannot be sent to.
  return asks.flatMap(({ loinc = '', line = sequence }): Need[] =>
    line === sequence && /^\d{3,7}-\d$/.test(loinc) && loinc !== QUESTIONNAIRE_LOINC
      ? [{ kind: 'document', loinc, name: 'A document' }]
      : [],
  );
}

function readDecision(
  item: ClaimResponseItem,
  response: ClaimResponse,
  asks: readonly RemoteAsk[],
): ItemDecision | undefined {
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
  const service =
    extensionOf(detail, 'productOrServiceCode')?.valueCodeableConcept ?? added?.productOrService;
  const cause = extensionOf(action, 'reasonCode')?.valueCodeableConcept;
  const notes = (response.processNote ?? [])
    .filter(({ number }) => number !== undefined && item.noteNumber?.includes(number))
    .map(({ text }) => text);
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
    service: outcome === 'modified' ? codesOf(service ?? {})[0] : undefined,
  };
}

/** What another server has decided. An item that it has merely pended gives no decision. */
export function readDecisions(response: ClaimResponse, asks: readonly RemoteAsk[]): ItemDecision[] {
  return present((response.item ?? []).map((item) => readDecision(item, response, asks)));
}
