// The member's coverage and orders as an EHR holds them, for CRD and DTR.
import { day, hl7 } from './fhir.js';
import { coverage, MEMBERS, patient } from './parties.js';

const MEMBER = MEMBERS['2.0'];

export const PATIENT = patient(MEMBER);
export const SUBJECT = { reference: `Patient/${PATIENT.id}` };
export const DOCTOR = { reference: 'Practitioner/doctor' };

export const COVERAGE = {
  ...coverage(MEMBER),
  subscriber: SUBJECT,
  beneficiary: SUBJECT,
  relationship: hl7('subscriber-relationship', 'self'),
  payor: [{ reference: 'Organization/insurer' }],
};

export const order = (code) => ({
  resourceType: 'ServiceRequest',
  id: `order-${code.coding[0].code}`,
  status: 'draft',
  intent: 'order',
  code,
  subject: SUBJECT,
  authoredOn: day(0),
  requester: DOCTOR,
});
