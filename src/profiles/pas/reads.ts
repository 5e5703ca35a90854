// What `$submit` and `$inquire` read of a Bundle, in src/api/pas/request.
import { ASSERTION, FORM, MEMBER, PARTIES } from '../tolerance/common.js';
import { Reads } from '../tolerance/reads.js';

const BOTH = {
  ...MEMBER,
  ...PARTIES,
  Bundle: 'entry!',
  'Bundle.entry': 'fullUrl? resource!',
  'Claim.insurance': 'coverage! preAuthRef',
  'Claim.diagnosis': 'sequence diagnosis!',
};

const CLAIM = 'identifier status! use! type! patient! insurer! provider insurance! diagnosis';
const NUMBERS = 'extension:authorizationNumber extension:administrationReferenceNumber';
const RANGE_END = 'extension:productOrServiceCodeEnd~';
const ORDER = 'id status? extension:ext-coverage-information';

export const REQUEST_READS = new Reads(
  {
    ...BOTH,
    Patient: `${MEMBER.Patient} deceased`,
    Claim: `${CLAIM} ${NUMBERS} meta priority? related! item! careTeam supportingInfo
      extension:levelOfServiceCode! extension:certificationType! extension:TransmissionIdentifiers`,
    Meta: 'security tag',
    'Claim.related': 'claim! relationship! reference',
    'Claim.careTeam': 'sequence provider extension:careTeamClaimScope',
    'Claim.supportingInfo': `sequence category timing! value extension:documentInformation
      extension:certificationType!`,
    'Claim.item': `closed sequence! productOrService~ serviced quantity location= modifier category detail
      diagnosisSequence careTeamSequence informationSequence ${NUMBERS} ${RANGE_END} extension:requestedService!
      extension:certificationType! extension:infoChanged extension:itemTraceNumber`,
    Extension: `url value extension:interchangeSenderID extension:controlNumber ${ASSERTION}`,
    ServiceRequest: `${ORDER} doNotPerform code~ quantity occurrence subject requester performer ${RANGE_END}`,
    DeviceRequest: `${ORDER} code~ occurrence subject requester performer`,
    MedicationRequest: `${ORDER} doNotPerform medication~ dispenseRequest subject requester performer`,
    'MedicationRequest.dispenseRequest': 'quantity validityPeriod',
    Medication: 'code',
    NutritionOrder: `${ORDER} oralDiet supplement enteralFormula patient orderer`,
    'NutritionOrder.oralDiet': 'type',
    'NutritionOrder.supplement': 'type',
    'NutritionOrder.enteralFormula': 'baseFormulaType',
    DocumentReference: 'status type subject content',
    'DocumentReference.content': 'attachment',
    ...FORM,
    QuestionnaireResponse: `${FORM.QuestionnaireResponse} subject extension:ext-coverage-information`,
  },
  ['Claim', 'DocumentReference', 'QuestionnaireResponse'],
);

export const INQUIRY_READS = new Reads(
  {
    ...BOTH,
    Claim: `${CLAIM} ${NUMBERS} item`,
    'Claim.item': `closed productOrService~ serviced diagnosisSequence ${NUMBERS} ${RANGE_END}
      extension:reviewActionCode! extension:itemCertificationIssueDate!
      extension:itemCertificationEffectiveDate! extension:itemCertificationExpirationDate!`,
  },
  ['Claim'],
);
