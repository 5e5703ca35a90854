import type { CodeableConcept, Identifier, Parameters, Resource } from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import type { Pointer } from '../../fhir/json-text.js';
import { SYSTEM } from '../../fhir/systems.js';
import type { Envelope } from '../../payer/attachments/attachment.js';
import type { Party } from '../../payer/authorizations/request.js';
import type { Tracking } from '../../payer/tasks/task.js';
import { partyOf } from '../parties.js';

/** One `Attachment` parameter, with its place in the body. */
export type AttachmentPart = Readonly<{
  resource: Resource;
  code?: CodeableConcept;
  lines: readonly number[];
  pointer: Pointer;
  parameter: string;
  path: string;
}>;

export type AttachmentParameters = Readonly<{
  envelope: Omit<Envelope, 'vouched' | 'rosterId'>;
  payer?: Party;
  pieces: readonly AttachmentPart[];
  /** The FHIRPath of a parameter. */
  placeOf(name: string): string;
}>;

export const trackingOf = ({ system, value = '' }: Identifier = {}): Tracking => ({
  system,
  value: value.trim(),
});

/** An id of ten digits with no system is taken as an NPI. */
export function providerOf(
  organization: Identifier | undefined,
  practitioner: Identifier | undefined,
): Party {
  const ids = present([organization, practitioner]).map(({ system, value }) => ({
    value,
    system: system ?? (/^\d{10}$/.test(value ?? '') ? SYSTEM.npi : undefined),
  }));
  const party = partyOf(ids);
  return { ...party, principals: party.npis.slice(0, 1) };
}

/** Reads a validated `$submit-attachment` body. */
export function readParameters({ parameter = [] }: Parameters): AttachmentParameters {
  const named = (wanted: string) => parameter.find(({ name }) => name === wanted);
  const [payer, number] = [named('PayerId')?.valueIdentifier, named('AdminRefNumber')?.valueIdentifier];
  const pieces = parameter.flatMap(({ name, part = [] }, index): AttachmentPart[] => {
    const at = part.findIndex((each) => each.name === 'Content');
    const { resource } = part[at] ?? {};
    if (name !== 'Attachment' || !resource) return [];
    const lines = part
      .filter((each) => each.name === 'LineItem')
      .map(({ valueString }) => Number(valueString));
    return [
      {
        resource,
        code: part.find((each) => each.name === 'Code')?.valueCodeableConcept,
        lines: [...new Set(lines)],
        pointer: ['parameter', index, 'part', at, 'resource'],
        parameter: `Parameters.parameter[${index}]`,
        path: `Parameters.parameter[${index}].part[${at}].resource`,
      },
    ];
  });
  return {
    envelope: {
      attachTo: named('AttachTo')?.valueCode === 'claim' ? 'claim' : 'preauthorization',
      tracking: [trackingOf(named('TrackingId')?.valueIdentifier), ...(number ? [trackingOf(number)] : [])],
      member: trackingOf(named('MemberId')?.valueIdentifier),
      provider: providerOf(named('OrganizationId')?.valueIdentifier, named('ProviderId')?.valueIdentifier),
      serviceDate: named('ServiceDate')?.valueDateTime,
      final: named('Final')?.valueBoolean ?? true,
    },
    payer: payer && partyOf([payer]),
    pieces,
    placeOf: (wanted) => `Parameters.parameter[${parameter.findIndex(({ name }) => name === wanted)}]`,
  };
}
