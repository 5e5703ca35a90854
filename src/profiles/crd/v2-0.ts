// The rule sets of CRD (Coverage Requirements Discovery). Each later version amends the one before it.
import { hl7, SYSTEM } from '../../fhir/systems.js';
import {
  codes,
  type Elements,
  exactly,
  from,
  is,
  isCoded,
  only,
  profile,
  type RuleSet,
  reference,
  required,
  slicedBy,
  slicedByEach,
  to,
  valueSet,
} from '../notation.js';
import { COVERAGE_ELEMENTS } from '../us-core/coverage.js';
import { usCore, usCores } from '../us-core/urls.js';
import { PAYLOAD_CODE_2_0, payloadCode } from './borrowed.js';
import { COVERAGE_INFO_2_0, COVERAGE_INFO_SETS_2_0 } from './coverage-information.js';
import { codedPayload, coverageInfo, encounter, patient } from './shared.js';
import { COVERAGE_INFORMATION, crd, crdSet, crds } from './urls.js';

const clinicians = [crd('practitioner'), usCore('practitionerrole')];
const correspondent = to(...clinicians, usCore('organization'));
const party = to(...crds('patient organization'));
const earlierOrder = to(...crds('servicerequest medicationrequest'));
const visitReason = to(usCore('condition'), 'Procedure');

const draft: Elements = { ...coverageInfo, status: exactly('draft'), encounter };
const request: Elements = {
  ...draft,
  subject: ['1..', patient],
  authoredOn: '1..',
  requester: ['1..', to(...clinicians)],
  reasonReference: to(...usCores('condition observation-lab')),
};

/** CRD 2.0.1. It also serves PAS 2.0.1, which names CRD 2.0.0: the two state the same of all that is here. */
export const CRD_2_0: RuleSet = {
  version: '2.0.1',
  sheets: {
    [COVERAGE_INFORMATION]: COVERAGE_INFO_2_0,
    [PAYLOAD_CODE_2_0]: payloadCode,
    [crd('patient')]: profile(usCore('patient'), {
      identifier: slicedByEach({ 'type.coding.system': 'value', type: 'pattern' }),
      'identifier:MRIdentifier': '1..1',
      'identifier:MRIdentifier.type': ['1..', isCoded(hl7('v2-0203'), 'MR')],
    }),
    [crd('practitioner')]: profile(usCore('practitioner'), {
      'identifier:NPI': '1..',
      'identifier:NPI.system': is(SYSTEM.npi),
    }),
    [crd('organization')]: profile(usCore('organization'), { partOf: to(crd('organization')) }),
    [crd('location')]: profile(usCore('location'), {
      address: '1..',
      'address.type': from(crdSet('locationAddressType')),
      managingOrganization: ['1..', to(crd('organization'))],
      partOf: to(crd('location')),
    }),
    [crd('device')]: profile('Device', { udiCarrier: '..1' }),
    [crd('coverage')]: profile('Coverage', {
      ...COVERAGE_ELEMENTS,
      identifier: slicedBy('pattern', 'type'),
      'identifier:MBIdentifier': '0..1',
      'identifier:MBIdentifier.type': ['1..', isCoded(hl7('v2-0203'), 'MB')],
      policyHolder: party,
      subscriber: patient,
      beneficiary: patient,
      payor: party,
      costToBeneficiary: '..0',
    }),
    [crd('encounter')]: profile(usCore('encounter'), {
      ...coverageInfo,
      subject: patient,
      basedOn: to(crd('servicerequest')),
      'participant.individual': to(crd('practitioner')),
      appointment: to(crd('appointment')),
      reasonReference: visitReason,
      'location.location': to(crd('location')),
      partOf: encounter,
    }),
    [crd('appointment')]: profile('Appointment', {
      ...coverageInfo,
      ...required('start', 'end'),
      reasonReference: visitReason,
      basedOn: to(crd('servicerequest')),
      'participant.actor': to(...crds('patient practitioner location')),
      requestedPeriod: '1..1',
    }),
    [crd('communicationrequest')]: profile('CommunicationRequest', {
      ...request,
      basedOn: '1..1',
      replaces: to(crd('communicationrequest')),
      doNotPerform: '..0',
      payload: '1..',
      ...codedPayload(PAYLOAD_CODE_2_0),
      recipient: correspondent,
      sender: correspondent,
    }),
    [crd('devicerequest')]: profile('DeviceRequest', {
      ...request,
      status: ['1..', exactly('draft')],
      'code[x]': only(reference(crd('device')), 'CodeableConcept'),
      performer: to(...clinicians),
    }),
    [crd('medicationrequest')]: profile('MedicationRequest', {
      ...request,
      doNotPerform: '..0',
      'reported[x]': only('boolean', reference(...usCores('patient practitioner organization'))),
      'medication[x]': only('CodeableConcept', reference(usCore('medication'))),
      performer: to(...clinicians),
      basedOn: earlierOrder,
      priorPrescription: to(crd('medicationrequest')),
    }),
    [crd('nutritionorder')]: profile('NutritionOrder', {
      ...draft,
      patient,
      orderer: ['1..', to(...clinicians)],
    }),
    [crd('servicerequest')]: profile('ServiceRequest', {
      ...request,
      basedOn: earlierOrder,
      code: '1..',
      performer: to(...clinicians),
      locationReference: ['..1', to(crd('location'))],
    }),
    [crd('visionprescription')]: profile('VisionPrescription', {
      ...draft,
      patient,
      prescriber: to(...clinicians),
    }),
  },
  valueSets: [
    ...COVERAGE_INFO_SETS_2_0,
    valueSet(crdSet('locationAddressType'), codes('http://hl7.org/fhir/address-type', 'both physical')),
  ],
};
