import { valuesAt } from '../../fhir/json.js';
import type { Rule } from '../../validation/definitions/definition.js';
import { hrex } from '../hrex/urls.js';
import { exactly, isCoded, must, only, profile, type RuleSet, reference, slicedBy, to } from '../notation.js';
import { has, hasAny } from '../predicates.js';
import { amend } from '../rule-set.js';
import { usCore, usCores } from '../us-core/urls.js';
import { COVERAGE_INFO_2_1, COVERAGE_INFO_SETS_2_1 } from './coverage-information.js';
import { coverageInfo } from './shared.js';
import { COVERAGE_INFORMATION, crd, crds } from './urls.js';
import { CRD_2_0 } from './v2-0.js';

const clinicians = [usCore('practitioner'), hrex('practitionerrole')];
const clinician = to(...clinicians);
const correspondent = to(...clinicians, crd('organization'));

/** An order may now have any status, and any reason that its base allows. */
const request = { status: null, reasonReference: null, requester: ['1..', clinician] } as const;

const bookedOrRequested = (key: string, bound: string): Rule =>
  must(
    key,
    `Expected ${bound} or requestedPeriod.${bound}`,
    (appointment) => has(appointment, bound) || valuesAt(appointment, `requestedPeriod.${bound}`).length > 0,
  );

/** CRD 2.1.0, which moves onto US Core 7.0.0 and HRex. */
export const CRD_2_1: RuleSet = amend(
  CRD_2_0,
  '2.1.0',
  {
    [COVERAGE_INFORMATION]: COVERAGE_INFO_2_1,
    [crd('patient')]: { elements: { identifier: slicedBy('value', 'type') } },
    [crd('practitioner')]: null,
    [crd('organization')]: { base: hrex('organization') },
    [crd('location')]: {
      elements: {
        '': must('crd-loc1', 'Expected a type or partOf', hasAny('type', 'partOf')),
      },
    },
    [crd('coverage')]: { base: usCore('coverage'), elements: { identifier: null, class: null } },
    [crd('encounter')]: {
      elements: {
        'participant.individual': null,
        appointment: to(...crds('appointment-with-order appointment-no-order')),
        reasonReference: null,
      },
    },
    [crd('appointment')]: null,
    [crd('appointment-base')]: profile('Appointment', {
      '': [bookedOrRequested('crd-apt1', 'start'), bookedOrRequested('crd-apt2', 'end')],
      'participant.actor': to(...crds('patient location'), ...usCores('practitioner practitionerrole')),
      requestedPeriod: '..1',
    }),
    [crd('appointment-with-order')]: profile(crd('appointment-base'), {
      basedOn: ['1..', to(crd('servicerequest'))],
    }),
    [crd('appointment-no-order')]: profile(crd('appointment-base'), coverageInfo),
    [crd('communicationrequest')]: {
      elements: { ...request, recipient: correspondent, sender: correspondent },
    },
    [crd('devicerequest')]: { elements: { ...request, status: '1..', performer: clinician } },
    [crd('medicationrequest')]: {
      base: usCore('medicationrequest'),
      elements: {
        ...request,
        'reported[x]': only('boolean', reference(...crds('patient organization'), usCore('practitioner'))),
        'medication[x]': null,
        subject: null,
        requester: ['1..', to(usCore('practitioner'))],
        performer: clinician,
      },
    },
    [crd('nutritionorder')]: { elements: { status: null, orderer: ['1..', clinician] } },
    [crd('servicerequest')]: {
      base: usCore('servicerequest'),
      elements: { ...request, performer: clinician },
    },
    [crd('task-dispatch')]: profile('Task', {
      '': must('crd-tsk-d1', 'Expected an owner or a location', hasAny('owner', 'location')),
      status: exactly('draft'),
      intent: exactly('order'),
      code: isCoded('http://hl7.org/fhir/CodeSystem/task-code', 'fulfill'),
      focus: ['1..', to(crd('servicerequest'))],
      for: ['1..', to(crd('patient'))],
      owner: to(...clinicians, usCore('organization')),
      location: to(crd('location')),
    }),
    [crd('visionprescription')]: { elements: { status: null, prescriber: clinician } },
  },
  COVERAGE_INFO_SETS_2_1,
);
