import { describe, expect, test } from 'vitest';
import { seeded } from '../../bench/support/population.js';
import { SYSTEM, x12 } from '../../src/fhir/systems.js';
import { attach, currentCodes } from '../support/cdex.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import {
  ask,
  day,
  enroll,
  importCsv,
  line,
  policy,
  send,
  sharedPlan,
  startPlan,
  stored,
} from '../support/decisions.js';
import { act, CANCEL_ALL, decide, update } from '../support/lifecycle.js';
import { concept, hcpcs, note } from '../support/pas.js';

const limited = (code, limit, approve = '{days: 10}') =>
  policy(code, `repeatable: yes\napprove: ${approve}\nlimit: ${limit}`);
const NDC = concept(SYSTEM.ndc, '00002143380');
const NURSING = concept(x12(1365), 'AG');

const payer = sharedPlan([
  policy('[10001, 10002]'),
  policy(10003, 'repeatable: yes\napprove: {days: 30}'),
  policy('[10004, 10005]', 'repeatable: yes\napprove: {days: 30, quantity: 12}'),
  policy(10006, 'documents: {loinc: 11506-3, name: Note}\napprove: {days: 30}'),
  policy(10007, 'criteria: {diagnosis: M17}\nrecent_denial_days: 0\napprove: {days: 30}'),
  limited('[20001, 20002]', '{quantity: 30, per: calendar-year}', '{days: 365}'),
  limited(20003, '{quantity: 10, per: plan-year}'),
  limited(20004, '{quantity: 2, per: 90 days}'),
  limited(20005, '{quantity: 1, per: lifetime}'),
  limited(20006, '{quantity: 40, unit: 15 minutes, per: calendar-year}'),
  limited(20007, '{quantity: 20, unit: days, per: calendar-year}', '{days: 30}'),
  limited(20008, '[{quantity: 5, per: 30 days}, {quantity: 8, per: calendar-year}]'),
  'name: Drug\nservices: {hcpcs: J1234, ndc: 0002-1433-80}\nauthorization: required\napprove: {days: 30}\nlimit: {quantity: 10, per: calendar-year}',
  'name: Nursing\nservices: {service_type: AG}\nauthorization: required\napprove: {days: 7}',
]);

/** The first item's code in the answer to each request, made in turn for a new member. */
async function inTurn(plan, ...requests) {
  const member = await enroll(payer, plan);
  const answers = [];
  for (const items of requests) answers.push(await ask(payer, member, items));
  return answers.map(
    ({ codes, quantity }) => codes.join(' ') + (codes[0] === 'A6' ? ` for ${quantity}` : ''),
  );
}

describe('a duplicate', () => {
  test('is a request for the same service on a day of an earlier one', async () => {
    expect(
      await inTurn('ma', line(10001), line(10001, { from: 29 }), line(10001, { from: 30 }), line(10002)),
    ).toEqual(['A1', 'A4', 'A1', 'A1']);
    expect(
      await inTurn(
        'ma',
        line(10001, { from: 20 }),
        line(10001, { from: -9 }),
        line(10001, { from: -20, to: -10 }),
      ),
    ).toEqual(['A1', 'A4', 'A1']);
  });

  test('is found across the code systems of one policy, and not under a repeatable one', async () => {
    expect(await inTurn('ma', line(hcpcs('J1234')), line(NDC), line(10003), line(10003))).toEqual([
      'A1',
      'A4',
      'A1',
      'A1',
    ]);
  });

  test('is not made by a resend, by an update, or by a request that was cancelled or voided', async () => {
    const member = await enroll(payer);
    const first = await ask(payer, member, line(10001));
    expect(await send(payer, first.bundle)).toMatchObject({ code: 'A1', reference: first.reference });
    const moved = await send(payer, update(first.bundle, { member, items: [line(10001, { from: 2 })] }));
    expect(moved).toMatchObject({ code: 'A1', reference: first.reference });
    await send(payer, update(moved.bundle, { member, items: [line(10001, { from: 2 })], claim: CANCEL_ALL }));
    const second = await ask(payer, member, line(10001));
    await act(payer, second.reference, 'void', { reason: 'Sent in error.', items: [{ sequence: 1 }] });
    expect([second.code, (await ask(payer, member, line(10001))).code]).toEqual(['A1', 'A1']);
  });

  test('is named to the reviewer, and another provider learns nothing of it', async () => {
    const [member, other] = [await enroll(payer), await signIn(payer, { npis: [OTHER_NPI] })];
    const first = await ask(payer, member, line(10001, { quantity: 7 }));
    const theirs = await ask(other, member, line(10001), { npi: OTHER_NPI });
    expect(theirs).toMatchObject({ code: 'A4', reason: '0V', note: 'A reviewer will decide.' });
    expect(JSON.stringify(theirs.body)).not.toContain(first.reference);
    expect((await stored(payer, theirs)).items[0].basis.history).toEqual([
      {
        as: 'duplicate',
        number: first.number,
        outcome: 'approved',
        start: day(0),
        end: day(29),
        quantity: 7,
      },
    ]);
    expect((await payer.get(`/console/cases/${theirs.reference}`)).text).toContain(
      `/cases/${first.reference}`,
    );
    expect(await ask(payer, member, line(10001))).toMatchObject({
      reason: '0Q',
      note: expect.stringContaining('duplicate'),
    });
  });

  test('that came later does not hold up the request that it repeats', async () => {
    const member = await enroll(payer);
    const [first, second] = [await ask(payer, member, line(10006)), await ask(payer, member, line(10006))];
    for (const { reference } of [first, second])
      await attach(payer, reference, [note('11506-3')], { member: member.id });
    expect([await currentCodes(payer, first.reference), await currentCodes(payer, second.reference)]).toEqual(
      [['A1'], ['A4']],
    );
  });
});

describe('a person decides', () => {
  test('for 90 days after a refusal of any service of the policy, in whole or in part', async () => {
    const own = await startPlan([
      policy('[10001, 10002]', 'repeatable: yes\ncriteria: {diagnosis: M17}\napprove: {days: 5}'),
    ]);
    const [denied, reduced] = [await enroll(own), await enroll(own)];
    const again = async (member, from) =>
      (await ask(own, member, line(10002, { from }), { diagnoses: ['M17.11'] })).code;
    await decide(own, (await ask(own, denied, line(10001))).reference, 'denied', { reason: 'No.' });
    await decide(own, (await ask(own, reduced, line(10001, { quantity: 9 }))).reference, 'approved', {
      quantity: 3,
    });
    own.clock.offsetMs += 90 * 86_400_000;
    expect([await again(denied, 90), await again(reduced, 90)]).toEqual(['A4', 'A4']);
    own.clock.offsetMs += 86_400_000;
    expect([await again(denied, 91), await again(reduced, 91)]).toEqual(['A1', 'A1']);
  });

  test('unless the policy looks at no refusals, or the refusal was overturned', async () => {
    const member = await enroll(payer);
    await decide(payer, (await ask(payer, member, line(10007))).reference, 'denied', { reason: 'No.' });
    expect((await ask(payer, member, line(10007), { diagnoses: ['M17.11'] })).code).toBe('A1');
    const { reference } = await ask(payer, member, line(10001, { to: 60 }));
    await decide(payer, reference, 'denied', { reason: 'No.' });
    await act(payer, reference, 'appeal', { items: [{ sequence: 1, outcome: 'overturned' }] });
    expect((await ask(payer, member, line(10001, { from: 61 }))).code).toBe('A1');
  });

  test('a stay that runs on from an earlier one, however it is sent', async () => {
    const week = (from) => line(NURSING, { from, to: from + 6 });
    expect(await inTurn('ma', week(0), week(7), week(30))).toEqual(['A1', 'A4', 'A1']);
    expect((await ask(payer, await enroll(payer), week(0), { certification: '4' })).note).toContain(
      'continued stay',
    );
  });

  test('and refusing the further days of a stay leaves the first ones approved', async () => {
    const member = await enroll(payer);
    const first = await ask(payer, member, line(NURSING, { to: 6 }));
    await send(payer, update(first.bundle, { member, items: [line(NURSING, { to: 13 })] }));
    const { body } = await decide(payer, first.reference, 'denied', { reason: 'Ready for home.' });
    expect(body.items[0]).toMatchObject({ outcome: 'modified', grant: { start: day(0), end: day(6) } });
  });
});

describe('approve.quantity', () => {
  test('holds across the codes and requests of one period', async () => {
    const units = (code, quantity, from) => line(code, { quantity, from });
    expect(
      await inTurn('ppo', units(10004, 8), units(10005, 4, 5), units(10004, 1, 10), units(10004, 12, 50)),
    ).toEqual(['A1', 'A1', 'A4', 'A1']);
    expect(await inTurn('ppo', units(10004, 13), [units(10004, 6, 100), units(10005, 7, 200)])).toEqual([
      'A4',
      'A1 A4',
    ]);
  });
});

describe('a limit', () => {
  test('counts by calendar year across codes, and cuts to what is left', async () => {
    const units = (code, quantity, from) => line(code, { quantity, from });
    expect(
      await inTurn(
        'ma',
        units(20001, 20),
        units(20002, 20, 100),
        units(20001, 1, '2027-12-31'),
        units(20001, 30, '2028-01-01'),
      ),
    ).toEqual(['A1', 'A6 for 10', 'A4', 'A1']);
  });

  test('ends an approval with its year, and counts a period over the new year in both', async () => {
    expect((await ask(payer, await enroll(payer), line(20001))).period).toEqual({
      start: day(0),
      end: '2027-12-31',
    });
    const across = line(20001, { from: '2027-12-20', to: '2028-01-10', quantity: 25 });
    expect(await inTurn('ma', across, line(20001, { from: '2028-03-01', quantity: 10 }))).toEqual([
      'A1',
      'A6 for 5',
    ]);
  });

  test('counts by the year of the plan', async () => {
    const requests = ['2027-06-01', '2027-06-30', '2027-07-01'].map((from) =>
      line(20003, { from, quantity: 10 }),
    );
    expect([await inTurn('ppo', ...requests), await inTurn('ma', ...requests)]).toEqual([
      ['A1', 'A4', 'A1'],
      ['A1', 'A4', 'A4'],
    ]);
  });

  test('counts by rolling days, before and after', async () => {
    const on = (...days) => days.map((from) => line(20004, { from, quantity: 1 }));
    expect(await inTurn('ma', ...on(0, 10, 90, 89))).toEqual(['A1', 'A1', 'A1', 'A4']);
    // No 90 days hold the first two, so there is room between them.
    expect(await inTurn('ma', ...on(0, 160, 80, 81))).toEqual(['A1', 'A1', 'A1', 'A4']);
  });

  test('counts over a lifetime, and an item without a quantity as one', async () => {
    expect(await inTurn('ma', line(20005), line(20005, { from: 360 }))).toEqual(['A1', 'A4']);
    expect(await inTurn('ma', Array(4).fill(line(20004)))).toEqual(['A1 A1 A4 A4']);
  });

  test('counts in its unit, and gives a unit that it cannot convert to a person', async () => {
    const units = (quantity, unit) => line(20006, { quantity, unit });
    expect(await inTurn('ma', units(8, 'hours'), units(60, 'min'), units(6, 'units'))).toEqual([
      'A1',
      'A1',
      'A6 for 4',
    ]);
    expect(await inTurn('ma', units(2, 'visits'), units(1, 'h'))).toEqual(['A4', 'A4']);
    expect(await inTurn('ma', line(20007, { to: 14 }), line(20007, { from: 40, to: 49 }))).toEqual([
      'A1',
      'A6 for 5',
    ]);
  });

  test('counts across code systems, lines and several limits', async () => {
    expect(
      await inTurn('ma', line(hcpcs('J1234'), { quantity: 6 }), line(NDC, { from: 60, quantity: 6 })),
    ).toEqual(['A1', 'A6 for 4']);
    expect(
      await inTurn(
        'ma',
        [15, 15, 1].map((quantity) => line(20001, { quantity })),
      ),
    ).toEqual(['A1 A1 A4']);
    expect(await inTurn('ma', line(20008, { quantity: 6 }), line(20008, { from: 60, quantity: 5 }))).toEqual([
      'A6 for 5',
      'A6 for 3',
    ]);
  });

  test('is held by an item that waits, and gets back the units of one that is denied or cancelled', async () => {
    const own = await startPlan([
      policy(
        20001,
        'repeatable: yes\nrecent_denial_days: 0\napprove: {days: 5, quantity: 20}\nlimit: {quantity: 30, per: calendar-year}',
      ),
    ]);
    const member = await enroll(own);
    const units = (quantity, from) => ask(own, member, line(20001, { quantity, from }));
    const waiting = await units(25, 0);
    const behind = await units(10, 20);
    for (const { reference } of [waiting, behind]) await decide(own, reference, 'denied', { reason: 'No.' });
    const third = await units(20, 40);
    await send(own, update(third.bundle, { member, items: [line(20001)], claim: CANCEL_ALL }));
    expect(
      [waiting, behind, third, await units(20, 60), await units(10, 80)].map(({ code }) => code),
    ).toEqual(['A4', 'A4', 'A1', 'A1', 'A1']);
  });

  test('does not cut where the cut would show what another provider was given, and keeps what it counted', async () => {
    const member = await enroll(payer);
    const first = await ask(payer, member, line(20001, { quantity: 23 }));
    const second = await ask(payer, member, line(20001, { quantity: 10 }), { npi: OTHER_NPI });
    expect(second).toMatchObject({ code: 'A4', note: 'A reviewer will decide.' });
    expect((await stored(payer, second)).items[0].basis).toMatchObject({
      limits: [{ quantity: 30, per: 'calendar-year', used: 23, pending: 0 }],
      history: [{ as: 'quantity', number: first.number, quantity: 23 }],
    });
  });

  test('sends a member with more waiting requests than are added up to a person', async () => {
    const member = await enroll(payer);
    await ask(
      payer,
      member,
      Array.from({ length: 21 }, () => line(20001, { from: -40, quantity: 1 })),
    );
    const { items } = await stored(payer, await ask(payer, member, line(20001, { quantity: 1 })));
    expect(items[0]).toMatchObject({
      outcome: 'pended',
      basis: { findings: [expect.stringContaining('more requests')] },
    });
  });
});

test('codes that a database cannot hold as they are still get a decision', async () => {
  for (const code of ['9'.repeat(3000), `${'A'.repeat(39)}😀`, '"\\{,}'])
    expect((await ask(payer, await enroll(payer), line(hcpcs(code)))).code).toBe('A4');
});

test('a history too long to list is added up to what its entries come to one by one', async () => {
  const own = await startPlan([
    limited(
      20008,
      '[{quantity: 9000, per: 30 days}, {quantity: 9000, per: calendar-year}, {quantity: 9000, per: plan-year}, {quantity: 9000, unit: 15 min, per: lifetime}]',
    ),
  ]);
  const [member, { below, pick }] = [await enroll(own, 'ppo'), seeded(19)];
  const rows = Array.from({ length: 300 }, (_, index) => {
    const from = below(900) - 500;
    return `L${index},${member.id},ppo,20008,approved,2025-01-01,${day(from)},${day(from + pick([0, 0, 3, 200]))},${pick(['', 1, 2, 5])},${pick(['', 'units'])}`;
  });
  await importCsv(own, 'authorizations', [
    'request_id,member_id,plan,code,outcome,decided,start,end,quantity,unit',
    ...rows,
  ]);
  async function counted(from) {
    const answer = await ask(own, member, line(20008, { from, to: from + 5, quantity: 1 }));
    await act(own, answer.reference, 'void', { reason: 'A trial.', items: [{ sequence: 1 }] });
    return (await stored(own, answer)).items[0].corrections[0].before.basis;
  }
  const days = [0, 110, 200, 294];
  const summed = [];
  for (const from of days) summed.push(await counted(from));
  expect(summed[0].limits.map(({ used }) => used > 25)).toEqual([true, true, true, true]);
  // Authorizations that are not indexed are read whole.
  await own.sql("insert into settings values ('history_indexed_to', '')");
  for (const [index, from] of days.entries())
    expect((await counted(from)).limits).toEqual(summed[index].limits);
});
