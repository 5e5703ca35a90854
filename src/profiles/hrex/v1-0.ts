// The rule sets of HRex (Health Record Exchange): member match, consent, and the parties that other guides share.
import { hl7, SYSTEM } from '../../fhir/systems.js';
import {
  closedBy,
  type Elements,
  exactly,
  from,
  holds,
  is,
  isCoded,
  isTyped,
  must,
  named,
  only,
  profile,
  type RuleSet,
  required,
  type Spec,
  slicedBy,
  to,
  under,
  valueSet,
} from '../notation.js';
import { has, hasAny } from '../predicates.js';
import { usCore, usCores } from '../us-core/urls.js';
import { input } from './parameters.js';
import { DATA_REQUEST_1_0, TASK_STATUSES } from './task.js';
import { CONSENT_POLICY, HREX_CODES, hrex, hrexSet } from './urls.js';

const party = (slice: string, system: string, role: string): Elements =>
  under(`provision.actor:${slice}`, {
    '': '1..',
    role: isCoded(hl7(system), role),
    reference: to(hrex('organization')),
  });

const CCN: Spec = ['0..1', is({ system: 'http://terminology.hl7.org/NamingSystem/CMSCertificationNumber' })];

/** What would narrow a consent in a way that HRex gives no means to honour. */
const NARROWINGS = ['securityLabel', 'purpose', 'class', 'code', 'dataPeriod', 'data', 'provision'];

/** HRex 1.0.0, as far as member match and requests for data go. */
export const HREX_1_0: RuleSet = {
  version: '1.0.0',
  sheets: {
    [hrex('organization')]: profile(usCore('organization'), {
      identifier: '1..',
      'identifier:tin': ['0..1', is({ system: SYSTEM.einOid })],
      'identifier:ccn': CCN,
    }),
    [hrex('practitioner')]: profile(usCore('practitioner'), {
      'identifier:ccn': CCN,
      'qualification.code.text': '1..',
    }),
    [hrex('practitionerrole')]: profile(usCore('practitionerrole'), {
      practitioner: to(hrex('practitioner')),
      organization: to(hrex('organization')),
    }),
    [hrex('task-data-request')]: DATA_REQUEST_1_0,
    [hrex('patient-demographics')]: profile('Patient', {
      '': must('hrex-pat-1', 'Expected a gender', (patient) => has(patient, 'gender')),
      'extension:birthSex': holds('0..1', usCore('birthsex')),
      identifier: slicedBy('pattern', '$this'),
      'identifier:umb': ['0..1', isTyped(HREX_CODES, 'UMB')],
      ...required('name', 'name.family', 'name.given', 'birthDate'),
    }),
    [hrex('coverage')]: profile('Coverage', {
      '': must(
        'hrex-cov-1',
        'Expected an identifier or a subscriberId',
        hasAny('identifier', 'subscriberId'),
      ),
      identifier: '..1',
      'identifier.value': '1..',
      policyHolder: to(usCore('patient'), hrex('organization'), 'RelatedPerson'),
      subscriber: to(usCore('patient')),
      beneficiary: to(hrex('patient-demographics')),
      payor: ['..1', to(hrex('organization'))],
      class: slicedBy('pattern', 'type'),
      'class:group': '0..1',
      'class:group.type': isCoded(hl7('coverage-class'), 'group'),
    }),
    [hrex('consent')]: profile('Consent', {
      status: exactly('active'),
      scope: isCoded(hl7('consentscope'), 'patient-privacy'),
      category: slicedBy('pattern', '$this'),
      'category:disclosure': isCoded(hl7('v3-ActCode'), 'IDSCL'),
      patient: ['1..', to(usCore('patient'))],
      performer: [
        '1..1',
        to(...usCores('patient practitioner practitionerrole organization'), 'RelatedPerson'),
      ],
      'source[x]': ['1..', to('DocumentReference')],
      policy: slicedBy('value', 'uri'),
      'policy:hrex': '1..',
      'policy:hrex.uri': ['1..', from(hrexSet('consent-policy'))],
      provision: '1..',
      ...under('provision', {
        type: ['1..', exactly('permit')],
        ...required('period', 'period.start', 'period.end'),
        actor: slicedBy('pattern', 'role'),
        action: ['1..1', isCoded(hl7('consentaction'), 'disclose')],
        ...Object.fromEntries(NARROWINGS.map((name) => [name, '..0'])),
      }),
      ...party('source', 'provenance-participant-type', 'performer'),
      ...party('recipient', 'v3-ParticipationType', 'IRCP'),
    }),
    [hrex('parameters-member-match-in')]: profile('Parameters', {
      parameter: ['3..4', closedBy('value', 'name')],
      ...input('MemberPatient', '1..1', 'Patient', usCore('patient'), 'memberPatient'),
      ...input('CoverageToMatch', '1..1', 'Coverage', hrex('coverage')),
      ...input('CoverageToLink', '0..1', 'Coverage', hrex('coverage')),
      ...input('Consent', '1..1', 'Consent', hrex('consent')),
    }),
    [hrex('parameters-member-match-out')]: profile('Parameters', {
      parameter: ['1..1', closedBy('value', 'name')],
      ...named('parameter:MemberIdentifier', '1..1', {
        'value[x]': ['1..', only('Identifier')],
        'value[x].type': ['1..', isCoded(hl7('v2-0203'), 'MB')],
        'value[x].value': '1..',
      }),
    }),
  },
  valueSets: [
    TASK_STATUSES,
    valueSet(hrexSet('consent-policy'), {
      system: 'urn:ietf:rfc:3986',
      codes: Object.values(CONSENT_POLICY),
    }),
  ],
};
