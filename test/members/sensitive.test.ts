import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SYSTEM, x12 } from '../../src/fhir/systems.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { ADULT, asPayer, match, outcomeOf } from '../support/members.js';
import { concept, cpt, hcpcs, orders, refOf, request } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const icd = (...codes) => ({ coding: codes.map((code) => ({ system: SYSTEM.icd10cm, code })) });
const diagnosed = (diagnosisCodeableConcept) => ({
  claim: { diagnosis: [{ sequence: 1, diagnosisCodeableConcept }] },
});
const ordered = (more) => ({ items: [{ service: cpt('99213'), order: orders.service(cpt('99213'), more) }] });
const range = (from, to) => ({
  items: [
    {
      service: cpt(from),
      extension: [{ url: pasExtension('productOrServiceCodeEnd'), valueCodeableConcept: cpt(to) }],
    },
  ],
});
const condition = (code) => ({
  ...ordered({ reasonReference: [{ reference: 'Condition/why' }] }),
  others: [{ resourceType: 'Condition', id: 'why', subject: { reference: 'Patient/member' }, code }],
});
const revenue = (code) => ({
  items: [{ revenue: concept('https://www.nubc.org/CodeSystem/RevenueCodes', code) }],
});

const SENSITIVE = {
  'an HIV drug billed by HCPCS': { items: [{ service: hcpcs('J0741') }] },
  'buprenorphine under a temporary code': { items: [{ service: hcpcs('Q9991') }] },
  'a diagnosis that the item does not point to': {
    diagnoses: ['M54.50', 'B20'],
    items: [{ diagnosisSequence: [1] }],
  },
  'a second coding': diagnosed(icd('M54.50', 'B20')),
  'ICD-9-CM': diagnosed(concept('http://terminology.hl7.org/CodeSystem/icd9cm', '042')),
  'another system beside a harmless code': diagnosed({
    coding: [...icd('M54.50').coding, { system: 'http://hl7.org/fhir/sid/icd-10', code: 'B20' }],
  }),
  "a code of the sender's own": {
    items: [{ service: { coding: [...cpt('99213').coding, { system: 'http://clinic.test', code: 'HIV' }] } }],
  },
  "an order's detail": ordered({ orderDetail: [cpt('90837')] }),
  'a range around listed codes': range('90700', '90999'),
  'a range that starts in the order': {
    items: [
      {
        ...range('', '90999').items[0],
        service: concept(x12(1365), '3'),
        order: orders.service(cpt('90700')),
      },
    ],
  },
  'an opioid treatment facility': { items: [{ place: '58' }] },
  'a psychiatric bed': revenue('0124'),
  "an order's reason": ordered({ reasonCode: [icd('F11.20')] }),
  "an order's reason in words": ordered({ reasonCode: [{ text: 'HIV' }] }),
  "an order's Condition": condition(icd('B20')),
  'an order for another service': { items: [{ service: cpt('99213'), order: orders.service(cpt('90837')) }] },
};

const HARMLESS = {
  'a consultation': {},
  'a range of visits': range('99212', '99215'),
  'an ordinary bed': revenue('0120'),
  'an order for back pain': ordered({ reasonCode: [icd('M54.50')] }),
  "an order's Condition": condition(icd('M54.50')),
  'one Condition, named thousands of times': {
    ...condition(icd(...Array(10_000).fill('M54.50'))),
    ...ordered({ reasonReference: Array(10_000).fill({ reference: 'Condition/why' }) }),
  },
  'a service type with an order': {
    items: [{ service: concept(x12(1365), '3'), order: orders.service(cpt('99213')) }],
  },
};

async function submitted(payer, options) {
  const { status, body } = await payer.submit(request(options));
  expect(status, JSON.stringify(body)).toBe(200);
  return refOf(body);
}

async function readAs(payer, policy) {
  const other = await asPayer(payer);
  const id = outcomeOf(await match(other, ADULT, { terms: { policy } }));
  const { body } = await other.get(`/fhir/ExplanationOfBenefit?patient=${id}&_count=100`);
  return body.entry?.map(({ resource }) => resource) ?? [];
}

test('an authorization is judged by all that its request said', async () => {
  const payer = await startPayer();
  const names = new Map();
  for (const [name, options] of Object.entries(SENSITIVE))
    names.set(await submitted(payer, options), `! ${name}`);
  for (const [name, options] of Object.entries(HARMLESS)) names.set(await submitted(payer, options), name);
  const seen = async (policy) => (await readAs(payer, policy)).map(({ id }) => names.get(id)).sort();
  expect(await seen('regular')).toEqual(Object.keys(HARMLESS).sort());
  expect(await seen('sensitive')).toEqual([...names.values()].sort());
});

test('free text needs a consent to sensitive data', async () => {
  const payer = await startPayer();
  await submitted(payer, { items: [{ service: { ...cpt('99213'), text: 'Follow-up for HIV' } }] });
  const told = async (policy) =>
    JSON.stringify(await readAs(payer, policy)).match(/HIV|Sample Clinic|99213/g);
  expect(await told('regular')).toEqual(['99213']);
  expect(await told('sensitive')).toEqual(['Sample Clinic', '99213', 'HIV']);
});

test('one sensitive code anywhere among harmless ones holds the authorization back', async () => {
  const payer = await startPayer();
  const some = (good, bad) =>
    fc.array(
      fc.oneof(
        { arbitrary: fc.constantFrom(...good), weight: 6 },
        { arbitrary: fc.constantFrom(...bad), weight: 1 },
      ),
      {
        minLength: 1,
        maxLength: 3,
      },
    );
  const [BAD_DIAGNOSES, BAD_SERVICES] = [
    ['B20', 'F32.9', 'Z21'],
    ['90837', '86701'],
  ];
  const diagnoses = some(['M54.50', 'I10', 'E11.9'], BAD_DIAGNOSES);
  const cases = fc.sample(
    fc.record({ onClaim: diagnoses, reasons: diagnoses, services: some(['99213', '97110'], BAD_SERVICES) }),
    { seed: 1, numRuns: 30 },
  );
  const harmless = [];
  for (const { onClaim, reasons, services } of cases) {
    const order = orders.service(cpt(services[0]), { reasonCode: [icd(...reasons)] });
    const items = services.map((code, index) => ({
      service: cpt(code),
      diagnosisSequence: [1],
      ...(index === 0 && { order }),
    }));
    const ref = await submitted(payer, { diagnoses: onClaim, items });
    if (
      ![...onClaim, ...reasons, ...services].some((code) =>
        [...BAD_DIAGNOSES, ...BAD_SERVICES].includes(code),
      )
    )
      harmless.push(ref);
  }
  expect(harmless.length).toBeGreaterThan(3);
  expect(harmless.length).toBeLessThan(27);
  expect((await readAs(payer, 'regular')).map(({ id }) => id).sort()).toEqual(harmless.sort());
});
