import type {
  ClaimItem,
  ClaimResponse,
  ClaimResponseAddItem,
  ClaimResponseItem,
  ClaimResponseItemAdjudication,
  Extension,
} from '@medplum/fhirtypes';
import { coded, extensionsOf, present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { hl7 } from '../../fhir/systems.js';
import {
  type Decision,
  type Grant,
  type Item,
  itemNumber,
} from '../../payer/authorizations/authorization.js';
import { pasExtension } from '../../profiles/pas/urls.js';
import { REVIEW_ACTIONS, reasonCode } from './codes.js';
import { extension, ourIdentifier, type Writing } from './write-context.js';

function adjudication(decision: Decision, number: string): ClaimResponseItemAdjudication[] {
  const parts = present<Extension>([
    extension('reviewActionCode', { valueCodeableConcept: REVIEW_ACTIONS[decision.outcome] }),
    'grant' in decision && { url: 'number', valueString: number },
    'reason' in decision && {
      url: 'reasonCode',
      valueCodeableConcept: reasonCode(decision.reason.kind, decision.reason.text),
    },
  ]);
  return [
    {
      extension: [extension('reviewAction', { extension: parts })],
      category: coded(hl7('adjudication'), 'submitted'),
    },
  ];
}

function grantDates({ issued, start, end }: Grant): Extension[] {
  return [
    extension('itemPreAuthIssueDate', { valueDate: issued }),
    extension('itemPreAuthPeriod', { valuePeriod: { start, end } }),
  ];
}

/** In the unit of the request, where the item gave one. */
function grantedQuantity({ quantity }: Grant, claimed: ClaimItem | undefined): ClaimItem['quantity'] {
  return quantity === undefined
    ? undefined
    : { unit: claimed?.quantity?.code ? undefined : 'unit', ...claimed?.quantity, value: quantity };
}

function itemExtensions(
  { requested, decision }: Item,
  claimed: ClaimItem | undefined,
  number: string,
  writing: Writing,
): Extension[] {
  const { start, end } = requested;
  const grant = 'grant' in decision ? decision.grant : undefined;
  const quantity = grant && grantedQuantity(grant, claimed);
  const wantsForm = decision.outcome === 'pended' && decision.needs.some(({ kind }) => kind === 'form');
  return present([
    ...extensionsOf(claimed, pasExtension('itemTraceNumber')),
    wantsForm &&
      extension('itemTraceNumber', {
        valueIdentifier: ourIdentifier(writing, 'questionnaire-context', number),
      }),
    start &&
      extension('itemRequestedServiceDate', end ? { valuePeriod: { start, end } } : { valueDateTime: start }),
    ...(grant ? grantDates(grant) : [extension('administrationReferenceNumber', { valueString: number })]),
    quantity &&
      extension('itemAuthorizedDetail', { extension: [{ url: 'quantity', valueQuantity: quantity }] }),
  ]);
}

/** The decision on each item, with the notes that explain it. */
export function writeItems(writing: Writing): Pick<ClaimResponse, 'item' | 'addItem' | 'processNote'> {
  const { authorization, request, dialect } = writing;
  const claimedItems = new Map(request.claim.resource.item?.map((item) => [item.sequence, item]));
  const notes = new Map<string, number>();
  const addItem: ClaimResponseAddItem[] = [];
  const item = authorization.items.map((decided): ClaimResponseItem => {
    const { requested, decision } = decided;
    const claimed = claimedItems.get(requested.sequence);
    const number = itemNumber(authorization.id, requested.sequence);
    const note = 'reason' in decision ? decision.reason.text : undefined;
    if (note && !notes.has(note)) notes.set(note, notes.size + 1);
    if (decision.outcome === 'modified' && dialect.addItem && claimed) {
      // spec-36, spec-37
      const { grant, basis } = decision;
      addItem.push({
        extension: grantDates(grant),
        itemSequence: [requested.sequence],
        productOrService: claimed.productOrService,
        modifier: claimed.modifier,
        servicedPeriod: { start: grant.start, end: grant.end },
        quantity: grantedQuantity(grant, claimed),
        adjudication: adjudication({ outcome: 'approved', grant, basis }, number),
      });
    }
    return {
      extension: itemExtensions(decided, claimed, number, writing),
      itemSequence: requested.sequence,
      noteNumber: nonEmpty(present([note && notes.get(note)])),
      adjudication: adjudication(decision, number),
    };
  });
  return {
    item: nonEmpty(item),
    addItem: nonEmpty(addItem),
    processNote: nonEmpty([...notes].map(([text, number]) => ({ number, type: 'display', text }))),
  };
}
