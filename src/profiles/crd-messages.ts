import { objectOf } from '../fhir/json.js';
import { CORE } from '../fhir/systems.js';
import type { Finding } from '../validation/run.js';
import { crd } from './crd/urls.js';
import type { Message } from './message.js';
import type { Release } from './releases.js';
import { MEMBER, orders, PARTIES } from './tolerance/common.js';
import { Reads } from './tolerance/reads.js';

const EVERY_RELEASE =
  'CommunicationRequest Coverage Device DeviceRequest Encounter Location MedicationRequest NutritionOrder Organization Patient ServiceRequest VisionPrescription';

const PROFILED: Readonly<Record<Release, readonly string[]>> = {
  '2.0': `${EVERY_RELEASE} Appointment Practitioner`.split(' '),
  '2.1': `${EVERY_RELEASE} Appointment Task`.split(' '),
  '2.2': `${EVERY_RELEASE} Appointment Task Medication Practitioner`.split(' '),
};

/** CRD's profile for a resource in a hook call, or else R4's own. */
export function hookProfile(release: Release, resource: unknown): string {
  const { resourceType, basedOn } = objectOf(resource);
  if (typeof resourceType !== 'string' || !PROFILED[release].includes(resourceType)) return `${CORE}Resource`;
  if (resourceType === 'Task') return crd('task-dispatch');
  if (resourceType === 'Appointment' && release !== '2.0')
    return crd(basedOn ? 'appointment-with-order' : 'appointment-no-order');
  return crd(resourceType.toLowerCase());
}

/**
 * Rules that the guide's own example calls break, or that a real workflow must, on what no answer reads. A signed
 * order is no draft, and an Appointment's participants are not in the call to be told apart.
 */
export function isUnreadInOrder({ rule, element = '', key = '', profile }: Finding): boolean {
  if (rule === 'fixed') return /^\w+\.status$/.test(element);
  if (rule === 'target')
    return /^(MedicationRequest\.(requester|medication\[x\])|Appointment\.participant(:\w+)?\.actor)$/.test(
      element,
    );
  if (rule === 'binding')
    return profile !== undefined && element.startsWith('MedicationRequest.dosageInstruction.');
  if (rule === 'invariant') return /^crd-(loc1|apt[12])$/.test(key);
  return (
    rule === 'min' &&
    /^(Location\.name|Appointment\.(start|end|requestedPeriod|participant:\w+)|CommunicationRequest\.payload\.extension:codeableConcept)$/.test(
      element,
    )
  );
}

/** One resource of a hook call's context or prefetch. */
export const HOOK_RESOURCE: Message = {
  name: 'hook',
  resourceType: 'Resource',
  profile: hookProfile,
  checks: [],
  isAdvice: true,
  ignores: isUnreadInOrder,
  reads: new Reads({
    ...orders(true),
    Patient: `${MEMBER.Patient} deceased`,
    Coverage: `${MEMBER.Coverage} status? payor?`,
    Organization: PARTIES.Organization,
    Reference: 'reference identifier extension:alternate-reference',
  }),
};

/** A hook call's resource that CRD's profile of its type is not meant for, and so is held to R4 alone. */
export const PLAIN_HOOK_RESOURCE: Message = { ...HOOK_RESOURCE, profile: () => `${CORE}Resource` };
