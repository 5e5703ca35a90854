import { expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { BILLING_OPTIONS } from '../../src/profiles/crd/urls.js';
import { service, sign, verdictsIn } from '../support/crd.js';
import { concept, cpt } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';

const payer = sharedPayer();
const VISIT = cpt('99213');
const many = (length, make) => Array.from({ length }, (_, index) => make(index));
const billedAs = (codes, more = {}) =>
  service(concept(SYSTEM.snomed, '726551006'), {
    extension: many(codes, (index) => ({
      url: BILLING_OPTIONS,
      valueCodeableConcept: cpt(`${99213 + index}`),
    })),
    ...more,
  });

test.each([
  [
    'diagnoses',
    (count) =>
      service(VISIT, {
        reasonCode: many(count, (index) =>
          concept(SYSTEM.icd10cm, `M${10 + (index % 80)}.${Math.floor(index / 80)}`),
        ),
      }),
  ],
  [
    'codings',
    (count) =>
      service({
        coding: [
          ...VISIT.coding,
          ...many(count - 1, (index) => ({ system: 'http://ehr.test/orders', code: `${index}` })),
        ],
      }),
  ],
])('the rules answer for an order with 100 %s, and not for one with more', async (_, orderWith) => {
  expect(verdictsIn(await sign(payer, [orderWith(100)]))).toEqual(['covered no-auth']);
  expect(verdictsIn(await sign(payer, [orderWith(101)]))).toEqual(['conditional conditional']);
});

test('coverage is not determined for an order with more than 20 billing codes', async () => {
  expect(verdictsIn(await sign(payer, [billedAs(20)]))).toContain('covered no-auth');
  expect(new Set(verdictsIn(await sign(payer, [billedAs(21)])))).toEqual(
    new Set(['conditional conditional']),
  );
});
