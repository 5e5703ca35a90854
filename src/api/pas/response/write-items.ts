import type {
  ClaimItem,
  ClaimResponse,
  ClaimResponseAddItem,
  ClaimResponseItem,
  ClaimResponseItemAdjudication,
  CodeableConcept,
  Extension,
} from '@medplum/fhirtypes';
import { coded, codesOf, dottedDiagnosis, extensionsOf, present } from '../../../fhir/elements.js';
import { nonEmpty } from '../../../fhir/json.js';
import { hl7, SYSTEM } from '../../../fhir/systems.js';
import {
  type Decision,
  type Grant,
  grantHeld,
  type Item,
  itemNumber,
} from '../../../payer/authorizations/authorization.js';
import { sameService } from '../../../payer/policies/service-codes.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import { ourIdentifier } from '../../identifiers.js';
import { REVIEW_ACTIONS, reasonCode } from '../../x12.js';
import { certificationOf } from '../request/read-items.js';
import { authorizedProvider, careTeamOf, citeProvider, stayOf } from './write-care.js';
import { extension, type ResponseContext } from './write-context.js';

/** An item of the authorization, with its Claim.item when the latest request has it. */
type Line = Item & Readonly<{ claimed?: ClaimItem; number: string }>;

export const SUBMITTED = coded(hl7('adjudication'), 'submitted');

function adjudication(decision: Decision, number: string): ClaimResponseItemAdjudication[] {
  const parts = present<Extension>([
    extension('reviewActionCode', { valueCodeableConcept: REVIEW_ACTIONS[decision.outcome] }),
    'grant' in decision && { url: 'number', valueString: number },
    'reason' in decision && { url: 'reasonCode', valueCodeableConcept: reasonCode(decision.reason) },
  ]);
  return [{ extension: [extension('reviewAction', { extension: parts })], category: SUBMITTED }];
}

const echoed = ({ claimed }: Line, ...names: string[]): Extension[] =>
  names.flatMap((name) => extensionsOf(claimed, pasExtension(name)));

function grantDates({ issued, start, end }: Grant): Extension[] {
  return [
    extension('itemPreAuthIssueDate', { valueDate: issued }),
    extension('itemPreAuthPeriod', { valuePeriod: { start, end } }),
  ];
}

/** The approved quantity, in the unit that the request's item gave, if any. */
function grantedQuantity({ quantity, unit = 'unit' }: Grant, { claimed }: Line): ClaimItem['quantity'] {
  return quantity === undefined
    ? undefined
    : { unit: claimed?.quantity?.code ? undefined : unit, ...claimed?.quantity, value: quantity };
}

const otherService = ({ service }: Grant): CodeableConcept | undefined =>
  service && coded(service.system, service.code);

export const diagnosisConcept = (code: string): CodeableConcept =>
  coded(SYSTEM.icd10cm, dottedDiagnosis(code));

function grantExtensions(grant: Grant, line: Line, context: ResponseContext): Extension[] {
  const [quantity, service] = [grantedQuantity(grant, line), otherService(grant)];
  const detail = present<Extension>([
    service && { url: 'productOrServiceCode', valueCodeableConcept: service },
    quantity && { url: 'quantity', valueQuantity: quantity },
  ]);
  return present([
    ...grantDates(grant),
    detail.length > 0 && extension('itemAuthorizedDetail', { extension: detail }),
    ...careTeamOf(line.claimed, context).map((member) => authorizedProvider(member, 'item', context)),
    ...stayOf(context),
  ]);
}

function itemExtensions(line: Line, context: ResponseContext): Extension[] {
  const { requested, decision, number } = line;
  const { start, end, diagnoses } = requested;
  const needs = decision.outcome === 'pended' ? decision.needs : [];
  const aboutDiagnosis = needs.some((need) => need.kind === 'document' && need.aboutDiagnosis);
  return present([
    ...echoed(line, 'itemTraceNumber', 'authorizationNumber'),
    needs.some(({ kind }) => kind === 'form') &&
      extension('itemTraceNumber', {
        valueIdentifier: ourIdentifier(context, 'questionnaire-context', number),
      }),
    start &&
      extension('itemRequestedServiceDate', end ? { valuePeriod: { start, end } } : { valueDateTime: start }),
    aboutDiagnosis &&
      diagnoses[0] &&
      extension('communicatedDiagnosis', { valueCodeableConcept: diagnosisConcept(diagnoses[0]) }),
    ...('grant' in decision
      ? grantExtensions(decision.grant, line, context)
      : [extension('administrationReferenceNumber', { valueString: number })]),
  ]);
}

/** What was authorized in place of what was asked (spec-36, spec-37). */
function addItem(grant: Grant, line: Line, context: ResponseContext): ClaimResponseAddItem {
  const { requested, decision, claimed, number } = line;
  const stay = stayOf(context);
  const orders = grant.service
    ? []
    : echoed(line, 'requestedService').flatMap(({ url, valueReference }) =>
        present([context.echo.cite(valueReference)]).map((cited) => ({ url, valueReference: cited })),
      );
  return {
    extension: present([
      ...grantDates(grant),
      extension('administrationReferenceNumber', { valueString: number }),
      ...echoed(
        line,
        'itemTraceNumber',
        'authorizationNumber',
        'epsdtIndicator',
        'nursingHomeResidentialStatus',
        'nursingHomeLevelOfCare',
        'revenueUnitRateLimit',
      ),
      ...(grant.service ? [] : echoed(line, 'productOrServiceCodeEnd')),
      ...(stay.length ? [...stay, ...echoed(line, 'serviceItemRequestType', 'certificationType')] : []),
      claimed?.revenue && extension('revenueCode', { valueCodeableConcept: claimed.revenue }),
      ...orders,
    ]),
    itemSequence: [requested.sequence],
    provider: nonEmpty(present(careTeamOf(claimed, context).map((member) => citeProvider(member, context)))),
    productOrService: otherService(grant) ??
      claimed?.productOrService ?? { coding: [...(requested.services[0] ?? [])] },
    modifier: claimed?.modifier,
    servicedPeriod: { start: grant.start, end: grant.end },
    locationCodeableConcept: claimed?.locationCodeableConcept,
    quantity: grantedQuantity(grant, line),
    unitPrice: grant.service ? undefined : claimed?.unitPrice,
    adjudication: adjudication({ outcome: 'approved', grant, basis: decision.basis }, number),
  };
}

function notesOn(
  { decision, appeals = [], openAppeal, corrections = [] }: Item,
  { authorization }: ResponseContext,
): string[] {
  const { clock, imported } = authorization;
  const [appeal, correction] = [appeals.at(-1), corrections.at(-1)];
  const standing = decision.outcome === 'pended' && decision.standing;
  const isCorrected = correction && correction.at > (appeal?.at ?? '');
  return present([
    'reason' in decision && decision.reason.text,
    standing &&
      `The approval ${standing.quantity ? `of ${standing.quantity} ` : ''}for ${standing.start} to ${standing.end} holds meanwhile.`,
    appeal && !isCorrected && `The first decision was ${appeal.outcome} on appeal.`,
    isCorrected && correction.kind === 'voided' && `The plan has voided this item. ${correction.reason}`,
    isCorrected && correction.kind === 'redated' && 'The plan has changed the dates of this approval.',
    imported?.formerPayer &&
      'grant' in decision &&
      `${imported.source} approved this. This plan honours it at the start of the member's coverage, and needs a new request after that.`,
    !openAppeal &&
      decision.outcome === 'pended' &&
      (clock.extensions.length > 0 || clock.expeditedAt) &&
      `The decision is now due by ${clock.dueAt}.`,
  ]);
}

/** To the provider an item under appeal is pended. What was approved of it holds meanwhile. */
function asShown(item: Item): Item {
  const { decision, openAppeal } = item;
  if (!openAppeal) return item;
  const text = `An appeal was received at ${openAppeal.receivedAt}, and will be decided by ${openAppeal.dueAt}.`;
  const reason = { kind: 'review', text } as const;
  return {
    ...item,
    decision: { outcome: 'pended', reason, needs: [], basis: decision.basis, standing: grantHeld(decision) },
  };
}

/** The decision on each item, with the notes that explain it. */
export function writeItems(
  context: ResponseContext,
): Pick<ClaimResponse, 'item' | 'addItem' | 'processNote'> {
  const { authorization, request, dialect } = context;
  // An update may hold only what has changed, and then the Claim before it has the rest.
  const claimed = new Map(
    request
      .all('Claim')
      .toReversed()
      .flatMap(({ resource }) => resource.item ?? [])
      .map((item) => [item.sequence, item]),
  );
  // An appeal may number its items afresh, and then its line is about another of the authorization's items.
  const claimedFor = ({ requested }: Item): ClaimItem | undefined => {
    const line = claimed.get(requested.sequence);
    const isOther =
      line &&
      certificationOf(line)?.endsWith('appeal') &&
      !sameService(codesOf(line.productOrService), requested.services.flat());
    return isOther ? undefined : line;
  };
  const lines = authorization.items.map(
    (item): Line => ({
      ...asShown(item),
      claimed: claimedFor(item),
      number: itemNumber(authorization.id, item.requested.sequence),
    }),
  );
  const notes = new Map<string, number>();
  const numberOf = (note: string): number => notes.get(note) ?? notes.set(note, notes.size + 1).size;
  const item = lines.map(
    (line): ClaimResponseItem => ({
      extension: itemExtensions(line, context),
      itemSequence: line.requested.sequence,
      noteNumber: nonEmpty(notesOn(line, context).map(numberOf)),
      adjudication: adjudication(line.decision, line.number),
    }),
  );
  const added = lines.flatMap((line) =>
    dialect.addItem && line.decision.outcome === 'modified'
      ? [addItem(line.decision.grant, line, context)]
      : [],
  );
  return {
    item: nonEmpty(item),
    addItem: nonEmpty(added),
    processNote: nonEmpty([...notes].map(([text, number]) => ({ number, type: 'display', text }))),
  };
}
