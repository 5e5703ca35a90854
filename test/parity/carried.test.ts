import { describe, expect, test } from 'vitest';
import { COVERAGE_INFORMATION, crd } from '../../src/profiles/crd/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { conformance } from '../support/conformance.js';
import { hasShared } from '../support/shared.js';
import { EARLIER_ANSWERS, faultsInRequest, requestWithAnswer } from './carried.js';
import { faultsIn } from './faults.js';

const sideOf = (release) => ({ validator: conformance.validator(release) });
const errors = (faults) => faults.filter(({ severity }) => severity === 'error');
const onCost = (severity) =>
  expect.objectContaining({ severity, profile: crd('coverage'), element: 'Coverage.costToBeneficiary' });

describe.skipIf(!hasShared)("CRD's answer on an order", () => {
  describe.each(RELEASES)('in release %s', (release) => {
    test("draws only warnings from CRD's profiles inside a PAS request", () => {
      const faults = faultsInRequest(requestWithAnswer(release), sideOf(release));
      expect(faults).toContainEqual(onCost('warning'));
      expect(errors(faults)).toEqual([]);
    });

    test('draws errors from them in a Bundle that no Claim leads', () => {
      const bundle = requestWithAnswer(release);
      bundle.entry.shift();
      expect(faultsIn(bundle, sideOf(release), { asReceiver: true })).toContainEqual(onCost('error'));
    });

    test('must itself be sound inside a PAS request', () => {
      const bundle = requestWithAnswer(release, { covered: 'covered', 'pa-needed': 'perhaps' });
      expect(errors(faultsInRequest(bundle, sideOf(release)))).toMatchObject([
        { profile: COVERAGE_INFORMATION, rule: 'binding' },
      ]);
    });
  });

  test.each(EARLIER_ANSWERS)('may be as CRD 2.0.0 allows in a PAS 2.1.0 request alone: %j', (codes) => {
    const bundle = requestWithAnswer('2.1', codes);
    expect(errors(faultsInRequest(bundle, sideOf('2.1')))).toEqual([]);
    const order = bundle.entry.find(({ resource }) => resource.resourceType === 'ServiceRequest').resource;
    expect(errors(faultsIn(order, sideOf('2.1'), {}))).toMatchObject([{ profile: COVERAGE_INFORMATION }]);
  });
});
