import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isWellFormedDiagnosis, plainDiagnosis } from '../../src/fhir/elements.js';
import { factorOf } from '../../src/payer/policies/units.js';

test.each([
  ['Hours', '15 minutes', 4],
  ['HS', '15-minute units', 4],
  ['min', 'hours', 1 / 60],
  ['wk', 'days', 7],
  ['{visit}', 'Visits', 1],
  ['unit(s)', '15 min', 1],
  ['visit', undefined, 1],
  ['tablets', 'tablet', 1],
  ['g', '10 mg', 100],
  ['hours', undefined, undefined],
  ['mg', 'units', undefined],
  ['weeks', undefined, undefined],
  ['days', 'visits', undefined],
])('one of %s is so many of %s: %s', (requested, stated, factor) => {
  expect(factorOf(requested, stated)).toBe(factor);
});

test('any text is a unit that equals itself, and no factor is zero or without bound', () => {
  fc.assert(
    fc.property(fc.string(), fc.string(), (a, b) => {
      const factor = factorOf(a, b) ?? 1;
      expect([factorOf(a, a), factor > 0 && Number.isFinite(factor)]).toEqual([1, true]);
    }),
    { seed: 19 },
  );
});

test('a diagnosis has the shape of an ICD-10-CM code, or does not', () => {
  const isShaped = (code) => isWellFormedDiagnosis(plainDiagnosis(code));
  const real =
    'I10 C4A.0 M1A.00X1 S06.0XAA T50.Z95A Z3A.40 F32.A C91.Z0 H35.3211 E11.3211 O31.00X9 R40.2110 W19.XXXA U07.1 QA0.0101 G40.C01';
  expect(real.split(' ').filter((code) => !isShaped(code))).toEqual([]);
  expect('M54.4ZZZ M54.4Z M54.1O I10.0000 S42.001Z M5'.split(' ').filter(isShaped)).toEqual([]);
});
