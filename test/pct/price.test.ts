import fc from 'fast-check';
import { expect, test } from 'vitest';
import { price, sum } from '../../src/payer/estimates/price.js';
import { feeFor } from '../../src/payer/estimates/price-list.js';
import { formatMoney, parseMoney } from '../../src/platform/money.js';

const cents = fc.oneof(fc.nat(500_000), fc.nat(99));
const limit = fc.record({
  individual: fc.option(cents, { nil: undefined }),
  family: fc.option(cents, { nil: undefined }),
});
const spent = fc
  .tuple(fc.nat(200_000), fc.nat(200_000))
  .map(([individual, others]) => ({ individual, family: individual + others }));
const account = fc.record({
  deductible: limit,
  maximum: limit,
  spent: fc.record({ deductible: spent, maximum: spent }),
});
const share = fc.record({
  deductible: fc.boolean(),
  copay: fc.nat(10_000),
  copayPer: fc.constantFrom('visit', 'unit'),
  coinsurance: fc.nat(10_000),
});
const cover = fc.record({
  rate: cents,
  contracted: fc.boolean(),
  share,
  account: fc.constantFrom('a', 'b'),
  visit: fc.constantFrom('x', 'y'),
});
const charge = fc.record({
  submitted: cents,
  quantity: fc.constantFrom(1, 2, 0.5, 7.25),
  cover: fc.option(cover, { nil: undefined }),
});
const room = (limits, paid) =>
  Math.max(
    0,
    Math.min(
      ...['individual', 'family'].map((whose) => (limits[whose] ?? Number.POSITIVE_INFINITY) - paid[whose]),
    ),
  );

test('amounts add up, none is negative, the deductible is taken once, and the maximum is never passed', () => {
  fc.assert(
    fc.property(fc.array(charge, { maxLength: 12 }), account, account, (charges, a, b) => {
      const opening = new Map(Object.entries({ a, b }));
      const untouched = structuredClone(opening);
      const { amounts, accounts } = price(charges, opening);
      expect(opening).toEqual(untouched);
      for (const line of amounts) {
        expect(Object.values(line).every((amount) => Number.isInteger(amount) && amount >= 0)).toBe(true);
        expect([line.eligible, line.memberliability, line.submitted]).toEqual([
          line.submitted - line.noncovered - line.discount,
          line.deductible + line.copay + line.coinsurance + line.noncovered,
          line.discount + line.benefit + line.memberliability,
        ]);
      }
      for (const [name, before] of opening) {
        const own = amounts.filter((_, index) => charges[index].cover?.account === name);
        const { deductible, copay, coinsurance } = sum(own);
        const paid = deductible + copay + coinsurance;
        const [deductibleRoom, maximumRoom] = ['deductible', 'maximum'].map((kind) =>
          room(before[kind], before.spent[kind]),
        );
        const subject = sum(
          amounts.filter(
            (_, index) => charges[index].cover?.account === name && charges[index].cover.share.deductible,
          ),
        ).eligible;
        expect(paid).toBeLessThanOrEqual(maximumRoom);
        if (paid < maximumRoom) expect(deductible).toBe(Math.min(subject, deductibleRoom));
        else expect(deductible).toBeLessThanOrEqual(deductibleRoom);
        expect([
          accounts.get(name).spent.deductible.family,
          accounts.get(name).spent.maximum.individual,
        ]).toEqual([before.spent.deductible.family + deductible, before.spent.maximum.individual + paid]);
      }
    }),
    { seed: 10, numRuns: 2000 },
  );
});

test('the most particular fee that holds on the day is taken', () => {
  const row = (amount, more) => ({
    code: '70551',
    modifiers: '',
    provider: '',
    plan: '',
    network: '',
    claimType: '',
    start: '0001-01-01',
    end: null,
    amount,
    ...more,
  });
  const fees = [
    row(1),
    row(2, { start: '2027-01-01' }),
    row(3, { provider: 'TIN' }),
    row(4, { provider: 'NPI', end: '2027-06-30' }),
    row(5, { modifiers: '26' }),
    row(6, { network: 'out' }),
    row(7, { claimType: 'institutional' }),
    row(8, { plan: 'other' }),
  ];
  const fee = (more) =>
    feeFor(
      { fees },
      {
        code: '70551',
        modifiers: [],
        providers: [],
        plan: 'ppo',
        tier: 'in',
        claimType: 'professional',
        day: '2027-03-01',
        ...more,
      },
    );
  const providers = ['NPI', 'TIN'];
  expect([
    fee({ day: '2026-12-31' }),
    fee({ modifiers: ['LT'] }),
    fee({ providers, day: '2027-07-01' }),
    fee({ providers }),
    fee({ providers, modifiers: ['LT', '26'] }),
    fee({ providers, tier: 'out' }),
    fee({ claimType: 'institutional' }),
    fee({ plan: 'other' }),
    fee({ code: '70552' }),
  ]).toEqual([1, 2, 3, 4, 5, 6, 7, 8, undefined]);
});

test('an amount reads the same however it is written, and is refused where it could be two', () => {
  fc.assert(
    fc.property(fc.nat(99_999_999_999), (amount) => {
      const plain = `${Math.floor(amount / 100)}.${String(amount % 100).padStart(2, '0')}`;
      const european = formatMoney(amount)
        .slice(1)
        .replace(/[.,]/g, (mark) => (mark === '.' ? ',' : '.'));
      for (const written of [plain, formatMoney(amount), plain.replace('.', ','), european, `${plain}00 USD`])
        expect(parseMoney(written), written).toBe(amount);
    }),
    { seed: 10 },
  );
  expect(parseMoney('0,125')).toBeUndefined();
  expect(['1,234', '.5', '1 234,5', '7'].map(parseMoney)).toEqual([123_400, 50, 123_450, 700]);
  expect(
    ['1.234', '1.230', '-5', '(5)', '$', '1e3', '1,23,4', '0.005', '12%']
      .map(parseMoney)
      .filter((amount) => amount !== undefined),
  ).toEqual([]);
});
