import type { CodeableConcept, Resource } from '@medplum/fhirtypes';
import { orderOf } from '../../api/pas/request/read-items.js';
import type { RequestBundle } from '../../api/pas/request/request-bundle.js';
import { present } from '../../fhir/elements.js';
import { choiceOf, objectOf, valuesAt } from '../../fhir/json.js';
import { valueText } from '../labels.js';

/** Something that a request says and that no rule reads. */
export type Statement = readonly [about: string, text: string];

/** These resource types have a place of their own on the page, or say nothing clinical. */
const SHOWN_ELSEWHERE =
  /^(Claim|Patient|Coverage|Organization|Practitioner|PractitionerRole|Location|RelatedPerson|DocumentReference|QuestionnaireResponse)$/;

const textsAt = (value: unknown, ...paths: string[]): string =>
  present(paths.flatMap((path) => valuesAt(value, path)).map(valueText)).join('; ');

function summaryOf(resource: Resource): string {
  const facts = ['value', 'effective', 'onset', 'performed', 'medication'].map((name) =>
    valueText(choiceOf(objectOf(resource), name)?.[1]),
  );
  const details = textsAt(
    resource,
    'bodySite',
    'period',
    'status',
    'clinicalStatus',
    'conclusion',
    'note.text',
  );
  return present([textsAt(resource, 'code', 'type'), ...facts, details]).join(' · ');
}

/** @param withServices lists each item's service too, for a rejected request, whose case has no items to show */
export function statementsIn(request: RequestBundle, withServices: boolean): Statement[] {
  const { item = [], supportingInfo = [] } = request.claim.resource;
  const orders = item.map((each) => orderOf(each, request)?.resource);
  const ofItems = item.flatMap((each, index): Statement[] => [
    [`Item ${each.sequence}`, withServices ? textsAt(each, 'productOrService') : ''],
    [
      `Item ${each.sequence}, site`,
      [textsAt(each, 'bodySite', 'subSite'), textsAt(orders[index], 'bodySite')].filter(Boolean).join('; '),
    ],
    [
      `Item ${each.sequence}, order`,
      textsAt(orders[index], 'orderDetail', 'reasonCode', 'dosageInstruction.text', 'note.text'),
    ],
  ]);
  const named = (category: CodeableConcept): string =>
    category.text ??
    category.coding?.[0]?.display ??
    (category.coding?.[0]?.code ?? '')
      .replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
      .replace(/^./, (letter) => letter.toUpperCase());
  const said = supportingInfo.map(
    (info): Statement => [
      named(info.category),
      textsAt(info, 'code', 'valueString', 'valueBoolean', 'valueQuantity', 'timingDate', 'timingPeriod'),
    ],
  );
  const others = present((request.bundle.entry ?? []).map(({ resource }) => resource))
    .filter((resource) => !SHOWN_ELSEWHERE.test(resource.resourceType) && !orders.includes(resource))
    .map((resource): Statement => [resource.resourceType, summaryOf(resource) || 'See the whole request.']);
  return [...ofItems, ...said, ...others].filter(([, text]) => text);
}
