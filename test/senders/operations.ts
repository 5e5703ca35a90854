// For each operation: a sound body, what its answer comes to, and the places in the body that the answer may read.
// Those places are stated here by JSON path, apart from the product's own declarations.
import { randomUUID } from 'node:crypto';
import { hl7, SYSTEM } from '../../src/fhir/systems.js';
import { said, submission, tasksOf } from '../support/cdex.js';
import * as crd from '../support/crd.js';
import * as dtr from '../support/dtr.js';
import { inquiry, matchesIn, subscription } from '../support/lifecycle.js';
import {
  bulkBody,
  finish,
  ADULT as MATCHED,
  match,
  matchBody,
  matchParts,
  outcomeOf,
} from '../support/members.js';
import {
  answers,
  CHILD,
  CLINIC_NPI,
  codesOf,
  concept,
  cpt,
  decisions,
  errorCodeOf,
  hcpcs,
  note,
  orders,
  request,
} from '../support/pas.js';
import { amountsIn, eobsIn, gfe, polled } from '../support/pct.js';

const PRACTITIONER = {
  resourceType: 'Practitioner',
  id: 'doctor',
  identifier: [{ system: SYSTEM.npi, value: '1234567893' }],
  name: [{ family: 'Sample', given: ['Doctor'] }],
};
const OBSERVATION = {
  resourceType: 'Observation',
  id: 'pulse',
  status: 'final',
  code: concept(SYSTEM.loinc, '8867-4'),
  subject: { reference: 'Patient/member' },
  valueQuantity: { value: 70, unit: '/min' },
};
const CONTACT = {
  meta: { versionId: '3', lastUpdated: '2026-01-15T09:00:00Z' },
  telecom: [{ system: 'phone', value: '800-555-0100', rank: 1 }],
  address: [{ city: 'Springfield', state: 'MA', postalCode: '01101' }],
  communication: [{ language: concept('urn:ietf:bcp:47', 'en') }],
};

/** With the details that real records have, on every Patient. */
const detailed = (body, details = CONTACT) =>
  JSON.parse(
    JSON.stringify(body, (_key, value) =>
      value?.resourceType === 'Patient' ? { ...value, ...details } : value,
    ),
  );

const CODED = '(\\.coding(\\.(system|code))?)?';
const IDENTIFIER = 'identifier(\\.(system|value))?';
const TYPED = `identifier(\\.(system|value|type${CODED}))?`;
const REFERENCE = `(\\.(reference|${IDENTIFIER}))?`;
const NAME = 'name(\\.(family|given|suffix))?';
const ENTRIES = 'Bundle\\.entry(\\.(fullUrl|resource))?';
const PARAMETERS = `Parameters\\.parameter(\\.part)?(\\.(name|resource|value[A-Z]\\w+(\\.(system|value))?))?`;
const FORM_ITEMS = 'item(\\.(linkId|answer(\\.value\\w+(\\.\\w+)?)?))?';
const MEMBER = [
  `Patient\\.(id|${IDENTIFIER}|${NAME}|birthDate)`,
  `Coverage\\.(id|${IDENTIFIER}|subscriberId|beneficiary${REFERENCE})`,
];
const ORDER = `\\w+Request\\.(id|status|(code|medication)(CodeableConcept)?${CODED}|subject${REFERENCE}|quantityQuantity(\\.value)?|occurrenceDateTime)`;
const CLAIM = [
  ENTRIES,
  ...MEMBER,
  `(Organization|Practitioner)\\.(id|${IDENTIFIER})`,
  `Claim\\.(${IDENTIFIER}|status|use|type${CODED}|(patient|insurer|provider)${REFERENCE}|insurance(\\.coverage${REFERENCE})?)`,
];
const DIAGNOSIS = `Claim\\.diagnosis(\\.(sequence|diagnosisCodeableConcept${CODED}))?`;
const MATCH = [
  PARAMETERS,
  `Patient\\.(${TYPED}|${NAME}|birthDate)`,
  `Coverage\\.(${TYPED}|subscriberId)`,
  'Consent\\.(status|scope|category|patient|performer|policy|provision)(\\..*)?',
];

const hook = (name, resources, release, reads = []) => ({
  name: `${name} in ${release}`,
  path: `/v${release}/cds-services/${name}`,
  body: () =>
    crd.hookCall(name, resources, {
      release,
      prefetch: { payor: crd.payor(), user: PRACTITIONER, vitals: crd.listOf([OBSERVATION]) },
    }),
  answer: crd.verdictsIn,
  // An order that cannot be read is told so in its own answer, or on a card.
  isTold: ({ body }) => /could not be read/.test(JSON.stringify(body)),
  reads: [
    '(hook|prefetch(\\.(patient|coverage|order|encounter))?)',
    'context(\\.(patientId|encounterId|selections|order|dispatchedOrders|draftOrders|appointments))?',
    'Bundle\\.entry(\\.resource)?',
    ...MEMBER,
    `Coverage\\.(status|payor${REFERENCE})`,
    ORDER,
    ...reads,
  ],
});

const ORDERS = [
  crd.service(cpt('97110'), { quantityQuantity: { value: 4 }, occurrenceDateTime: '2019-03-01' }),
  crd.device(hcpcs('E0424'), { id: 'oxygen', note: [{ text: 'At night' }] }),
];

const submit = (release) => ({
  name: `$submit in ${release}`,
  path: `/v${release}/fhir/Claim/$submit`,
  body: () =>
    request({
      items: [
        { service: hcpcs('E0424'), quantity: { value: 1 }, servicedDate: '2027-01-01' },
        { order: orders.service(cpt('33510'), { requester: { reference: 'Practitioner/doctor' } }) },
        { service: cpt('97110'), quantity: { value: 20 } },
      ],
      evidence: [note(), answers({ 'recent-visit': true })],
      others: [PRACTITIONER, OBSERVATION],
    }),
  answer: ({ body }) => [errorCodeOf(body), decisions(body).map(({ number, ...rest }) => rest)],
  isTold: ({ body }) => /order is not in the request/.test(JSON.stringify(body)),
  reads: [
    ...CLAIM,
    DIAGNOSIS,
    ORDER,
    `ServiceRequest\\.requester${REFERENCE}`,
    `Claim\\.priority${CODED}`,
    'Claim\\.item(\\..*)?',
    `Claim\\.supportingInfo(\\.(sequence|category${CODED}|valueReference${REFERENCE}|extension(\\.extension)?(\\.url)?))?`,
    `DocumentReference\\.(status|type${CODED}|subject${REFERENCE}|content(\\..*)?)`,
    `QuestionnaireResponse\\.(questionnaire|status|subject${REFERENCE}|${FORM_ITEMS})`,
  ],
});

const estimate = (release) => ({
  name: `$gfe-submit in ${release}`,
  path: `/v${release}/fhir/Claim/$gfe-submit`,
  runs: 25,
  body: () => gfe([{}], { release }),
  async answer(response, payer) {
    const { resource } = (await polled(payer, response)).entry[0];
    return resource.issue ? 'refused' : eobsIn(resource).map(({ total }) => amountsIn(total));
  },
  isTold: (_response, answer) => answer === 'refused',
  reads: [
    ...CLAIM,
    'Bundle\\.type',
    `\\w+\\.${TYPED}`,
    `Composition\\.(subject|author)${REFERENCE}`,
    `Coverage\\.(payor${REFERENCE}|extension(\\..*)?)`,
    'Claim\\.(insurance\\.focal|extension(\\..*)?)',
    `Claim\\.item(\\.(sequence|productOrService${CODED}|servicedDate|(quantity|net)(\\..*)?))?`,
  ],
});

const bulkMatch = (operation, options, reads = []) => ({
  name: `$${operation}`,
  path: `/v2.2/fhir/Group/$${operation}`,
  runs: 25,
  body: () => bulkBody([matchParts(MATCHED, options)]),
  async answer(response, payer) {
    const { Group, OperationOutcome } = (await finish(payer, response)).files;
    return OperationOutcome ? 'refused' : Group.map(({ quantity }) => quantity);
  },
  isTold: (_response, answer) => answer === 'refused',
  reads: [...MATCH, ...reads],
});

const plainParameters = (...parameter) => ({
  resourceType: 'Parameters',
  id: 'call',
  meta: CONTACT.meta,
  parameter,
});

export const OPERATIONS = [
  hook('order-sign', ORDERS, '2.0'),
  hook('order-sign', ORDERS, '2.2'),
  hook('order-select', ORDERS, '2.1'),
  hook('order-dispatch', ORDERS, '2.1'),
  hook('appointment-book', [crd.appointment({ serviceType: [cpt('33510')] })], '2.1', [
    `Appointment\\.(id|status|start|serviceType${CODED}|requestedPeriod(\\..*)?|participant(\\.actor${REFERENCE})?)`,
  ]),
  ...['encounter-start', 'encounter-discharge'].map((name) =>
    hook(name, [crd.encounter()], '2.2', [`Encounter\\.(id|status|type${CODED}|subject${REFERENCE})`]),
  ),
  ...['2.0', '2.2'].map((release) => ({
    name: `$questionnaire-package in ${release}`,
    path: `/v${release}/fhir/Questionnaire/$questionnaire-package`,
    body: () => dtr.parameters([dtr.coverage(), dtr.order('E0424'), dtr.KNEE]),
    answer: dtr.formsIn,
    isTold: (response) => dtr.issuesIn(response).length > 0,
    reads: [PARAMETERS, MEMBER[1], `Coverage\\.${TYPED}`, ORDER],
  })),
  {
    name: '$next-question',
    path: '/v2.1/fhir/Questionnaire/$next-question',
    body: async (payer) => dtr.answering((await dtr.walk(payer, [{ injury: true }]))[1], { locking: true }),
    answer: ({ body }) => [body.status, dtr.asked(body), crd.informationOn(body).map(({ reason }) => reason)],
    reads: [
      `QuestionnaireResponse\\.(questionnaire|contained|${IDENTIFIER}|${FORM_ITEMS})`,
      'Questionnaire\\.(id|url|derivedFrom|item(\\.linkId)?)',
    ],
  },
  {
    name: '$log-questionnaire-errors',
    path: '/v2.1/fhir/Questionnaire/$log-questionnaire-errors',
    runs: 20,
    body: () =>
      dtr.parameters([
        dtr.canonical(dtr.form('home-oxygen')),
        {
          name: 'operationOutcome',
          resource: { resourceType: 'OperationOutcome', issue: [{ severity: 'error', code: 'invalid' }] },
        },
      ]),
    answer: said,
    reads: [PARAMETERS],
  },
  submit('2.0'),
  submit('2.1'),
  submit('2.2'),
  {
    name: '$inquire',
    path: '/v2.1/fhir/Claim/$inquire',
    async body(payer) {
      await payer.submit(request({ member: CHILD, items: [{ service: hcpcs('G0154') }] }));
      await payer.submit(request({ member: CHILD, items: [{ service: cpt('33510') }] }));
      return inquiry({ member: CHILD, items: [{ service: hcpcs('G0154') }], others: [OBSERVATION] });
    },
    answer: ({ body }) => matchesIn(body).map(codesOf),
    reads: [...CLAIM, `Claim\\.item(\\.(productOrService${CODED}|extension(\\.url)?))?`],
  },
  {
    name: '$member-match',
    path: '/v2.1/fhir/Patient/$member-match',
    body: () => matchBody(MATCHED),
    answer: outcomeOf,
    reads: MATCH,
  },
  bulkMatch('bulk-member-match'),
  bulkMatch('provider-member-match', { attestedBy: CLINIC_NPI }, [
    `Consent\\.(dateTime|organization)(\\..*)?`,
  ]),
  {
    name: '$export',
    path: '/v2.2/fhir/Patient/$export',
    runs: 20,
    async body(payer) {
      await match(payer, MATCHED);
      return plainParameters({ name: '_type', valueString: 'Patient' });
    },
    answer: async (response, payer) => Object.keys((await finish(payer, response)).files),
    reads: [PARAMETERS],
  },
  {
    name: '$expand',
    path: '/v2.1/fhir/ValueSet/$expand',
    runs: 20,
    body: () =>
      plainParameters(
        { name: 'url', valueUri: dtr.form('any').replace('Questionnaire/any', 'ValueSet/first-line-drugs') },
        { name: 'count', valueInteger: 2 },
      ),
    answer: ({ body }) => body.expansion.contains,
    reads: [PARAMETERS],
  },
  {
    name: 'a new Task',
    path: '/fhir/Task',
    runs: 40,
    // Its Patient is contained, and so may have no version (dom-4).
    details: { ...CONTACT, meta: undefined },
    async body(payer) {
      const opened = await payer.post('/admin/attachment-requests', {
        memberId: MATCHED.memberId,
        reference: randomUUID(),
        organizationNpi: CLINIC_NPI,
        serviceDate: '2026-01-15',
        due: '2099-01-01',
        documents: [{ loinc: '34117-2' }],
      });
      const [{ id, meta, ...task }] = await tasksOf(payer, `_id=${opened.body.id}`);
      return task;
    },
    answer: ({ body }) => [body.status, body.input, body.owner],
    reads: [
      'Task\\..*',
      `(Patient|PractitionerRole)\\.(id|${TYPED}|(practitioner|organization)${REFERENCE})`,
    ],
  },
  {
    name: '$submit-attachment',
    path: '/v2.1/fhir/$submit-attachment',
    body: () => submission(randomUUID(), [note(), answers({ 'recent-visit': true }), OBSERVATION]),
    async answer(response, payer) {
      const { body } = await payer.get(`/admin/attachments/${/\bas ([\w-]+)/.exec(said(response))[1]}`);
      return [body.status, body.documents.map(({ codes, current }) => [codes, current])];
    },
    reads: [
      PARAMETERS,
      `\\w+\\.(status|subject${REFERENCE})`,
      `DocumentReference\\.(type${CODED}|content(\\..*)?)`,
      `QuestionnaireResponse\\.(questionnaire|${FORM_ITEMS})`,
    ],
  },
  estimate('2.1'),
  estimate('2.2'),
  {
    name: 'a new Subscription',
    path: '/v2.1/fhir/Subscription',
    runs: 20,
    body: () =>
      subscription('http://127.0.0.1:9/hook', {
        status: 'off',
        contact: CONTACT.telecom,
        meta: { tag: [{ system: hl7('common-tags'), code: 'actionable' }] },
      }),
    answer: ({ body }) => [body.status, body.channel.endpoint, body._criteria],
    reads: ['Subscription\\.(status|_?criteria|channel)(\\..*)?'],
  },
].map((operation) => ({
  ...operation,
  body: async (payer) => detailed(await operation.body(payer), operation.details),
}));
