import { canonicalSystem } from '../../fhir/code-systems.js';
import { firstDay, lastDay } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { type JsonObject, listOf, objectOf, objectsOf, quote, textOf, valuesAt } from '../../fhir/json.js';
import { SYSTEM } from '../../fhir/systems.js';
import { PRIMITIVES } from '../../validation/base/primitives.js';
import { findPlan, unknownPlan } from '../policies/read-policy.js';
import { addressOf, type Contact, contactOf } from './contact.js';
import { type Coverage, type Flags, type Member, normalId, RELATIONSHIPS } from './member.js';

/** A Patient of the plan's own. `sourceId` is the id by which its Coverages refer to it. */
export type Person = Omit<Member, 'subscriberId' | 'coverages'> & Readonly<{ sourceId: string }>;

export type Enrollment = Coverage & Readonly<{ sourceId: string; cards: readonly string[]; isVoid: boolean }>;

const textsAt = (value: unknown, path: string): string[] =>
  present(valuesAt(value, path).map((item) => textOf(item)?.trim()));

/** The numbers that can stand on a member's card: those typed as such, or else all that have no other type. */
export function memberNumbers({ identifier }: Readonly<{ identifier?: unknown }>): string[] {
  const all = objectsOf(identifier).filter(({ system }) => canonicalSystem(textOf(system)) !== SYSTEM.ssn);
  const typed = (code: string): JsonObject[] =>
    all.filter((item) => textsAt(item, 'type.coding.code').includes(code));
  const preferred = [...typed('MB'), ...typed('UMB'), ...typed('SN')];
  return textsAt(preferred.length ? preferred : all.filter(({ type }) => !objectOf(type).coding), 'value');
}

const SENSITIVE_LABELS = [
  'R',
  'V',
  'ETH',
  'SUD',
  'PSY',
  'BH',
  'MH',
  'HIV',
  'STD',
  'SDV',
  'SEX',
  'GDIS',
  '42CFRPart2',
];

/** A label can set a flag and never clears one, since its absence says nothing. */
function flagsOf(patient: JsonObject): Partial<Flags> {
  const labels = textsAt(patient, 'meta.security.code');
  return {
    ...(labels.includes('OPTOUT') && { providerOptOut: true, payerOptOut: true }),
    ...(labels.some((label) => SENSITIVE_LABELS.includes(label)) && { sensitive: true }),
  };
}

function contactIn(patient: JsonObject): Contact | undefined {
  const isCurrent = ({ use, period }: JsonObject): boolean => use !== 'old' && !objectOf(period).end;
  const address = objectsOf(patient.address).find(isCurrent);
  const spoken = objectsOf(patient.communication);
  return contactOf({
    address:
      address &&
      addressOf(
        textsAt(address, 'line'),
        textOf(address.city),
        textOf(address.state),
        textOf(address.postalCode),
      ),
    phone: textOf(
      objectsOf(patient.telecom).find((each) => each.system === 'phone' && isCurrent(each))?.value,
    ),
    language: textsAt(
      spoken.find(({ preferred }) => preferred === true) ?? spoken[0],
      'language.coding.code',
    )[0],
  });
}

/** Reads a Patient. A string result says what is wrong with it. */
export function readPerson(patient: JsonObject): Person | string {
  const sourceId = textOf(patient.id);
  if (!sourceId) return 'Patient.id is missing, so no Coverage can refer to it.';
  const names = objectsOf(patient.name).filter(({ use }) => use !== 'nickname' && use !== 'anonymous');
  const current = names.filter(
    ({ use, period }) => use !== 'old' && use !== 'maiden' && !objectOf(period).end,
  );
  const name = current.find(({ use }) => use === 'official') ?? current[0];
  const [[firstName, ...middle], [lastName]] = [textsAt(name, 'given'), textsAt(name, 'family')];
  if (!firstName || !lastName) return 'Patient.name: expected a current name with a family and a given name.';
  const birthDate = textOf(patient.birthDate);
  if (birthDate?.length !== 10 || PRIMITIVES.date?.(birthDate))
    return `Patient.birthDate: expected YYYY-MM-DD, found ${quote(patient.birthDate)}.`;
  const gender = textOf(patient.gender) ?? 'unknown';
  if (!['female', 'male', 'other', 'unknown'].includes(gender))
    return `Patient.gender: expected female, male, other or unknown, found ${quote(gender)}.`;
  const [memberId = normalId(sourceId), ...cards] = memberNumbers(patient).map(normalId);
  const others = (all: string[], own: string): string[] => [...new Set(all)].filter((other) => other !== own);
  return {
    sourceId,
    memberId,
    cards,
    firstName,
    lastName,
    birthDate,
    gender,
    middleName: middle.join(' ') || undefined,
    suffix: textsAt(name, 'suffix')[0],
    formerFirstNames: others(
      names.flatMap((other) => textsAt(other, 'given').slice(0, 1)),
      firstName,
    ),
    formerLastNames: others(textsAt(names, 'family'), lastName),
    changedAt: textsAt(patient, 'meta.lastUpdated')[0],
    flags: flagsOf(patient),
    contact: contactIn(patient),
    diedOn: textsAt(patient, 'deceasedDateTime')
      .filter((day) => !PRIMITIVES.dateTime?.(day))
      .map(lastDay)[0],
  };
}

export function beneficiaryOf(coverage: JsonObject): string | undefined {
  return /(?:^urn:uuid:|(?:^|\/)Patient\/)([\w.-]+)(?:\/_history\/.*)?$/.exec(
    textsAt(coverage, 'beneficiary.reference')[0] ?? '',
  )?.[1];
}

/** Reads a Coverage. A string result says what is wrong with it. */
export function readEnrollment(
  coverage: JsonObject,
  plans: readonly string[],
  planNamed = (name: string): string | undefined => findPlan(name, { plans }),
): Enrollment | string {
  const sourceId = beneficiaryOf(coverage);
  if (!sourceId) return 'Coverage.beneficiary: expected a reference to a Patient.';
  const [start, end] = [objectOf(coverage.period).start, objectOf(coverage.period).end];
  const isDate = (value: unknown): value is string =>
    typeof value === 'string' && !PRIMITIVES.dateTime?.(value);
  if (!isDate(start)) return `Coverage.period.start: expected a date, found ${quote(start)}.`;
  if (end !== undefined && !isDate(end)) return `Coverage.period.end: expected a date, found ${quote(end)}.`;
  if (end && lastDay(end) < firstDay(start)) return 'Coverage.period ends before it starts.';
  const isVoid = coverage.status === 'entered-in-error';
  if (coverage.status !== 'active' && !isVoid && !(coverage.status === 'cancelled' && end))
    return `Coverage.status: expected active, entered-in-error, or cancelled with the day that it ended, found ${quote(coverage.status)}.`;
  const classOf = (code: string): unknown =>
    listOf(coverage.class).find((item) => textsAt(item, 'type.coding.code').includes(code));
  const written = [...textsAt(classOf('plan'), 'value'), ...textsAt(classOf('plan'), 'name')];
  const plan =
    written.length === 0 && plans.length === 1
      ? plans[0]
      : written.map((name) => planNamed(name)).find(Boolean);
  if (!plan)
    return `Coverage.class: ${written[0] ? unknownPlan(written[0], { plans }) : 'expected one of the type plan'}.`;
  return {
    sourceId,
    isVoid,
    plan,
    start: firstDay(start),
    end: end ? lastDay(end) : null,
    subscriberId: textsAt(coverage, 'subscriberId').map(normalId)[0],
    group: textsAt(classOf('group'), 'value')[0],
    relationship: RELATIONSHIPS.find((code) => textsAt(coverage, 'relationship.coding.code').includes(code)),
    dependent: textsAt(coverage, 'dependent')[0],
    cards: memberNumbers(coverage).map(normalId),
  };
}
