import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { informationIn, informationOn, service, sign } from '../support/crd.js';
import {
  answering,
  bundlesIn,
  fetchPackage,
  form,
  formsIn,
  forRequest,
  nextQuestion,
} from '../support/dtr.js';
import {
  ADULT,
  CHILD,
  codesOf,
  concept,
  cpt,
  errorCodeOf,
  LAPSED,
  OXYGEN_FORM,
  orders,
  refOf,
  request,
  resourceOf,
} from '../support/pas.js';
import { newDatabase, sharedPayer, startPayer } from '../support/payer.js';

const payer = sharedPayer();
const context = (valueString) => [{ name: 'context', valueString }];
const carrying = ({ code, extension }) => ({ service: code, order: orders.service(code, { extension }) });
const annotated = async (client, code, options) =>
  (await sign(client, [service(code)], options)).body.systemActions[0].resource;
const idOn = (resource) => informationOn(resource)[0]['coverage-assertion-id'];
const firstItem = async (on, response) =>
  (await on.get(`/admin/authorizations/${refOf(response.body)}`)).body.items[0];

test.each(RELEASES)(
  'in release %s the assertion id is DTR’s context, for that provider’s clients only',
  async (release) => {
    const [ehr, app, other] = [
      await signIn(payer),
      await signIn(payer),
      await signIn(payer, { npis: [OTHER_NPI] }),
    ];
    const id = idOn(await annotated(ehr, undefined, { release }));
    const answer = await fetchPackage(app, context(id), release);
    expect(formsIn(answer)).toEqual([expect.stringContaining(OXYGEN_FORM)]);
    expect((await fetchPackage(other, context(id), release)).status).toBe(404);
  },
);

test('an adaptive form updates the assertion, and PAS knows both', async () => {
  const order = await annotated(payer, cpt('73721'));
  let response = (
    await nextQuestion(
      payer,
      resourceOf(bundlesIn(await fetchPackage(payer, context(idOn(order))))[0], 'QuestionnaireResponse'),
    )
  ).body;
  for (const values of [{ injury: true }, { locking: true }, {}])
    response = (await nextQuestion(payer, answering(response, values))).body;
  expect([response.status, idOn(response)]).toEqual(['completed', idOn(order)]);
  const decided = await payer.submit(request({ items: [carrying(order)], evidence: [forRequest(response)] }));
  expect([codesOf(decided.body), (await firstItem(payer, decided)).requested.advised]).toMatchObject([
    ['A1'],
    { id: idOn(order), authorization: 'auth-needed' },
  ]);
});

test('a rule does not go back on an assertion that holds, and no echo stands in for one [found-11]', async () => {
  const database = await newDatabase();
  const policy = (terms) => ({
    'policies/changing.yaml': `name: Changing\nservices: {cpt: [11111, 11112]}\n${terms}`,
  });
  const before = await startPayer({ database, files: policy('authorization: not required') });
  const order = await annotated(before, cpt('11111'));
  await before.stop();
  const after = await startPayer({
    database,
    files: policy('coverage: excluded\nreason: No longer a benefit.'),
  });
  const decided = (item, member) => after.submit(request({ items: [item], member }));
  expect(await firstItem(after, await decided(carrying(order)))).toMatchObject({
    outcome: 'pended',
    reason: { text: expect.stringContaining('the plan said that this was covered') },
  });
  const forged = JSON.parse(JSON.stringify(order).replace(idOn(order), crypto.randomUUID()));
  for (const [item, member] of [
    [carrying(forged)],
    [carrying(order), CHILD],
    [carrying({ ...order, code: cpt('11112') })],
  ])
    expect(codesOf((await decided(item, member)).body)).toEqual(['A3']);
  after.clock.offsetMs = 92 * 86_400_000;
  expect(codesOf((await decided(carrying(order))).body)).toEqual(['A3']);
});

test('CRD and PAS never contradict each other, and DTR has every form that CRD names', {
  timeout: 180_000,
}, async () => {
  const code = fc.integer({ min: 10000, max: 10011 });
  const day = fc.constantFrom('2019-06-01', '2024-01-01', '2030-01-01', '2031-06-01');
  const demands = fc.oneof(
    fc.constant({ approve: { days: 30 } }),
    fc.record({
      questionnaire: fc.constantFrom(
        undefined,
        OXYGEN_FORM,
        form('knee-imaging'),
        'http://elsewhere.example.org/form',
      ),
      documents: fc.constantFrom(undefined, { loinc: '11506-3', name: 'Note' }),
      criteria: fc.constantFrom(undefined, { age: { at_least: 18 } }, { diagnosis: 'M00-M99' }),
      approve: fc.constantFrom(undefined, { days: 30 }, { days: 30, quantity: 2 }),
    }),
  );
  const policy = fc
    .tuple(
      code,
      fc.nat(3),
      fc.constantFrom(undefined, { from: '2025-01-01' }, { to: '2030-12-31' }),
      fc.oneof(
        fc.constant({ coverage: 'excluded', reason: 'Excluded.' }),
        fc.constant({ authorization: 'not required' }),
        demands.map((more) => ({ authorization: 'required', ...more })),
        demands.map((more) => ({ authorization: 'required', ...more })),
      ),
    )
    .map(([from, span, effective, terms]) =>
      JSON.stringify({
        name: `From ${from}`,
        services: { cpt: `${from}-${from + span}` },
        effective,
        ...terms,
      }),
    );
  const wanted = fc.record({
    codes: fc.uniqueArray(
      fc.oneof(
        { weight: 6, arbitrary: code.map((each) => cpt(String(each))) },
        { weight: 1, arbitrary: fc.constant(concept(SYSTEM.snomed, '726551006')) },
      ),
      { minLength: 1, maxLength: 2, size: 'xsmall', selector: JSON.stringify },
    ),
    day: fc.option(day, { nil: undefined }),
    quantity: fc.integer({ min: 1, max: 3 }),
    member: fc.constantFrom(ADULT, ADULT, ADULT, CHILD, CHILD, LAPSED, {
      ...ADULT,
      id: 'X',
      subscriberId: 'X',
    }),
    release: fc.constantFrom(...RELEASES),
  });
  const ALLOWED = {
    'not-covered': ['A3', 'rejected'],
    'no-auth': ['NA'],
    'auth-needed': ['A1', 'A4', 'A6'],
    satisfied: ['A1', 'A4', 'A6'],
    conditional: ['A4'],
  };
  const seen = new Set();
  for (const [round, policies] of fc
    .sample(fc.array(policy, { minLength: 6, maxLength: 8 }), { seed: 9, numRuns: 4 })
    .entries()) {
    const own = await startPayer({ files: { 'policies/drawn.yaml': policies.join('\n---\n') } });
    for (const each of fc.sample(wanted, { seed: round, numRuns: 50 })) {
      const { day: servicedDate, quantity: value, member, release } = each;
      const concepts = { coding: each.codes.flatMap(({ coding }) => coding) };
      const ask = async () =>
        informationIn(
          await sign(
            own,
            [service(concepts, { occurrenceDateTime: servicedDate, quantityQuantity: { value } })],
            { member, release },
          ),
        )[0];
      const said = await ask();
      const verdict = said['pa-needed'] ?? said.covered;
      seen.add(verdict);
      // PAS takes no clinical code for an item.
      if (said.billingCode === undefined && verdict === 'conditional') continue;
      const { body } = await own.submit(
        request({
          member,
          items: [
            {
              service: {
                coding: [
                  ...concepts.coding,
                  ...(concepts.coding.some(({ system }) => system === SYSTEM.cpt) ? [] : cpt('10000').coding),
                ],
              },
              servicedDate,
              quantity: { value },
            },
          ],
        }),
        release,
      );
      expect(ALLOWED[verdict], JSON.stringify([policies, each])).toContain(
        errorCodeOf(body) ? 'rejected' : codesOf(body)[0],
      );
      const isApproved = codesOf(body)[0] === 'A1';
      const then = (await ask())['pa-needed'];
      seen.add(then ?? verdict);
      expect(then === 'satisfied').toBe(isApproved || verdict === 'satisfied');
      if (verdict === 'auth-needed')
        expect(Boolean(resourceOf(body, 'Task'))).toBe(said['doc-needed'] !== undefined);
      if (!said.questionnaire) continue;
      seen.add('form');
      expect(formsIn(await fetchPackage(own, context(said['coverage-assertion-id']), release))).toEqual([
        expect.stringContaining(said.questionnaire),
      ]);
    }
    await own.stop();
  }
  expect([...seen].sort()).toEqual([...Object.keys(ALLOWED), 'form'].sort());
});
