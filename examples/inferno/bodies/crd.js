// The inputs of the CRD 2.0.1 server suite. Each call has a whole prefetch, so no EHR has to be running.
import { randomUUID } from 'node:crypto';
import { day, hcpcs, hl7 } from './fhir.js';
import { COVERAGE, DOCTOR, order, PATIENT, SUBJECT } from './orders.js';
import { INSURER } from './parties.js';

/** The policy of each has instructions and a link. That for oxygen has a form too. */
const [OXYGEN, HOME_VISIT] = [hcpcs('E0424'), hcpcs('G0300')];

const collection = (resource) => ({
  resourceType: 'Bundle',
  type: 'collection',
  entry: [{ fullUrl: `urn:uuid:${randomUUID()}`, resource }],
});

const call = (hook, context, prefetch) => ({
  hook,
  hookInstance: randomUUID(),
  context: { patientId: PATIENT.id, ...context },
  prefetch: { patient: PATIENT, coverage: COVERAGE, payor: INSURER, ...prefetch },
});

export function crdInputs({ server }) {
  const user = { userId: DOCTOR.reference };
  const oxygen = order(OXYGEN);
  const named = `ServiceRequest/${oxygen.id}`;
  const when = { start: `${day(7)}T15:00:00Z`, end: `${day(7)}T16:00:00Z` };
  const appointment = {
    resourceType: 'Appointment',
    id: 'visit',
    status: 'proposed',
    serviceType: [HOME_VISIT],
    ...when,
    participant: [
      { actor: SUBJECT, status: 'accepted' },
      { type: [hl7('v3-ParticipationType', 'PPRF')], actor: DOCTOR, status: 'accepted' },
    ],
    requestedPeriod: [when],
  };
  const encounter = {
    resourceType: 'Encounter',
    id: 'visit',
    status: 'in-progress',
    class: hl7('v3-ActCode', 'HH').coding[0],
    type: [HOME_VISIT],
    subject: SUBJECT,
  };
  const during = (hook) => [call(hook, { ...user, encounterId: encounter.id }, { encounter })];
  const signing = () => call('order-sign', { ...user, draftOrders: collection(oxygen) });
  return {
    base_url: `${server}/v2.0`,
    authentication_required: 'no',
    encryption_method: 'ES384',
    any_hook_request_body: signing(),
    appointment_book_request_bodies: [
      call('appointment-book', { ...user, appointments: collection(appointment) }),
    ],
    encounter_start_request_bodies: during('encounter-start'),
    encounter_discharge_request_bodies: during('encounter-discharge'),
    order_select_request_bodies: [
      call('order-select', { ...user, selections: [named], draftOrders: collection(oxygen) }),
    ],
    order_dispatch_request_bodies: [
      call('order-dispatch', { order: named, performer: DOCTOR.reference }, { order: oxygen }),
    ],
    order_sign_request_bodies: [signing()],
  };
}
