// Requests and inquiries that have every must-support element, and whose answers have them too.
import { bundle, certificationType, claim, following, item } from './claims.js';
import {
  CLINIC,
  codedExtension,
  concept,
  cpt,
  day,
  hcpcs,
  hl7,
  LOW_BACK_PAIN,
  nubc,
  PAS,
  parts,
  pasCode,
  pasExtension,
  to,
  US_CORE,
  x12,
} from './fhir.js';
import { ADDRESS, MEMBERS, SPECIALTY, STRANGER } from './parties.js';

const THERAPY = cpt('97110');
const ANY_SERVICE = hl7('data-absent-reason', 'not-applicable');
const RESIDENCE = codedExtension('nursingHomeResidentialStatus', x12(1345, '2'));
const VISITS = { value: 20, unit: 'visit' };

export const CHANGED = pasExtension('infoChanged', { valueCode: 'changed' });
export const ADDED = pasExtension('infoChanged', { valueCode: 'added' });
export const cancelled = (valueBoolean) => [
  { url: `${PAS}/StructureDefinition/modifierextension-infoCancelled`, valueBoolean },
];

/** Numbers from before this plan. An inquiry that gives them finds the requests that gave them. */
const NUMBERS = [
  pasExtension('authorizationNumber', { valueString: 'EARLIER-1' }),
  pasExtension('administrationReferenceNumber', { valueString: 'EARLIER-2' }),
];

const stay = () => ({ start: day(7), end: day(21) });
const identifierOf = (kind, value) => ({
  extension: [
    codedExtension('identifierJurisdiction', concept('https://www.usps.com/', 'MA')),
    pasExtension('identifierSubDepartment', { valueString: 'Rehabilitation' }),
  ],
  system: `${CLINIC}/${kind}`,
  value,
});

/** The order, the admission and the note behind a request. */
function evidence(member) {
  const subject = to(`Patient/${member.id}`);
  const coverageInformation = parts({
    coverage: { valueReference: to(`Coverage/${member.id}`) },
    covered: { valueCode: 'covered' },
    'pa-needed': { valueCode: 'auth-needed' },
    date: { valueDate: day(-1) },
    'coverage-assertion-id': { valueString: 'EARLIER-3' },
  });
  return [
    {
      resourceType: 'ServiceRequest',
      id: 'therapy',
      extension: [
        codedExtension('productOrServiceCodeEnd', THERAPY),
        {
          url: 'http://hl7.org/fhir/us/davinci-crd/StructureDefinition/ext-coverage-information',
          ...coverageInformation,
        },
      ],
      status: 'active',
      intent: 'order',
      code: THERAPY,
      quantityQuantity: VISITS,
      subject,
      occurrenceTiming: { repeat: { count: VISITS.value } },
    },
    {
      resourceType: 'Encounter',
      id: 'admission',
      meta: { lastUpdated: new Date().toISOString() },
      extension: [codedExtension('patientStatus', nubc('PatDischargeStatus', '30')), RESIDENCE],
      identifier: [{ system: `${CLINIC}/encounter`, value: 'admission' }],
      status: 'planned',
      class: hl7('v3-ActCode', 'IMP').coding[0],
      type: [nubc('PriorityTypeOfAdmitOrVisit', '3')],
      subject,
      participant: [
        {
          type: [hl7('v3-ParticipationType', 'ATND')],
          period: stay(),
          individual: to('Practitioner/doctor'),
        },
      ],
      period: stay(),
      reasonCode: [LOW_BACK_PAIN],
      reasonReference: [to('Condition/back-pain')],
      hospitalization: {
        admitSource: nubc('PointOfOrigin', '2'),
        dischargeDisposition: hl7('discharge-disposition', 'home'),
      },
      location: [{ location: to('Location/ward') }],
      serviceProvider: to('Organization/clinic'),
    },
    {
      resourceType: 'Condition',
      id: 'back-pain',
      clinicalStatus: hl7('condition-clinical', 'active'),
      category: [hl7('condition-category', 'problem-list-item')],
      code: LOW_BACK_PAIN,
      subject,
    },
    {
      resourceType: 'DocumentReference',
      id: 'note',
      status: 'current',
      type: concept('http://loinc.org', '34117-2'),
      category: [concept(`${US_CORE}/CodeSystem/us-core-documentreference-category`, 'clinical-note')],
      subject,
      content: [{ attachment: { contentType: 'text/plain', data: btoa('A synthetic note.') } }],
    },
  ];
}

/** What requests and inquiries share, on the Claim. */
function detailedClaim(release, member, items, { extension = [], information = [], byDay = false, ...more }) {
  const plain = claim(member, items);
  const timing = byDay ? { timingDate: stay().start } : { timingPeriod: stay() };
  const dates = [
    { category: pasCode('patientEvent'), ...timing },
    { category: pasCode('admissionDates'), ...timing },
    { category: pasCode('dischargeDates'), timingDate: stay().end },
  ];
  const transmission = parts({
    applicationSenderCode: { valueString: 'CLINIC' },
    applicationReceiverCode: { valueString: 'TEST' },
  });
  return {
    ...plain,
    extension: [
      codedExtension('levelOfServiceCode', x12(1338, 'E')),
      pasExtension(
        'conditionCode',
        parts({
          category: { valueCodeableConcept: x12(1136, '07') },
          indicator: { valueBoolean: true },
          code: { valueCodeableConcept: x12(1321, '09') },
        }),
      ),
      pasExtension(
        'homeHealthCareInformation',
        parts({
          prognosis: { valueCodeableConcept: x12(923, '4') },
          date: { valueDate: day(7) },
        }),
      ),
      ...(release === '2.0' ? [] : [pasExtension('TransmissionIdentifiers', transmission), ...NUMBERS]),
      ...extension,
    ],
    identifier: [identifierOf('request', plain.id)],
    provider: to('PractitionerRole/attending'),
    careTeam: [true, false].map((valueBoolean, index) => ({
      extension: [pasExtension('careTeamClaimScope', { valueBoolean })],
      sequence: index + 1,
      provider: to('PractitionerRole/attending'),
      role: x12(98, 'SJ'),
      qualification: SPECIALTY,
    })),
    supportingInfo: [...dates, ...information].map((each, index) => ({ sequence: index + 1, ...each })),
    diagnosis: [{ ...plain.diagnosis[0], type: [pasCode('principal')] }],
    accident: { date: day(-30), type: x12(1362, 'OA'), locationAddress: ADDRESS },
    ...more,
  };
}

/** What requests and inquiries share, on an item. */
const detailedItem = (release, extension, more) =>
  item(THERAPY, {
    extension: [
      pasExtension('itemTraceNumber', { valueIdentifier: identifierOf('line', '1') }),
      codedExtension('productOrServiceCodeEnd', THERAPY),
      ...NUMBERS,
      ...extension,
    ],
    careTeamSequence: [2],
    diagnosisSequence: [1],
    informationSequence: [1],
    revenue:
      release === '2.0' ? concept('https://www.nubc.org/revenue-code', '0420') : nubc('RevenueCodes', '0420'),
    modifier: [hcpcs('GP')],
    servicedDate: undefined,
    servicedPeriod: stay(),
    quantity: VISITS,
    ...more,
  });

/** Its therapy is approved in part, and its other items are pended: one for a document, and one for a form. */
function detailedRequest(release, member, prior) {
  const flags = prior ? { extension: [CHANGED], modifierExtension: cancelled(false) } : {};
  const therapy = detailedItem(
    release,
    [
      pasExtension('epsdtIndicator', { valueBoolean: false }),
      RESIDENCE,
      codedExtension('nursingHomeLevelOfCare', x12(1337, '1')),
      pasExtension('revenueUnitRateLimit', { valueDecimal: 90 }),
      pasExtension('requestedService', { valueReference: to('ServiceRequest/therapy') }),
    ],
    { unitPrice: { value: 90, currency: 'USD' } },
  );
  const report = pasExtension(
    'documentInformation',
    parts({ reportTypeCode: { valueCodeableConcept: x12(755, 'M1') } }),
  );
  const detailed = detailedClaim(
    release,
    member,
    [therapy, item(cpt('72148'), flags), item(hcpcs('E0424'))],
    {
      extension: [
        {
          url: 'http://hl7.org/fhir/5.0/StructureDefinition/extension-Claim.encounter',
          valueReference: to('Encounter/admission'),
        },
        ...(prior ? [certificationType('S')] : []),
      ],
      information: [
        {
          extension: release === '2.0' ? undefined : [report],
          category: pasCode('additionalInformation'),
          valueReference: to('DocumentReference/note'),
        },
        { ...flags, category: pasCode('freeFormMessage'), valueString: 'A synthetic request.' },
      ],
      ...(prior && { ...following(prior, release), byDay: true }),
    },
  );
  const recorded = [pasExtension('diagnosisRecordedDate', { valueDate: day(-30) })];
  return { ...detailed, diagnosis: [{ extension: recorded, ...detailed.diagnosis[0] }] };
}

export function mustSupportRequests(release) {
  const member = MEMBERS[release];
  const first = detailedRequest(release, member);
  // The response cannot refer to a Claim that has no URL, and says so with a data-absent reason.
  const byClinic = bundle(member, claim(member, [item(cpt('72148'))]));
  byClinic.entry[0].fullUrl = `urn:uuid:${byClinic.entry[0].resource.id}`;
  return [
    bundle(member, first, evidence(member)),
    bundle(member, detailedRequest(release, member, first), [first, ...evidence(member)]),
    byClinic,
    bundle(STRANGER, claim(STRANGER, [item(THERAPY)])),
  ];
}

export function mustSupportInquiries(release) {
  const member = MEMBERS[release];
  const certified = [
    ...['Issue', 'Effective', 'Expiration'].map((name) =>
      pasExtension(`itemCertification${name}Date`, { valuePeriod: { start: day(-1), end: day(90) } }),
    ),
    codedExtension('reviewActionCode', x12(306, 'A6')),
  ];
  const detailed = detailedClaim(release, member, [detailedItem(release, certified), item(cpt('72148'))], {
    extension: [certificationType('I')],
    billablePeriod: stay(),
  });
  const byDoctor = { provider: to('PractitionerRole/doctor-alone') };
  return [
    bundle(member, detailed),
    bundle(member, detailedClaim(release, member, [item(THERAPY)], { byDay: true })),
    bundle(member, claim(member, [item(cpt('72148'))])),
    bundle(member, claim(member, [item(ANY_SERVICE)], byDoctor)),
    bundle(STRANGER, claim(STRANGER, [item(ANY_SERVICE)])),
  ];
}
