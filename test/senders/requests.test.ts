import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { hl7, SYSTEM, x12 } from '../../src/fhir/systems.js';
import { PAS_CODES, pasExtension } from '../../src/profiles/pas/urls.js';
import { attach, BYPASS, currentCodes, HIP, hipPolicy } from '../support/cdex.js';
import { signIn } from '../support/clients.js';
import * as crd from '../support/crd.js';
import * as dtr from '../support/dtr.js';
import { seedSettings } from '../support/files.js';
import { ANY_SERVICE, decide, inquire, inquiry, matchesIn, update } from '../support/lifecycle.js';
import {
  ADULT,
  answers,
  CLINIC_NPI,
  codesOf,
  concept,
  cpt,
  faultPaths,
  hcpcs,
  note,
  orders,
  refOf,
  request,
  resourceOf,
} from '../support/pas.js';
import { sharedPayer, strictly } from '../support/payer.js';

const NO_HIGH_PRESSURE = `name: Stress test
services: {cpt: 93015}
authorization: required
criteria:
  - fhirpath: "%bundle.entry.resource.ofType(Observation).where(code.coding.where(system = 'http://loinc.org' and code = '8480-6').exists() and valueQuantity.value > 180).empty()"
repeatable: yes
approve: {days: 10}`;

const payer = sharedPayer({
  files: {
    'payer.yaml': seedSettings('validation: { lenient: yes }'),
    'policies/stress.yaml': NO_HIGH_PRESSURE,
    ...hipPolicy(),
  },
});

const doctor = (npi = CLINIC_NPI) => ({
  resourceType: 'Practitioner',
  id: 'doctor',
  identifier: [{ system: SYSTEM.npi, value: npi }],
  name: [{ family: 'Sample', given: ['Doctor'] }],
});

describe('what HL7’s reference EHR sends', () => {
  const patient = { ...crd.patient(), identifier: [{ system: 'http://ehr.test/mrn', value: 'MRN-1' }] };
  const coverage = crd.coverage(ADULT, { identifier: undefined });
  const insurer = { resourceType: 'Organization', id: 'payer', name: 'The plan' };

  /** A Claim with nothing of PAS's own, whose entries have random UUIDs and refer to each other by type and id. */
  function bundle(productOrService, others = [], more = {}) {
    const claim = {
      resourceType: 'Claim',
      status: 'active',
      type: concept(hl7('claim-type'), 'professional'),
      use: 'preauthorization',
      patient: { reference: 'Patient/member' },
      created: '2026-01-15',
      provider: { reference: 'Practitioner/doctor' },
      insurer: { reference: 'Organization/payer' },
      priority: concept(hl7('processpriority'), 'normal'),
      insurance: [{ sequence: 1, focal: true, coverage: { reference: 'Coverage/coverage' } }],
      item: [{ sequence: 1, productOrService }],
      ...more,
    };
    return {
      resourceType: 'Bundle',
      type: 'collection',
      entry: [claim, patient, doctor(), insurer, coverage, ...others].map((resource) => ({
        fullUrl: `urn:uuid:${randomUUID()}`,
        resource,
      })),
    };
  }

  test.each(['', '/v2.0', '/v2.1', '/v2.2'])(
    'goes from an order to a stored decision at %s/fhir',
    async (base) => {
      const client = await signIn(payer);
      const order = crd.device(hcpcs('G0154'), { id: 'draft-visit', authoredOn: undefined });
      const call = crd.hookCall('order-sign', [order], {
        prefetch: { patient, coverage: crd.listOf([coverage]) },
      });
      call.context.draftOrders.entry[0].fullUrl = 'urn:uuid:draft-visit';
      expect(crd.verdictsIn(await crd.callHook(client, call, base.slice(2)))[0]).toMatch(
        /^covered (auth-needed|satisfied)/,
      );

      const post = (operation, body) => client.post(`${base}/fhir/Claim/$${operation}`, body);
      const { body } = await post('submit', bundle(hcpcs('G0154'), [order]));
      const found = matchesIn((await post('inquire', bundle(ANY_SERVICE))).body);
      expect([codesOf(body), refOf(found[0]), await currentCodes(payer, refOf(body))]).toEqual([
        ['A1'],
        refOf(body),
        ['A1'],
      ]);
      expect((await strictly(payer).post(`${base}/fhir/Claim/$submit`, bundle(hcpcs('G0154')))).status).toBe(
        400,
      );
    },
  );

  test('with no requester finds its own request in demo mode, and nobody else’s', async () => {
    const anonymous = (body) => {
      body.entry[2].resource = { resourceType: 'Practitioner', id: 'doctor' };
      return body;
    };
    await payer.submit(request());
    const reference = refOf((await payer.submit(anonymous(bundle(hcpcs('G0154'))))).body);
    expect([
      matchesIn((await inquire(payer, anonymous(bundle(ANY_SERVICE)))).body).map(refOf),
      (await inquire(await signIn(payer), anonymous(bundle(ANY_SERVICE)))).status,
    ]).toEqual([[reference], 403]);
  });

  test.each([concept(SYSTEM.rxnorm, '105611'), concept(hl7('data-absent-reason'), 'unknown')])(
    'goes to a reviewer with a code that PAS does not list',
    async (code) => expect(codesOf((await payer.submit(bundle(code))).body)).toEqual(['A4']),
  );
});

describe('a request whose faults were let through', () => {
  function untidy(options) {
    const body = request({
      ...options,
      others: [doctor()],
      claim: { provider: { reference: 'Practitioner/doctor' } },
    });
    Object.assign(resourceOf(body, 'Patient'), { telecom: { rank: '1' }, gender: 'F' });
    Object.assign(resourceOf(body, 'Practitioner'), { name: 'Doctor Sample' });
    const entry = body.entry.map(({ resource }) => ({
      resource,
      request: { method: 'POST', url: resource.resourceType },
    }));
    return { ...body, type: 'transaction', entry };
  }

  test('is shown, decided and found, and its response has none of the unreadable values', async () => {
    const { body, text } = await payer.submit(untidy({ items: [BYPASS] }));
    const reference = refOf(body);
    expect([text.includes('rank'), body.entry.map(({ fullUrl }) => URL.canParse(fullUrl))]).toEqual([
      false,
      body.entry.map(() => true),
    ]);
    expect((await payer.get(`/console/cases/${reference}`)).status).toBe(200);
    expect((await decide(payer, reference)).status).toBe(200);
    const [found] = matchesIn((await inquire(payer, inquiry({ items: [BYPASS] }), '2.2')).body);
    expect([refOf(found), codesOf(found)]).toEqual([reference, ['A1']]);
  });

  test('is decided again when its document comes, and can be updated', async () => {
    const first = untidy({ items: [HIP] });
    const reference = refOf((await payer.submit(first)).body);
    await attach(payer, reference, [note('11506-3')]);
    expect(await currentCodes(payer, reference)).toEqual(['A1']);
    const next = update(first, { items: [HIP, {}] });
    next.entry[0].resource.related[0].claim.reference = `Claim/${first.entry[0].resource.id}`;
    const { body } = await payer.submit(next);
    expect([refOf(body), codesOf(body)]).toEqual([reference, ['A1', 'A1']]);
  });
});

describe('even leniently,', () => {
  const twice = (type, change) => {
    const body = request({
      items: [{ order: orders.service(cpt('33510'), { requester: { reference: 'Practitioner/doctor' } }) }],
      others: [doctor()],
    });
    body.entry.push({
      fullUrl: `urn:uuid:${randomUUID()}`,
      resource: { ...resourceOf(body, type), ...change },
    });
    for (const entry of body.entry) entry.fullUrl = `urn:uuid:${randomUUID()}`;
    return body;
  };
  const modified = request();
  resourceOf(modified, 'Patient').contact = [
    { name: { text: 'A relative' }, modifierExtension: [{ url: 'http://ehr.test/not', valueBoolean: true }] },
  ];
  const local = request({ items: [{ order: orders.medication(undefined) }] });
  Object.assign(resourceOf(local, 'MedicationRequest'), {
    medicationReference: { reference: '#drug' },
    contained: ['J0135', 'J1745'].map((code) => ({
      resourceType: 'Medication',
      id: 'drug',
      code: hcpcs(code),
    })),
  });

  test.each([
    ['two patients behind one reference', twice('Patient', { birthDate: '2018-09-30' }), 'patient'],
    ['two prescribers behind one reference', twice('Practitioner', doctor('1234567893')), 'requester'],
    ['two drugs under one local id', local, 'medication'],
    [
      'a period in words of its own',
      request({ items: [{ servicedPeriod: { from: '2027-03-01' } }] }),
      'from',
    ],
    [
      'an amount in words of its own',
      request({ items: [{ quantity: { unit: 'visits', amount: 40 } }] }),
      'amount',
    ],
    [
      'a quantity that is only a bound',
      request({ items: [{ quantity: { value: 10, comparator: '>' } }] }),
      'quantity',
    ],
    [
      'an answer with a comparator that is none',
      request({
        evidence: [
          answers({ level: { valueQuantity: { value: 88, comparator: 'gt' } } }, 'http://ehr.test/form'),
        ],
      }),
      'comparator',
    ],
    [
      'the end of a range under another type',
      request({
        items: [
          {
            extension: [
              { url: pasExtension('productOrServiceCodeEnd'), valueCoding: cpt('99215').coding[0] },
            ],
          },
        ],
      }),
      'value',
    ],
    [
      'an order’s quantity as a range',
      request({
        items: [
          {
            order: orders.service(cpt('97110'), {
              quantityRange: { low: { value: 30 }, high: { value: 40 } },
            }),
          },
        ],
      }),
      'quantity',
    ],
    [
      'a link to evidence that is no number',
      request({ items: [{ informationSequence: ['1'] }], evidence: [note()] }),
      'informationSequence',
    ],
    [
      'a cancellation of evidence that is no code',
      request({
        claim: {
          supportingInfo: [
            {
              sequence: 1,
              category: concept(PAS_CODES, 'additionalInformation'),
              extension: [
                { url: pasExtension('certificationType'), valueCodeableConcept: concept(x12(1322), 3) },
              ],
            },
          ],
        },
      }),
      'extension',
    ],
    [
      'an admission without its dates',
      request({
        claim: {
          supportingInfo: [
            { sequence: 1, category: concept(PAS_CODES, 'admissionDates'), valueString: '2027-03-01' },
          ],
        },
      }),
      'timing',
    ],
    ['an unknown modifier on what is not read', modified, 'modifierExtension'],
    [
      'a service in a system of the sender’s own',
      request({ items: [{ service: concept('http://ehr.test/codes', 'X') }] }),
      'productOrService',
    ],
    [
      'a diagnosis in another system',
      request({
        claim: { diagnosis: [{ sequence: 1, diagnosisCodeableConcept: concept(SYSTEM.snomed, '1') }] },
      }),
      'diagnosis',
    ],
  ])('a request with %s is refused', async (_what, body, place) => {
    const response = await payer.submit(body);
    expect([response.status, faultPaths(response.body)]).toEqual([
      400,
      expect.arrayContaining([expect.stringContaining(place)]),
    ]);
  });

  test('but the same resource sent twice is no ambiguity', async () => {
    expect((await payer.submit(twice('Practitioner'))).status).toBe(200);
  });

  test('a policy’s expression does not miss a value under a misspelt name', async () => {
    const pressure = {
      resourceType: 'Observation',
      id: 'pressure',
      status: 'final',
      code: concept(SYSTEM.loinc, '8480-6'),
      valueQuantty: { value: 200 },
    };
    expect(
      codesOf((await payer.submit(request({ items: [{ service: cpt('93015') }], others: [pressure] }))).body),
    ).toEqual(['A4']);
  });

  test.each([
    [120, SYSTEM.loinc, 'A1'],
    [200, SYSTEM.loinc, 'A4'],
    ['200', SYSTEM.loinc, 'A4'],
    [200, 'urn:oid:2.16.840.1.113883.6.1', 'A4'],
  ])('a policy’s expression does not miss the value %j under %s', async (value, system, code) => {
    const pressure = {
      resourceType: 'Observation',
      id: 'pressure',
      status: 'final',
      code: concept(system, '8480-6'),
      valueQuantity: { value },
    };
    expect(
      codesOf((await payer.submit(request({ items: [{ service: cpt('93015') }], others: [pressure] }))).body),
    ).toEqual([code]);
  });
});

describe('another name of a code system', () => {
  const strict = () => strictly(payer);

  test.each([
    ['urn:oid:2.16.840.1.113883.6.12', '73721'],
    ['https://www.ama-assn.org/go/cpt', '73721'],
    ['urn:oid:2.16.840.1.113883.6.285', 'E0424'],
    ['urn:oid:2.16.840.1.113883.6.14', 'E0424'],
    ['https://www.cms.gov/Medicare/Coding/HCPCSReleaseCodeSets', 'E0424'],
    ['https://bluebutton.cms.gov/resources/codesystem/hcpcs', 'E0424'],
  ])('%s means the same to CRD, DTR and a strict PAS', async (system, code) => {
    const service = concept(system, code);
    const { body } = await strict().submit(request({ items: [{ service, order: orders.service(service) }] }));
    expect([
      crd.verdictsIn(await crd.sign(strict(), [crd.service(service)])),
      dtr.formsIn(await dtr.fetchPackage(strict(), [dtr.coverage(), dtr.order(code, system)])).length,
      resourceOf(body, 'Task')?.status,
    ]).toEqual([['covered auth-needed'], 1, 'requested']);
  });

  test('is read in the answer to a form', async () => {
    const tried = (system, code) => ({
      ...answers({ tried: { valueCoding: { system, code } } }, dtr.form('biologic-drug')),
      status: 'in-progress',
    });
    const status = async (...coding) =>
      (await strict().submit(request({ evidence: [tried(...coding)] }))).status;
    const oid = 'urn:oid:2.16.840.1.113883.6.88';
    expect([await status(oid, '6851'), await status(oid, '1'), await status(SYSTEM.snomed, '6851')]).toEqual([
      200, 400, 400,
    ]);
  });

  test('is read in a diagnosis, a document and a provider’s NPI', async () => {
    const respelt = (body) =>
      JSON.stringify(body)
        .replaceAll(SYSTEM.icd10cm, 'urn:oid:2.16.840.1.113883.6.90')
        .replaceAll(SYSTEM.loinc, 'urn:oid:2.16.840.1.113883.6.1')
        .replaceAll(SYSTEM.npi, 'urn:oid:2.16.840.1.113883.4.6');
    const body = request({
      items: [{ service: cpt('97110'), quantity: { value: 2 } }, HIP],
      evidence: [note('11506-3')],
    });
    expect(codesOf((await (await signIn(payer)).submit(respelt(body))).body)).toEqual(['A1', 'A1']);
  });
});

test.each([
  [concept(hl7('processpriority'), 'STAT'), true],
  [concept('http://hl7.org/fhir/request-priority', 'urgent'), true],
  [{ text: 'Stat' }, true],
  [{ ...concept(hl7('processpriority'), 'normal'), text: 'urgent' }, false],
])('the priority %j is expedited: %s', async (priority, urgent) => {
  const { body } = await payer.submit(request({ claim: { priority }, items: [BYPASS] }));
  expect((await payer.get(`/admin/authorizations/${refOf(body)}`)).body.urgent).toBe(urgent);
});
