// Writes a direct request as the PAS Bundle that it would have come in, for the readers that need one.

import { createHash } from 'node:crypto';
import type { Bundle, ClaimItem, Extension, Organization, Resource } from '@medplum/fhirtypes';
import { absent, coded, dottedDiagnosis } from '../fhir/elements.js';
import { nonEmpty } from '../fhir/json.js';
import { hl7, SYSTEM, x12 } from '../fhir/systems.js';
import { uuidUrlOf } from '../fhir/uuid.js';
import { providerTracking } from '../payer/attachments/associate.js';
import { readDirect } from '../payer/authorizations/direct-request.js';
import type { Party, RequestedItem } from '../payer/authorizations/request.js';
import type { StoredRequest } from '../payer/authorizations/store.js';
import { PAS_CODES, pasExtension } from '../profiles/pas/urls.js';
import { MEMBER_NUMBER } from './matching/member-identifier.js';

const ABSENT = absent('unknown');

function organization({ name, npis, principals, tins, otherIds }: Party, role: 'PR' | '1P'): Organization {
  const identifier = [
    ...(principals.length ? principals : npis).map((value) => ({ system: SYSTEM.npi, value })),
    ...tins.map((value) => ({ system: SYSTEM.einOid, value })),
    ...otherIds.map((value) => ({ _system: ABSENT, value })),
  ];
  return {
    resourceType: 'Organization',
    identifier: nonEmpty(identifier),
    active: true,
    type: [coded(x12(98), role)],
    name: name ?? 'Unknown',
    address: [ABSENT],
  };
}

const codedExtension = (name: string, list: number, code: string): Extension => ({
  url: pasExtension(name),
  valueCodeableConcept: coded(x12(list), code),
});

/** X12 1322 I is an initial request, and 3 a cancellation. */
const certificationType = (isCancelled: boolean): Extension =>
  codedExtension('certificationType', 1322, isCancelled ? '3' : 'I');

/** What an item says that has no element of its own goes as a message, for the receiver's reviewer. */
function messagesOf({ sequence, concerns, particulars = {} }: RequestedItem): string[] {
  const stated = Object.entries(particulars).flatMap(([name, value]) => (value ? [`${name}: ${value}`] : []));
  return [...concerns, ...stated].map((text) => `Item ${sequence}: ${text}`);
}

function writeItem(item: RequestedItem, diagnoses: readonly string[]): ClaimItem {
  const { sequence, services, description, category, start, end, quantity, placeOfService } = item;
  const [service, ...others] = services;
  return {
    // X12 1525 HS is a health services review.
    extension: [codedExtension('serviceItemRequestType', 1525, 'HS'), certificationType(item.cancelled)],
    sequence,
    diagnosisSequence: nonEmpty(item.diagnoses.map((code) => diagnoses.indexOf(code) + 1)),
    // X12 1365 1 is medical care.
    category: category ? { coding: [category] } : coded(x12(1365), '1'),
    productOrService: { coding: nonEmpty(service), text: description },
    ...(end ? { servicedPeriod: { start, end } } : { servicedDate: start }),
    revenue: item.facility?.revenue ? coded(SYSTEM.revenue, item.facility.revenue) : undefined,
    // Place of service 99 is any other.
    locationCodeableConcept: coded(SYSTEM.placeOfService, placeOfService ?? '99'),
    quantity:
      quantity === undefined ? undefined : { value: quantity, unit: item.particulars?.unit ?? 'unit' },
    detail: nonEmpty(
      others.map((codes, index) => ({ sequence: index + 1, productOrService: { coding: [...codes] } })),
    ),
  };
}

export function writeRequestBundle(received: StoredRequest): Bundle {
  const { patient, provider, insurer, items, tags, urgent, claimType, cancelsAll } = readDirect(received);
  // The same request always gives the same URLs, and no other request does.
  const hash = createHash('sha256').update(received.body);
  const urlOf = (part: string): string => uuidUrlOf(hash.copy().update(part));
  const to = (part: string) => ({ reference: urlOf(part) });
  const [own] = providerTracking({ tags });
  const identifier = own?.system ? own : { system: 'urn:ietf:rfc:3986', value: urlOf('claim') };
  const diagnoses = [...new Set(items.flatMap((item) => item.diagnoses))];
  const numbers = patient.ids.map((value) => ({ type: { coding: [MEMBER_NUMBER] }, _system: ABSENT, value }));
  const timestamp = received.receivedAt.toISOString();
  const resources: Record<string, Resource> = {
    claim: {
      resourceType: 'Claim',
      extension: cancelsAll ? [certificationType(true)] : undefined,
      identifier: [identifier],
      status: 'active',
      type: coded(hl7('claim-type'), claimType),
      use: 'preauthorization',
      patient: to('patient'),
      created: timestamp,
      insurer: to('insurer'),
      provider: to('provider'),
      priority: coded(hl7('processpriority'), urgent ? 'stat' : 'normal'),
      supportingInfo: nonEmpty(
        items.flatMap(messagesOf).map((valueString, index) => ({
          sequence: index + 1,
          category: coded(PAS_CODES, 'freeFormMessage'),
          valueString,
        })),
      ),
      diagnosis: nonEmpty(
        diagnoses.map((code, index) => ({
          sequence: index + 1,
          diagnosisCodeableConcept: coded(SYSTEM.icd10cm, dottedDiagnosis(code)),
        })),
      ),
      insurance: [{ sequence: 1, focal: true, coverage: to('coverage') }],
      item: items.map((item) => writeItem(item, diagnoses)),
    },
    patient: {
      resourceType: 'Patient',
      identifier: nonEmpty(numbers) ?? [ABSENT],
      name: nonEmpty(patient.names.map(({ family, given }) => ({ family, given: nonEmpty(given) }))) ?? [
        ABSENT,
      ],
      gender: 'unknown',
      birthDate: patient.birthDate,
    },
    coverage: {
      resourceType: 'Coverage',
      identifier: nonEmpty(numbers.slice(0, 1)),
      status: 'active',
      subscriber: ABSENT,
      subscriberId: patient.cards?.[0] ?? patient.ids[0] ?? 'unknown',
      dependent: patient.dependent,
      beneficiary: to('patient'),
      relationship: coded(hl7('data-absent-reason'), 'unknown'),
      payor: [to('insurer')],
    },
    insurer: organization(insurer, 'PR'),
    provider: organization(provider, '1P'),
  };
  const entry = Object.entries(resources).map(([part, resource]) => ({ fullUrl: urlOf(part), resource }));
  return JSON.parse(
    JSON.stringify({ resourceType: 'Bundle', identifier, type: 'collection', timestamp, entry }),
  );
}
