import type { CodeableConcept, Reference, Resource } from '@medplum/fhirtypes';
import { firstDay } from '../../fhir/dates.js';
import { codeIn, codesOf, present } from '../../fhir/elements.js';
import { textOf, valuesAt } from '../../fhir/json.js';
import { SYSTEM } from '../../fhir/systems.js';
import type { RequestedItem } from '../../payer/authorizations/request.js';

/** Where each kind of order says what is wanted. */
const WANTED: Readonly<Record<string, readonly string[] | undefined>> = {
  ServiceRequest: ['code'],
  DeviceRequest: ['codeCodeableConcept'],
  MedicationRequest: ['medicationCodeableConcept'],
  SupplyRequest: ['itemCodeableConcept'],
  NutritionOrder: ['oralDiet.type', 'supplement.type', 'enteralFormula.baseFormulaType'],
  Appointment: ['serviceType'],
  Encounter: ['serviceType', 'type'],
  VisionPrescription: ['lensSpecification.product'],
  ImmunizationRecommendation: ['recommendation.vaccineCode'],
};

/** The caller's own reference to something that it sent. */
export function referenceTo({ resourceType, id }: Resource): Reference {
  return id ? { reference: `${resourceType}/${id}` } : { display: `The ${resourceType} in the request` };
}

export type Order = Readonly<{ reference: Reference; concept?: CodeableConcept; item: RequestedItem }>;

/** One for each thing that an order asks for. */
export function readOrder(order: Resource): Order[] {
  const concepts = (WANTED[order.resourceType] ?? []).flatMap((path) =>
    valuesAt(order, path),
  ) as CodeableConcept[];
  const start = present(
    ['occurrenceDateTime', 'occurrencePeriod.start', 'start'].map((path) => textOf(valuesAt(order, path)[0])),
  )[0];
  const reasons = valuesAt(order, 'reasonCode') as CodeableConcept[];
  return (concepts.length ? concepts : [undefined]).map((concept) => ({
    reference: referenceTo(order),
    concept,
    item: {
      sequence: 1,
      kind: order.resourceType === 'MedicationRequest' ? 'medication' : 'service',
      services: [codesOf(concept ?? {})],
      start: start && firstDay(start),
      diagnoses: present(
        reasons.map((reason) => codeIn(reason, SYSTEM.icd10cm)?.toUpperCase().replace('.', '')),
      ),
      concerns: [],
      cancelled: false,
    },
  }));
}
