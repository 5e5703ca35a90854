// What several operations read alike, as their readers in src/api share code.
import type { ReadsTable } from './reads.js';

/** Who the patient is, and which card they hold. */
export const MEMBER = {
  Patient: 'id identifier name birthDate',
  Coverage: 'id identifier subscriberId dependent beneficiary',
};

/**
 * Where a match is strict or has no name to go by, an identifier's type says whether it is a number on the
 * member's card.
 */
export const CARD_NUMBER = 'system value type';

/** A provider or a payer, by its identifiers. */
export const PARTIES = {
  Organization: 'id identifier',
  Practitioner: 'id identifier',
  PractitionerRole: 'id practitioner organization',
};

const BILLING = 'extension:ext-billing-options!';

/** What an order asks for and when, as `readOrder` reads it for CRD and DTR. */
export function orders(subjects: boolean): ReadsTable {
  const order = (own: string, subject: string): string =>
    `id status? ${BILLING} ${own} ${subjects ? subject : ''}`.trim();
  return {
    ServiceRequest: order('doNotPerform code quantity+ occurrence+ reasonCode', 'subject'),
    DeviceRequest: order('code+ occurrence+ reasonCode', 'subject'),
    MedicationRequest: order('doNotPerform medication+ dispenseRequest reasonCode', 'subject'),
    'MedicationRequest.dispenseRequest': 'validityPeriod quantity',
    SupplyRequest: order('item+ occurrence+ reasonCode', ''),
    NutritionOrder: order('oralDiet supplement enteralFormula', 'patient'),
    'NutritionOrder.oralDiet': 'type',
    'NutritionOrder.supplement': 'type',
    'NutritionOrder.enteralFormula': 'baseFormulaType',
    VisionPrescription: order('lensSpecification', 'patient'),
    'VisionPrescription.lensSpecification': `product ${BILLING}`,
    CommunicationRequest: order('doNotPerform payload occurrence+ reasonCode', 'subject'),
    'CommunicationRequest.payload': 'extension',
    ImmunizationRecommendation: order('recommendation', 'patient'),
    'ImmunizationRecommendation.recommendation': 'vaccineCode',
    Appointment: order('serviceType start requestedPeriod reasonCode', 'participant basedOn'),
    'Appointment.participant': 'actor',
    Encounter: order('serviceType type period reasonCode', 'subject'),
    Medication: `code ${BILLING}`,
    Device: `type ${BILLING}`,
    CodeableConcept: `coding ${BILLING}`,
  };
}

/** The parts of CRD's coverage information that an order or a form carries on. */
export const ASSERTION = 'extension:coverage-assertion-id extension:covered extension:pa-needed';

/** A filled-in form. Of the copy of the Questionnaire inside it, only what says which form it is. */
export const FORM = {
  QuestionnaireResponse: 'questionnaire status item! contained',
  Questionnaire: 'id url derivedFrom',
};
