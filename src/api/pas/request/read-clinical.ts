// Reads the observations, conditions, procedures and medications that come with a request.

import type { CodeableConcept, Observation, Period, Reference, Resource } from '@medplum/fhirtypes';
import type { Answer } from '../../../fhir/answers.js';
import type { Located } from '../../../fhir/bundle-reader.js';
import { withCanonicalCodings } from '../../../fhir/code-systems.js';
import { firstDay, lastDay, localDate } from '../../../fhir/dates.js';
import { codesOf, present } from '../../../fhir/elements.js';
import { objectOf, textOf, valuesAt } from '../../../fhir/json.js';
import type { ClinicalRecord } from '../../../payer/policies/clinical.js';
import { standingOf } from '../../conditions.js';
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

/** One record of each kind that could be anything. With these, no test finds a record or finds that there is none. */
const UNREADABLE = (['observation', 'condition', 'procedure', 'medication'] as const).map((kind) => ({
  kind,
  codes: [],
}));

/**
 * The records about the patient, or undefined if the request has no such resource, live or not. The orders that it asks
 * for are none, since they have not been carried out.
 *
 * @param withdrawn the resources that the request takes back
 */
export function readClinical(
  bundle: RequestBundle,
  withdrawn: ReadonlySet<unknown>,
  timeZone: string,
): ClinicalRecord[] | undefined {
  const ofTypes = entriesOf(bundle).filter(({ resource }) => TYPES[resource.resourceType]);
  const orders = new Set(ofTypes.length ? ordersIn(bundle).map(({ found }) => found.resource) : []);
  const entries = ofTypes.filter(({ resource }) => !orders.has(resource));
  if (entries.length === 0) return undefined;
  if (hasDoubts(bundle)) return UNREADABLE;
  return entries
    .filter((found) => !withdrawn.has(found.resource) && patientOf(found, bundle) === bundle.patient.resource)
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
