// Reads the observations, conditions, procedures and medications that come with a request.

import type {
  CodeableConcept,
  Condition,
  Observation,
  Period,
  Reference,
  Resource,
} from '@medplum/fhirtypes';
import type { Answer } from '../../../fhir/answers.js';
import type { Located } from '../../../fhir/bundle-reader.js';
import { withCanonicalCodings } from '../../../fhir/code-systems.js';
import { firstDay, lastDay, localDate } from '../../../fhir/dates.js';
import { codeIn, codesOf, present } from '../../../fhir/elements.js';
import { objectOf, textOf, valuesAt } from '../../../fhir/json.js';
import type { ClinicalRecord } from '../../../payer/policies/clinical.js';
import { ordersIn } from './read-items.js';
import type { RequestBundle } from './request-bundle.js';

/** For each type, what it is a record of, the statuses in which it counts, and where its date may be. */
const TYPES: Readonly<
  Record<string, readonly [ClinicalRecord['kind'], statuses: string, dates: string] | undefined>
> = {
  Observation: [
    'observation',
    'final amended corrected preliminary',
    'effectiveDateTime effectiveInstant effectivePeriod issued',
  ],
  Condition: ['condition', '', 'onsetDateTime onsetPeriod recordedDate'],
  Procedure: ['procedure', 'completed', 'performedDateTime performedPeriod'],
  MedicationRequest: ['medication', 'active on-hold completed stopped', 'authoredOn'],
  MedicationStatement: [
    'medication',
    'active on-hold completed stopped',
    'effectiveDateTime effectivePeriod',
  ],
  MedicationAdministration: ['medication', 'in-progress completed', 'effectiveDateTime effectivePeriod'],
  MedicationDispense: ['medication', 'completed', 'whenHandedOver'],
};

/** If validation dropped a faulty value of one of these, a record could be missed or misread. */
const READ =
  /^(status|(clinical|verification)Status|code|coding|system|subject|value|comparator|component|medication|intent|doNotPerform|(effective|onset|performed|abatement)|issued|recordedDate|authoredOn|whenHandedOver|start|end)(\[x\]|[A-Z]\w+)?$/;

function datesOf(
  resource: Resource,
  paths: string,
  timeZone: string,
): Pick<ClinicalRecord, 'start' | 'end' | 'lasted' | 'at'> {
  const [when] = paths.split(' ').flatMap((path) => valuesAt(resource, path));
  const at = textOf(when);
  const period: Period = at ? { start: at, end: at } : objectOf(when);
  const { start = period.end } = period;
  if (!start) return {};
  const isOngoing = !period.end && /^(active|in-progress)$/.test(String(Reflect.get(resource, 'status')));
  return {
    start: firstDay(localDate(timeZone, start)),
    end: isOngoing ? '9999-12-31' : lastDay(localDate(timeZone, period.end ?? start)),
    lasted: at ? undefined : true,
    at,
  };
}

function valuesOf(
  result: Pick<
    Observation,
    'valueQuantity' | 'valueInteger' | 'valueBoolean' | 'valueString' | 'valueCodeableConcept'
  >,
): Answer[] {
  const { valueQuantity, valueInteger, valueBoolean, valueString, valueCodeableConcept } = result;
  const plain = valueQuantity ? objectOf(valueQuantity) : (valueInteger ?? valueBoolean ?? valueString);
  return plain === undefined ? codesOf(valueCodeableConcept ?? {}).map(({ code }) => code) : [plain];
}

function standingOf(condition: Condition): Pick<ClinicalRecord, 'isOver' | 'isTentative'> | undefined {
  const [verification = 'confirmed', clinical = 'active'] = [
    codeIn(condition.verificationStatus),
    codeIn(condition.clinicalStatus),
  ];
  if (verification === 'refuted' || verification === 'entered-in-error') return undefined;
  const hasAbated = Object.keys(condition).some((key) => key.startsWith('abatement'));
  return {
    isOver: hasAbated || !/^(active|recurrence|relapse)$/.test(clinical),
    isTentative: verification !== 'confirmed',
  };
}

function recordsIn(found: Located, bundle: RequestBundle, timeZone: string): ClinicalRecord[] {
  const { resource } = found;
  const [kind, statuses = '', dates = ''] = TYPES[resource.resourceType] ?? [];
  const { status, intent, doNotPerform, code, medicationCodeableConcept, medicationReference } =
    objectOf(resource);
  const isIdea = doNotPerform === true || /^(proposal|option)$/.test(String(intent));
  if (!kind || isIdea || (statuses && !statuses.split(' ').includes(String(status)))) return [];
  const drug = bundle.followTo('Medication', medicationReference as Reference | undefined, found)?.resource
    .code;
  const concept = (code ?? medicationCodeableConcept ?? drug ?? {}) as CodeableConcept;
  const record = { kind, codes: codesOf(concept).slice(0, 20), ...datesOf(resource, dates, timeZone) };
  if (resource.resourceType === 'Condition')
    return present([standingOf(resource)]).map((standing) => ({ ...record, ...standing }));
  if (resource.resourceType !== 'Observation') return [record];
  return [resource, ...(resource.component ?? [])].map((result) => ({
    ...record,
    codes: codesOf(result.code ?? {}),
    values: valuesOf(result),
    isTentative: status === 'preliminary',
  }));
}

const entriesOf = ({ bundle }: RequestBundle): Located[] =>
  (bundle.entry ?? []).flatMap(({ resource, fullUrl = '' }) => (resource ? [{ resource, fullUrl }] : []));

function patientOf(found: Located, bundle: RequestBundle): Resource | 'nobody' | undefined {
  const { subject, patient, beneficiary } = objectOf(found.resource);
  const named = (subject ?? patient ?? beneficiary) as Reference | undefined;
  return named ? bundle.follow(named, found)?.resource : 'nobody';
}

const hasDoubts = ({ dropped }: RequestBundle): boolean => [...dropped].some((name) => READ.test(name));

/**
 * The records about the patient. The orders that the request asks for are none, since they have not been carried out.
 *
 * @param withdrawn the resources that the request takes back
 */
export function readClinical(
  bundle: RequestBundle,
  withdrawn: ReadonlySet<unknown>,
  timeZone: string,
): ClinicalRecord[] {
  const entries = entriesOf(bundle).filter(
    ({ resource }) => TYPES[resource.resourceType] && !withdrawn.has(resource),
  );
  if (entries.length === 0 || hasDoubts(bundle)) return [];
  const orders = new Set(ordersIn(bundle).map(({ found }) => found.resource));
  return entries
    .filter((found) => !orders.has(found.resource) && patientOf(found, bundle) === bundle.patient.resource)
    .flatMap((found) => recordsIn(found, bundle, timeZone));
}

/** What CQL may read: the patient first, and then all that is not about someone else. */
export function resourcesForCql(bundle: RequestBundle, withdrawn: ReadonlySet<unknown>): object[] | string {
  if (hasDoubts(bundle)) return 'the request has a faulty value that this rule may read';
  const { resource: patient } = bundle.patient;
  const others = entriesOf(bundle).filter(
    (found) =>
      found.resource.resourceType !== 'Patient' &&
      !withdrawn.has(found.resource) &&
      [patient, TYPES[found.resource.resourceType] ? patient : 'nobody'].some(
        (each) => each === patientOf(found, bundle),
      ),
  );
  return withCanonicalCodings([
    { ...patient, id: patient.id ?? 'patient' },
    ...others.map(({ resource }) => resource),
  ]) as object[];
}
