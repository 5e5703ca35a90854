import type { ClaimItem, Period } from '@medplum/fhirtypes';
import { firstDay, lastDay } from '../../../fhir/dates.js';
import { codeIn, codesOf, extensionOf, present } from '../../../fhir/elements.js';
import { hl7 } from '../../../fhir/systems.js';
import type { DateRange, Inquiry, ItemQuery } from '../../../payer/authorizations/inquiry.js';
import { pasExtension } from '../../../profiles/pas/urls.js';
import { type Dialect, outcomesFor } from '../codes.js';
import { diagnosesOf, rangeEndOf } from './read-items.js';
import { identifiersOf, numbersOf } from './read-tags.js';
import type { RequestBundle } from './request-bundle.js';

function spanOf(date: string | undefined, period: Period | undefined): DateRange | undefined {
  const { start, end } = date ? { start: date, end: date } : (period ?? {});
  return (start ?? end) === undefined
    ? undefined
    : { from: start ? firstDay(start) : '0000', to: end ? lastDay(end) : '9999' };
}

function readQuery(item: ClaimItem, diagnoses: readonly string[]): ItemQuery {
  const dated = (name: string): DateRange | undefined => {
    const found = extensionOf(item, pasExtension(`itemCertification${name}Date`));
    return spanOf(found?.valueDate, found?.valuePeriod);
  };
  const action = codeIn(extensionOf(item, pasExtension('reviewActionCode'))?.valueCodeableConcept);
  return {
    // A data-absent-reason in place of a service code matches any service (spec-43).
    services: codesOf(item.productOrService).filter(({ system }) => system !== hl7('data-absent-reason')),
    rangeEnd: codesOf(rangeEndOf(item) ?? {})[0],
    served: spanOf(item.servicedDate, item.servicedPeriod),
    diagnoses,
    outcomes: action === undefined ? undefined : outcomesFor(action),
    issued: dated('Issue'),
    effective: dated('Effective'),
    expires: dated('Expiration'),
  };
}

export function readInquiry(
  { claim: { resource: claim } }: RequestBundle,
  dialect: Dialect,
): Omit<Inquiry, 'asker'> {
  const diagnoses = diagnosesOf(claim);
  const items =
    claim.item?.map((item) => readQuery(item, diagnoses(item))) ??
    present([claim.diagnosis && { services: [], diagnoses: diagnoses({}) }]);
  return {
    numbers: numbersOf(claim),
    identifiers: dialect.inquiryByIdentifier ? identifiersOf(claim.identifier) : [],
    items,
  };
}
