import { createHash } from 'node:crypto';
import type { Coverage, CoverageClass, HumanName, Identifier, Patient } from '@medplum/fhirtypes';
import { coded, present } from '../../fhir/elements.js';
import { hl7 } from '../../fhir/systems.js';
import { type Contact, languageTag } from '../../payer/members/contact.js';
import type { Coverage as Period } from '../../payer/members/member.js';
import type { SharedMember } from '../../payer/sharing/links.js';
import type { Release } from '../../profiles/releases.js';
import type { CommonDeps } from '../http/operation.js';
import { MEMBER_NUMBER, memberIdentifier } from '../matching/member-identifier.js';
import { ourPayer } from '../parties.js';

export type Writer = Pick<CommonDeps, 'plan' | 'baseUrl'> & Readonly<{ release: Release }>;

const cardNumber = ({ member }: SharedMember, { baseUrl }: Writer): Identifier => ({
  type: { coding: [MEMBER_NUMBER] },
  system: `${baseUrl}/identifiers/card`,
  value: member.memberId,
});

const metaOf = ({ member: { changedAt } }: SharedMember): Patient['meta'] =>
  changedAt ? { lastUpdated: new Date(changedAt).toISOString() } : undefined;

function writeContact({
  address,
  phone,
  language,
  isConfidential,
}: Contact): Pick<Patient, 'address' | 'telecom' | 'communication'> {
  const communication = language
    ? [
        {
          language: languageTag(language) ? coded('urn:ietf:bcp:47', language) : { text: language },
          preferred: true,
        },
      ]
    : undefined;
  if (isConfidential) return { communication };
  const { lines = [], city, state, zip: postalCode } = address ?? {};
  return {
    address: address && [{ line: lines.length ? [...lines] : undefined, city, state, postalCode }],
    telecom: phone ? [{ system: 'phone', value: phone }] : undefined,
    communication,
  };
}

/** Former names are used only for matching, and are not disclosed. */
export function writePatient(shared: SharedMember, writer: Writer): Patient {
  const { firstName, middleName, lastName, suffix, gender, birthDate } = shared.member;
  const name: HumanName = {
    use: 'official',
    family: lastName,
    given: firstName ? present([firstName, middleName]) : undefined,
    suffix: suffix ? [suffix] : undefined,
  };
  return {
    resourceType: 'Patient',
    id: shared.patientId,
    meta: metaOf(shared),
    identifier: [
      memberIdentifier(shared.patientId, writer.baseUrl, writer.release),
      cardNumber(shared, writer),
    ],
    name: [name],
    gender: gender as Patient['gender'],
    birthDate,
    deceasedDateTime: shared.member.diedOn ?? undefined,
    ...writeContact(shared.member.contact ?? {}),
  };
}

/** A Coverage's id begins with its Patient's id, by which a read finds the member. */
export function coverageId({ patientId }: SharedMember, { start, plan }: Period): string {
  return `${patientId}-${createHash('sha256').update(`${start} ${plan}`).digest('hex').slice(0, 12)}`;
}

export function writeCoverage(shared: SharedMember, period: Period, writer: Writer): Coverage {
  const { member, patientId } = shared;
  const subscriberId = period.subscriberId ?? member.subscriberId;
  const relationship = period.relationship ?? (subscriberId === member.memberId ? 'self' : undefined);
  const classOf = (code: string, value: string, name?: string): CoverageClass => ({
    type: coded(hl7('coverage-class'), code),
    value,
    name,
  });
  return {
    resourceType: 'Coverage',
    id: coverageId(shared, period),
    meta: metaOf(shared),
    identifier: [cardNumber(shared, writer)],
    status: 'active',
    subscriberId,
    beneficiary: { reference: `Patient/${patientId}` },
    dependent: period.dependent ?? undefined,
    relationship: relationship
      ? coded(hl7('subscriber-relationship'), relationship)
      : coded(hl7('data-absent-reason'), 'unknown'),
    period: { start: period.start, end: period.end ?? undefined },
    payor: [ourPayer(writer)],
    class: present([
      period.group && classOf('group', period.group),
      classOf('plan', period.plan, writer.plan.settings.plans[period.plan]?.name),
    ]),
  };
}
